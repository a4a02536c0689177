"""Reads Python's dicts and lists as a document, so that they mean what the same file would."""

import datetime
import math
import os
import sys
from collections.abc import Mapping
from numbers import Number
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from railtwin.errors import InputError, Problem
from railtwin.formats.document import MOST_DEPTH, Document, Key
from railtwin.formats.spelling import identifier
from railtwin.units import clock_text


class PythonDocument(Document):
    """A problem is placed by its keys, as in `scenario['trains'][0]`. The files that it names are found in `folder`."""

    def __init__(self, data: object, name: str, folder: Path) -> None:
        self.path, self.notes, self.origins, self.changed = folder / name, [], {}, []
        self.data = as_read(data, name)

    def is_typed(self, key: Key) -> bool:
        return False

    def _placed(self, written: Key, cause: str, label: str) -> Problem:
        place, value = self.path.name, self.data
        for part in written:
            if part not in (value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()):
                break
            place, value = f"{place}[{part!r}]", value[part]
        return Problem(cause, place)


def as_read(value: object, place: str, depth: int = 0, unit_s: int | None = None) -> Any:
    """A copy in which every single value is text, as it is when read from a file. A key whose value is NaN is left out.

    A `timedelta` becomes a number of `unit_s` under a key that names such a unit, and elsewhere a time of day.
    """
    if depth > MOST_DEPTH:
        raise InputError(Problem(f"nested more than {MOST_DEPTH} levels deep", place.partition("[")[0]))
    if (value := plain(value)) is None or _is_missing(value):
        return None
    if isinstance(value, list | tuple | range | np.ndarray):
        return [as_read(item, f"{place}[{index}]", depth + 1, unit_s) for index, item in enumerate(value)]
    if not isinstance(value, Mapping):
        return _text(value, place, unit_s)
    read: dict[str, Any] = {}
    for key, item in value.items():
        if not isinstance(text := as_read(key, place, depth), str):
            raise InputError(Problem("a key must be plain text", place))
        if (name := identifier(text)) in read:
            raise InputError(Problem(f"the key '{name}' is repeated", place))
        if not _is_missing(plain(item)):
            read[name] = as_read(item, f"{place}[{name!r}]", depth + 1, _unit_s(name) or unit_s)
    return read


def plain(value: object) -> object:
    """One of numpy's single values as Python's own. Anything else stays as it is."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    if isinstance(value, np.timedelta64 | np.datetime64):
        return math.nan if np.isnat(value) else value.astype(f"{value.dtype.kind}8[us]").item()
    if isinstance(value, np.floating):
        return float(str(value))  # or a float32's 0.1 would become 0.10000000149
    return value.item() if isinstance(value, np.generic) else value


def _is_missing(value: object) -> bool:
    """What pandas puts in an empty cell. Nobody can have its own markers before it has been imported."""
    if isinstance(value, float):
        return math.isnan(value)
    pandas = sys.modules.get("pandas")
    return value is not None and any(value is getattr(pandas, marker, None) for marker in ("NA", "NaT"))


def _unit_s(key: str) -> int | None:
    """`key` may be a change's whole path."""
    steps = key.split(".")
    if any(step == "stops" or step.endswith("_min") for step in steps):
        return 60
    return 1 if steps[-1].endswith("_s") else None


def _text(value: object, place: str, unit_s: int | None) -> str:
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds() / unit_s if unit_s else clock_text(value.total_seconds())
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return str(int(value))  # one empty cell turns a column of ids into floats
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, str | Number | datetime.date | datetime.time | ZoneInfo):
        return str(value)
    raise InputError(Problem(f"should be text, a number, a list or a dict, not {type(value).__name__}", place))
