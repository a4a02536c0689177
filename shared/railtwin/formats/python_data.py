"""Reads Python's dicts and lists as a document, so that they mean what the same file would."""

import datetime
import os
from collections.abc import Mapping
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from railtwin.errors import InputError, Problem
from railtwin.formats.document import MOST_DEPTH, Document, Key
from railtwin.formats.spelling import identifier


class PythonDocument(Document):
    """A problem is placed by its keys, as in `scenario['trains'][0]`. The files that it names are found in `folder`."""

    def __init__(self, data: object, name: str, folder: Path) -> None:
        self.path, self.notes, self.origins = folder / name, [], {}
        self.data = as_read(data, name)

    def _placed(self, written: Key, cause: str) -> Problem:
        place, value = self.path.name, self.data
        for part in written:
            if part not in (value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()):
                break
            place, value = f"{place}[{part!r}]", value[part]
        return Problem(cause, place)


def as_read(value: object, place: str, depth: int = 0) -> Any:
    """A copy in which every single value is text, as it is when read from a file."""
    if depth > MOST_DEPTH:
        raise InputError(Problem(f"nested more than {MOST_DEPTH} levels deep", place.partition("[")[0]))
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None:
        return None
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, str | Number | datetime.date | datetime.time):
        return str(value)
    if isinstance(value, list | tuple | range):
        return [as_read(item, f"{place}[{index}]", depth + 1) for index, item in enumerate(value)]
    if not isinstance(value, Mapping):
        raise InputError(Problem(f"should be text, a number, a list or a dict, not {type(value).__name__}", place))
    read: dict[str, Any] = {}
    for key, item in value.items():
        if not isinstance(text := as_read(key, place, depth), str):
            raise InputError(Problem("a key must be plain text", place))
        if (name := identifier(text)) in read:
            raise InputError(Problem(f"the key '{name}' is repeated", place))
        read[name] = as_read(item, f"{place}[{name!r}]", depth + 1)
    return read
