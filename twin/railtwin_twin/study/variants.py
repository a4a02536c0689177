"""A study's variants. Each has a name, and keys of the scenario to change or services to leave out."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from railtwin.errors import InputError
from railtwin.scenario.load import ScenarioFile
from railtwin_twin.settings import OPTIONAL_SERVICES

BASE = "base"

_Load = Callable[[Mapping[str, Any]], ScenarioFile]
"""Reads the scenario with some changes."""


@dataclass(frozen=True)
class Variant:
    name: str
    file: ScenarioFile
    without: tuple[str, ...] = ()


def variants_of(load: _Load, asked: Iterable[tuple[str, Mapping[str, Any], tuple[str, ...]]]) -> list[Variant]:
    """The scenario as it stands comes first."""
    variants = [Variant(BASE, load({})), *(_variant(load, *each) for each in asked)]
    refuse_repeats([variant.name for variant in variants])
    return variants


def refuse_repeats(names: list[str]) -> None:
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two variants are called '{twice[0]}'")


def _variant(load: _Load, name: str, changes: Mapping[str, Any], without: tuple[str, ...]) -> Variant:
    if unknown := [service for service in without if service not in OPTIONAL_SERVICES]:
        raise InputError(f"variant {name}: a run cannot do without '{unknown[0]}', only {', '.join(OPTIONAL_SERVICES)}")
    try:
        return Variant(name, load(changes), without)
    except InputError as error:
        raise InputError(*(f"variant {name}: {problem}" for problem in error.problems)) from None
