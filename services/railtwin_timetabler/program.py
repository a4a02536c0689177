"""An integer program in the few forms that a timetable needs, for either solver to read."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

Terms = tuple[tuple[int, int], ...]
"""Pairs of a variable and its coefficient."""
Condition = tuple[int, bool]
"""A choice, and the value that it must have."""


class Row(NamedTuple):
    terms: Terms
    least: int
    exact: bool = False
    when: Condition | None = None
    counts: bool = False
    """It counts choices. Every other row is in seconds."""


@dataclass
class Program:
    bounds: list[tuple[int, int]] = field(default_factory=list)
    choices: set[int] = field(default_factory=set)
    """The variables that are 0 or 1. All others are seconds."""
    rows: list[Row] = field(default_factory=list)
    objective: list[tuple[int, int]] = field(default_factory=list)
    hint: dict[int, int] = field(default_factory=dict)
    impossible: bool = False

    def seconds(self, least: int, most: int) -> int:
        self.bounds.append((least, most))
        return len(self.bounds) - 1

    def choice(self) -> int:
        self.choices.add(variable := self.seconds(0, 1))
        return variable

    def least_of(self, terms: Terms) -> int:
        return sum(factor * self.bounds[variable][factor < 0] for variable, factor in terms)

    def grain_s(self) -> int:
        """The largest unit in which all durations are whole. Times need be no finer, and solvers gain much by that."""
        grain_s = math.gcd(
            *(end for index, ends in enumerate(self.bounds) if index not in self.choices for end in ends)
        )
        for row in self.rows:
            if not row.counts:
                grain_s = math.gcd(grain_s, row.least, *(f for variable, f in row.terms if variable in self.choices))
        return grain_s or 1


class Effort(NamedTuple):
    work: float
    """In CP-SAT's deterministic units, so that a result does not depend on the machine or its load."""
    wall_left_s: Callable[[], float]
    seed: int = 0


class Answer(NamedTuple):
    values: list[int] | None
    bound: float
    """On the objective. Infinite if there is no solution."""
    work: float = 0.0


class Solver(Protocol):
    def __call__(self, program: Program, effort: Effort) -> Answer: ...
