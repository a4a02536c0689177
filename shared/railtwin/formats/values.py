"""The kinds of value in a file, as people write them."""

import datetime
import re
import unicodedata
from itertools import pairwise
from typing import Annotated, Any
from zoneinfo import available_timezones

from pydantic import AfterValidator, BeforeValidator, Field

from railtwin.formats.validation import suggestion

_TO_LATIN = str.maketrans("۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩٫−", "01234567890123456789.-")
_LATEST_HOUR = 24 * 31
_JALALI_BEFORE = 1700


def _latin(value: Any) -> Any:
    return value.translate(_TO_LATIN).strip() if isinstance(value, str) else value


def _name(value: str) -> str:
    name = unicodedata.normalize("NFC", value).strip()
    if not name or any(unicodedata.category(letter) == "Cc" for letter in name):
        raise ValueError("a name needs at least one character, on one line")
    return name


def _seconds(value: Any) -> float:
    found = re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", str(_latin(value)))
    if not found or int(found[1]) >= _LATEST_HOUR:
        raise ValueError(f"'{value}' is not a time; write HH:MM or HH:MM:SS, with hours below {_LATEST_HOUR}")
    return 3600.0 * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0)


def _date(value: Any) -> datetime.date:
    found = re.fullmatch(r"(\d{4})[-/](\d{1,2})[-/](\d{1,2})", str(_latin(value)))
    if not found:
        raise ValueError(f"'{value}' is not a date; write it as 2026-12-20, or in the Jalali calendar as 1405/09/29")
    year, month, day = map(int, found.groups())
    try:
        if not (1200 <= year < 1600 or 1800 <= year < 2200):
            raise ValueError("the year should be from 1800 to 2199, or Jalali from 1200 to 1599")
        if year >= _JALALI_BEFORE:
            return datetime.date(year, month, day)
        import jdatetime

        gregorian: datetime.date = jdatetime.date(year, month, day).togregorian()
    except ValueError as error:
        raise ValueError(f"'{value}' is not a date: {error}") from None
    return gregorian


def _zone(name: str) -> str:
    if name not in (zones := available_timezones()):
        raise ValueError(f"unknown time zone '{name}'{suggestion(name, zones)}")
    return name


def _in_order(window: tuple[float, float]) -> tuple[float, float]:
    if window[1] < window[0]:
        raise ValueError("the window closes before it opens; after midnight, count hours on from 24")
    return window


def _rising(rows: tuple[tuple[Any, ...], ...]) -> tuple[tuple[Any, ...], ...]:
    for before, after in pairwise(rows):
        if after[0] <= before[0]:
            raise ValueError(f"the first values must rise, but {after[0]:g} follows {before[0]:g}")
    return rows


LATIN = BeforeValidator(_latin)
RISING = AfterValidator(_rising)

Name = Annotated[str, AfterValidator(_name)]
Number = Annotated[float, Field(allow_inf_nan=False, ge=-1e12, le=1e12), LATIN]
Positive = Annotated[float, Field(allow_inf_nan=False, gt=0, le=1e12), LATIN]
NotNegative = Annotated[float, Field(allow_inf_nan=False, ge=0, le=1e12), LATIN]
Minutes = Annotated[float, Field(allow_inf_nan=False, ge=0, le=60 * _LATEST_HOUR), LATIN]
SpeedKmh = Annotated[float, Field(allow_inf_nan=False, ge=1, le=1000), LATIN]
Clock = Annotated[float, BeforeValidator(_seconds)]
"""Seconds from the start of the scenario's date."""
Window = Annotated[tuple[Clock, Clock], AfterValidator(_in_order)]
Date = Annotated[datetime.date, BeforeValidator(_date)]
Zone = Annotated[str, AfterValidator(_zone)]
