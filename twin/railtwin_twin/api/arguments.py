"""Checks the arguments of the public functions, as the command's parser does its options."""

import math
import os
import reprlib
from collections.abc import Collection
from numbers import Integral, Real
from pathlib import Path

from railtwin.errors import InputError

FilePath = str | os.PathLike[str]


def refusal(name: str, wanted: str, value: object) -> InputError:
    return InputError(f"{name} should be {wanted}, not {reprlib.repr(value)}")


def number(name: str, value: object, least: float = 0, most: float = math.inf) -> float:
    if isinstance(value, Real) and not isinstance(value, bool) and abs(value) < 1e300 and least <= float(value) <= most:  # type: ignore[operator]
        return float(value)
    raise refusal(name, f"a number {_span(least, most)}", value)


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


def path(name: str, value: object) -> str:
    if isinstance(value, str | os.PathLike) and "\0" not in (text := os.fsdecode(value)):
        return text
    raise refusal(name, "a path", value)


def folder(out: object) -> Path | None:
    return None if out is None else Path(path("out", out))
