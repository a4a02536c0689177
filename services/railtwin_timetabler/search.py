"""Plans a timetable: a first one by insertion, then better ones until it is proven best or the limits are reached."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from railtwin.errors import JobError
from railtwin_timetabler.conflict import explain
from railtwin_timetabler.insertion import ConflictError, OutOfTimeError, ideals_of, insert_all
from railtwin_timetabler.interactions import Interactions
from railtwin_timetabler.neighbourhood_search import NeighbourhoodSearch
from railtwin_timetabler.problem import Problem, Schedule
from railtwin_timetabler.program import Solver
from railtwin_timetabler.rules import broken_rules
from railtwin_timetabler.solver_pool import Limits, SolverPool
from railtwin_timetabler.track_allotment import with_tidy_tracks

Report = Callable[[str], None]


class NoTimetableError(JobError):
    def __init__(self, status: str, text: str) -> None:
        super().__init__(text)
        self.status = status

    def __reduce__(self) -> tuple[object, ...]:
        """So that it can come back from another process."""
        return type(self), (self.status, str(self)), vars(self)


@dataclass(frozen=True)
class Plan:
    schedule: Schedule
    """Of every train, those with fixed times too."""
    objective_min: float
    bound_min: float
    repeatable: bool = True
    """The wall clock did not cut the search short."""

    @property
    def status(self) -> str:
        return "optimal" if self.bound_min >= self.objective_min else "feasible"

    @property
    def gap_percent(self) -> float:
        return 100 * (1 - self.bound_min / self.objective_min) if self.objective_min else 0.0

    def __str__(self) -> str:
        return f"{self.objective_min:.1f} min of journeys, bound {self.bound_min:.1f}, gap {self.gap_percent:.2f} %"


def quietly(_: str) -> None:
    pass


def plan(problem: Problem, solver: Solver, limits: Limits, report: Report = quietly) -> Plan:
    if not problem.requests:
        return Plan(problem.obstacles, 0.0, 0.0)
    shop, interactions = SolverPool(problem, solver, limits), Interactions(problem)
    try:
        ideals = ideals_of(shop)
        first = insert_all(
            shop, ideals, interactions, lambda count: report(f"placed {count} of {len(ideals.bookings)} trains")
        )
    except ConflictError as conflict:
        raise NoTimetableError("infeasible", explain(problem, conflict.trains, solver, limits)) from None
    except OutOfTimeError:
        raise NoTimetableError(
            "unknown", "the search ended with no timetable, and no proof that there is none"
        ) from None
    search = NeighbourhoodSearch(shop, ideals, interactions, first)
    while True:
        schedule = dict(sorted((problem.obstacles | search.schedule).items()))
        best = Plan(schedule, problem.objective_min(search.cost), problem.objective_min(search.bound))
        report(str(best))
        if best.status == "optimal" or shop.is_late or shop.work_left <= 0:
            break
        search.advance()
    schedule = with_tidy_tracks(problem, schedule)
    if fault := next(broken_rules(problem, schedule), None):
        raise AssertionError(f"the solver's timetable breaks a rule: {fault}")
    return replace(best, schedule=schedule, repeatable=not shop.is_late)
