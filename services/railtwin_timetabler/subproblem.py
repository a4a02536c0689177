"""Solves for some trains while the others keep their times."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from railtwin_timetabler.model import Model
from railtwin_timetabler.problem import Problem, Schedule
from railtwin_timetabler.program import Effort, Solver
from railtwin_timetabler.rules import overfull_stations

_WORK_A_ROW = 6e-6
_WORK_A_GIVEN_EVENT = 3e-7
"""Building a model takes time too, and is charged in the solver's units."""


@dataclass(frozen=True)
class Task:
    allowances_s: Mapping[int, int]
    given: Schedule
    hint: Schedule = field(default_factory=dict)
    floors_s: Mapping[int, int] = field(default_factory=dict)
    """Extra time that a train is known to need."""
    costed: bool = True

    def without_cost(self) -> "Task":
        """Any solution will do."""
        return replace(self, costed=False)


class Outcome(NamedTuple):
    schedule: Schedule | None
    """Of the free trains."""
    bound: float
    """On their cost, within their allowances. Infinite if they cannot be placed."""
    work: float
    watched: frozenset[str]


def solve_task(problem: Problem, task: Task, watched: frozenset[str], solver: Solver, effort: Effort) -> Outcome:
    """Most stations have tracks to spare, so one is modelled only once a solution has overfilled it."""
    work, given_events = 0.0, sum(len(booking.times) for booking in task.given.values())
    while True:
        model = Model(problem, task.allowances_s, task.given, watched, task.hint, task.floors_s)
        work += _WORK_A_ROW * len(model.program.rows) + _WORK_A_GIVEN_EVENT * given_events
        if model.program.impossible:
            return Outcome(None, math.inf, work, watched)
        if not task.costed:
            model.program.objective.clear()
        answer = solver(model.program, effort)
        work += answer.work
        if answer.values is None:
            return Outcome(None, answer.bound, work, watched)
        schedule = model.schedule(answer.values)
        if not (overfull := set(overfull_stations(problem, task.given | schedule)) - watched):
            return Outcome(schedule, answer.bound, work, watched)
        watched |= overfull
