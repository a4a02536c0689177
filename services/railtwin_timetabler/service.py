"""Gives the timetabler's core its first timetable, and a thread on which to plan again."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from railtwin.operations.fleet import Fleet
from railtwin.scenario.model import Scenario
from railtwin_timetabler.core import Timetabler
from railtwin_timetabler.formulation import problem_of
from railtwin_timetabler.problem import Problem, Schedule
from railtwin_timetabler.search import Report, plan, quietly
from railtwin_timetabler.solver_pool import Limits
from railtwin_timetabler.soonest import soonest_schedule
from railtwin_timetabler.store import Store

_BUDGET_S = 20.0
"""Of work, and never cut short by the wall clock: a run must be repeatable."""


class BackgroundPlanner:
    def __init__(self, seed: int, stopped: Callable[[], bool] = bool) -> None:
        self._abandoned = False
        self._limits = Limits(_BUDGET_S, seed, lambda: 0 if self._abandoned or stopped() else math.inf)
        self._thread = ThreadPoolExecutor(1)

    def solve(self, problem: Problem, report: Report = quietly) -> Schedule:
        from railtwin_timetabler.cpsat import solve_with_cpsat

        return plan(problem, solve_with_cpsat, self._limits, report).schedule

    def begin(self, problem: Problem) -> Callable[[], Schedule]:
        return self._thread.submit(self.solve, problem).result

    def abandon(self) -> None:
        self._abandoned = True
        self._thread.shutdown()


def first_schedule(
    scenario: Scenario, problem: Problem, report: Report = quietly, stopped: Callable[[], bool] = bool
) -> Schedule:
    """The stored timetable, or else a new one, which is then stored."""
    store = Store(scenario)
    schedule = store.fetch(problem) if problem.requests else problem.obstacles
    if schedule is None:
        schedule = BackgroundPlanner(scenario.seed, stopped).solve(problem, report)
        if not stopped():
            store.keep(problem, schedule)
    return schedule


def planning_timetabler(fleet: Fleet, report: Report = quietly, stopped: Callable[[], bool] = bool) -> Timetabler:
    scenario, problem = fleet.scenario, problem_of(fleet.scenario, fleet)
    schedule = first_schedule(scenario, problem, report, stopped)
    return Timetabler(scenario, problem, schedule, BackgroundPlanner(scenario.seed))


def unplanned_timetabler(fleet: Fleet) -> Timetabler:
    """Each train leaves as soon as it may and takes its least time, with no regard for others or for prayer."""
    scenario = fleet.scenario.model_copy(update={"prayer": None})
    problem = problem_of(scenario, fleet, strict=False)
    schedule = soonest_schedule(problem)
    return Timetabler(scenario, problem, schedule, BackgroundPlanner(scenario.seed))
