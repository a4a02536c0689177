"""Checks the arguments of the public functions, as the command's parser does its options."""

import datetime
import math
import os
import re
import reprlib
from collections.abc import Callable, Collection
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path
from typing import Protocol, cast

import numpy as np

from railtwin.errors import InputError
from railtwin.formats.python_data import as_read, plain
from railtwin.formats.spelling import identifier
from railtwin_twin.progress import Say, quietly

FilePath = str | os.PathLike[str]
_YAML = re.compile(r"\n|^\{|^\w+: ")


class _Event(Protocol):
    def is_set(self) -> bool: ...


Stop = Callable[[], bool] | _Event


def refusal(name: str, wanted: str, value: object) -> InputError:
    return InputError(f"{name} should be {wanted}, not {reprlib.repr(value)}")


def number(name: str, value: object, least: float = 0, most: float = math.inf) -> float:
    if abs(found := as_float(value)) < 1e300 and least <= found <= most:
        return found
    raise refusal(name, f"a number {_span(least, most)}", value)


def as_float(value: object) -> float:
    """NaN for what is no number."""
    if isinstance(value, Real) and not isinstance(value, bool | np.timedelta64):
        with suppress(OverflowError):
            return float(value)
    return math.nan


def in_units(value: object, unit_s: int = 1) -> object:
    """A `timedelta` as a number. Anything else stays as it is."""
    span = plain(value)
    return span.total_seconds() / unit_s if isinstance(span, datetime.timedelta) else value


def positive(name: str, value: object) -> float:
    try:
        return number(name, value, least=math.ulp(0))
    except InputError:
        raise refusal(name, "a number above 0", value) from None


def whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise refusal(name, f"a whole number {_span(least, most)}", value)


def _span(least: float, most: float) -> str:
    return f"of {least:g} or more" if math.isinf(most) else f"from {least:g} to {most:g}"


def choice(name: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return str(value)
    raise refusal(name, f"one of {', '.join(choices)}", value)


def names(name: str, value: object) -> tuple[str, ...]:
    """One name may stand without its list."""
    items = [value] if isinstance(value, str) else value
    if isinstance(items, Collection) and all(isinstance(item, str) for item in items):
        return tuple(sorted(set(map(str, items))))
    raise refusal(name, "a list of names", value)


def id_of(name: str, value: object) -> str:
    """Spelt as a scenario's ids are once it has been read."""
    if isinstance(value, str) or math.isfinite(as_float(value)):
        return identifier(as_read(value, name))
    raise refusal(name, "an id, as text or a number", value)


def flag(name: str, value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise refusal(name, "True or False", value)


def progress(value: object) -> Say:
    if value is None or callable(value):
        return cast(Say, quietly if value is None else value)
    raise refusal("progress", "a function that takes a line of text, such as print", value)


def stop(value: object) -> Callable[[], bool]:
    if callable(asks := bool if value is None else getattr(value, "is_set", value)):
        return cast(Callable[[], bool], asks)
    raise refusal("stop", "a threading.Event, or a function that returns true to end the job", value)


def path(name: str, value: object) -> str:
    if not isinstance(value, str | os.PathLike) or not (text := os.fsdecode(value)) or "\0" in text:
        raise refusal(name, "a path", value)
    return text


def file(name: str, value: object) -> str:
    """One to be read, or the name of a bundled one."""
    text = path(name, value)
    if _YAML.search(text.strip()) and not os.path.lexists(text):
        raise InputError(f"{name} should name a file, but {reprlib.repr(text)} looks like the text of one")
    return text


def folder(out: object) -> Path | None:
    return None if out is None else Path(path("out", out))
