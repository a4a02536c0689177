"""Runs the tasks of a search, two at a time, and keeps account of its work and time."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from railtwin_timetabler.problem import Problem
from railtwin_timetabler.program import Effort, Solver
from railtwin_timetabler.subproblem import Outcome, Task, solve_task

_WORK_A_SECOND = 0.11
"""A laptop does about half as much again in a second. The budget thus ends before the time limit, and repeatably."""
_FEW_TRACKS = 3


def _forever() -> float:
    return math.inf


@dataclass(frozen=True)
class Limits:
    seconds: float
    """Sets the budget of work."""
    seed: int = 0
    wall_left_s: Callable[[], float] = _forever
    """Cuts the search short when it reaches 0."""


class SolverPool:
    def __init__(self, problem: Problem, solver: Solver, limits: Limits) -> None:
        self.problem, self.limits, self._solver = problem, limits, solver
        self._watched = frozenset(station for station, tracks in problem.tracks.items() if tracks <= _FEW_TRACKS)
        self._work = 0.0
        self._tasks = 0

    @property
    def is_late(self) -> bool:
        return self.limits.wall_left_s() <= 0

    @property
    def work_left(self) -> float:
        return _WORK_A_SECOND * self.limits.seconds - self._work

    def solve(self, task: Task, work: float) -> Outcome:
        return self.solve_all([task], work)[0]

    def solve_all(self, tasks: Sequence[Task], work: float) -> list[Outcome]:
        """The outcomes do not depend on which task ends first."""

        def solve(number: int, task: Task) -> Outcome:
            if self.is_late:
                return Outcome(None, 0, 0, self._watched)
            effort = Effort(work, self.limits.wall_left_s, self.limits.seed + number)
            return solve_task(self.problem, task, self._watched, self._solver, effort)

        with ThreadPoolExecutor(2) as pool:
            outcomes = list(pool.map(solve, range(self._tasks, self._tasks + len(tasks)), tasks))
        self._tasks += len(tasks)
        self._work += max(sum(outcome.work for outcome in outcomes) / 2, *(outcome.work for outcome in outcomes), 0)
        self._watched = self._watched.union(*(outcome.watched for outcome in outcomes))
        return outcomes
