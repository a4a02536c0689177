"""A small railway as tables, for tests to vary."""

import datetime
import re

import openpyxl

from railtwin.scenario.load import load_scenario
from railway import COACH, save

STATIONS = """\
id,name,lat,lon,tracks,prayer_room
A,تهران,35.66,51.4,4,true
B,کهریزک,35.6,51.45,,false
C,ری,35.55,51.5,2,
D,ورامین,35.5,51.55,3,true
"""
SECTIONS = """\
from,to,length_km,speed_kmh,gradients
A,B,8.5,120,0: 4; 6: -2.5
B,C,7.25,100,
C,D,7,100,
"""
GRID = """\
train,A,B,C,D
010,06:00,06:08,06:16,06:24
311,07:20,,07:08,07:00
312,23:50,(23:57),00:04/00:06,
"""
TABLES = {"stations": STATIONS, "sections": SECTIONS, "trains": GRID}


def scenario_of(folder, saved=str.encode, suffix="csv", **changes):
    """A change is a table's text, or its text and the keys to go beside `file`."""
    parts = {}
    for part, table in (TABLES | changes).items():
        text, keys = table if isinstance(table, tuple) else (table, {})
        (folder / f"{part}.{suffix}").write_bytes(saved(text))
        parts[part] = {"file": f"{part}.{suffix}"} | keys
    return save({"signalling": "fixed", "stock": {"coach": COACH}} | parts, folder)


def read(folder, saved=str.encode, **changes):
    return load_scenario(str(scenario_of(folder, saved, **changes))).scenario


def typed(cell):
    """As a spreadsheet holds what was typed."""
    if re.fullmatch(r"\d\d:\d\d", cell):
        hours, minutes = map(int, cell.split(":"))
        return datetime.time(hours, minutes) if hours < 24 else datetime.timedelta(hours=hours, minutes=minutes)
    if re.fullmatch(r"[\d.]+", cell):
        return float(cell)
    return {"true": True, "false": False, "": None}.get(cell, cell)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        page = book.create_sheet(title)
        for row, line in enumerate(text.splitlines(), 1):
            for column, cell in enumerate(line.split(","), 1):
                page.cell(row, column, typed(cell))
                if re.fullmatch(r"0\d+", cell):
                    page.cell(row, column).number_format = "0" * len(cell)
    return book
