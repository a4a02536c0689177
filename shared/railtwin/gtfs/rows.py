"""Splits a table into rows. It reads on after a row that is malformed, since no train may need that one."""

import csv
from collections import deque
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO

from railtwin.errors import InputError, Problem
from railtwin.formats.delimited import MOST_LINE_LENGTH
from railtwin.formats.table import MOST_TITLE_ROWS, Recogniser, Row, is_blank, likeliest_header

_SEPARATORS = ",;\t|؛،"

Split = tuple[int, list[str], str | None]
"""A row's line, at least a cell for each heading, and what is wrong with its form."""


def split_table(text: IO[str], file: str, recognise: Recogniser) -> tuple[Row, Iterator[Split]]:
    """The header and the rows. The separator is the one that brings out the header best."""
    lines = _lines(text, file)
    head = list(islice(lines, 2 * MOST_TITLE_ROWS))
    readings = []
    for separator in _SEPARATORS:
        rows = [Row(line, cells) for line, cells, _ in islice(_rows(iter(head), separator), MOST_TITLE_ROWS)]
        readings.append((*likeliest_header(rows, recognise), separator))
    _, header, separator = max(readings, key=lambda reading: (reading[0], len(reading[1].cells)))
    while header.cells and not header.cells[-1]:
        header.cells.pop()
    return header, _below(header, _rows(chain(head, lines), separator), separator)


def _lines(text: IO[str], file: str) -> Iterator[str]:
    for number, line in enumerate(iter(lambda: text.readline(MOST_LINE_LENGTH + 1), ""), 1):
        if len(line) > MOST_LINE_LENGTH:
            raise InputError(Problem(f"a line is longer than the limit of {MOST_LINE_LENGTH >> 20} MB", file, number))
        yield line if line[-1] == "\n" else line + "\n"


def _rows(lines: Iterator[str], separator: str) -> Iterator[Split]:
    raw: list[str] = []
    swallowed: deque[str] = deque()

    def remembered() -> Iterator[str]:
        while line := swallowed.popleft() if swallowed else next(lines, ""):
            raw.append(line)
            yield line
        raw.append("")  # so that a quote left open on the last line counts as running over

    number = 1
    while True:
        try:
            for cells in csv.reader(remembered(), delimiter=separator, skipinitialspace=True):
                if len(raw) > 1:
                    list(csv.reader(raw, delimiter=separator, skipinitialspace=True, strict=True))
                if not is_blank(cells):
                    yield number, cells, None
                number += len(raw)
                raw.clear()
            return
        except csv.Error:
            cells = raw[0].replace('"', "").split(separator)
            yield number, cells, "a quotation mark is not closed, or a cell is far too long"
            swallowed.extendleft(filter(None, raw[:0:-1]))
            number += 1
            raw.clear()


def _below(header: Row, rows: Iterator[Split], separator: str) -> Iterator[Split]:
    width = len(header.cells)
    for line, cells, fault in rows:
        if line <= header.line or (len(cells) == 1 < width and cells[0].startswith(("# ", "```"))):
            continue
        if len(cells) > width and not fault and not is_blank(cells[width:]):
            hint = "a name or a decimal" if separator == "," else "a cell"
            cause = f"has {len(cells)} cells under {width} headings; put {hint} with a '{separator}' in quotes"
            yield line, cells, cause
        else:
            yield line, cells if len(cells) >= width else cells + [""] * (width - len(cells)), fault
