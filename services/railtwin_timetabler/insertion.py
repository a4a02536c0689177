"""A first timetable: each train alone, then one after another among those already placed."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from railtwin_timetabler.interactions import Interactions
from railtwin_timetabler.problem import MOST_EXTRA_S, Schedule
from railtwin_timetabler.solver_pool import SolverPool
from railtwin_timetabler.subproblem import Task

_ALONE_S = 7200
_LAST_TRY_WORK = 60.0
_LADDER = ((0, 1800), (0, 6 * 3600), (2, 3600), (5, 3600), (10, 7200), (20, 6 * 3600))
"""How many neighbours may move to make way, and how much time each train may lose."""
_TURNING_LADDER = ((0, 240), (2, 240), (4, 240))
"""Tried first where there are workings. A clash at a terminus usually needs other tracks, and little time."""


class ConflictError(Exception):
    def __init__(self, trains: list[int]) -> None:
        self.trains = trains


class OutOfTimeError(Exception):
    pass


@dataclass(frozen=True)
class Ideals:
    """Each requested train with only the fixed ones in its way."""

    bookings: Schedule
    floors_s: dict[int, int]
    """No timetable gives the train less extra time."""


def ideals_of(shop: SolverPool) -> Ideals:
    problem, ideals = shop.problem, Ideals({}, {})
    outcomes = shop.solve_all([Task({train: _ALONE_S}, problem.obstacles) for train in problem.requests], 1.0)
    for train, outcome in zip(problem.requests, outcomes, strict=True):
        if outcome.schedule is None:
            outcome = shop.solve(Task({train: MOST_EXTRA_S}, problem.obstacles), _LAST_TRY_WORK)
            if math.isinf(outcome.bound):
                raise ConflictError([train])
        if outcome.schedule is None:
            raise OutOfTimeError
        ideals.bookings[train] = outcome.schedule[train]
        ideals.floors_s[train] = math.ceil(outcome.bound / problem.paths[train].weight - 1e-6)
    return ideals


def insert_all(shop: SolverPool, ideals: Ideals, interactions: Interactions, report: Callable[[int], None]) -> Schedule:
    paths, schedule = shop.problem.paths, Schedule()
    for train in sorted(shop.problem.requests, key=lambda train: (-paths[train].weight, paths[train].window_s[1])):
        if train not in schedule:
            schedule |= _make_way(shop, ideals, interactions, schedule, train)
        report(len(schedule))
    return schedule


def _make_way(shop: SolverPool, ideals: Ideals, interactions: Interactions, schedule: Schedule, train: int) -> Schedule:
    problem, floors_s = shop.problem, ideals.floors_s
    nearest: list[int] = []
    # Its stock's other workings come with it, because they share its tracks at both ends.
    placing = problem.with_their_workings([train])
    for count, loss_s in (*(_TURNING_LADDER if problem.forms else ()), *_LADDER, (len(schedule), MOST_EXTRA_S)):
        if count and not nearest:
            scores = [interactions.to(each, ideals.bookings[each], schedule) for each in placing]
            nearest = sorted(schedule, key=lambda other: -max(each.get(other, 0) for each in scores))
        free = [*placing, *problem.with_next_workings(nearest[:count])]
        extras_s = {t: problem.paths[t].extra_s(schedule.get(t) or ideals.bookings[t]) for t in free}
        allowances_s = {t: min(extra_s + loss_s, MOST_EXTRA_S) for t, extra_s in extras_s.items()}
        given = problem.obstacles | {other: booked for other, booked in schedule.items() if other not in free}
        task = Task(allowances_s, given, floors_s=floors_s)
        if loss_s < MOST_EXTRA_S:
            outcome = shop.solve(task, 0.1 + 0.03 * count)
            if not outcome.schedule and math.isfinite(outcome.bound):
                outcome = shop.solve(task.without_cost(), 0.1 + 0.1 * count)
        else:
            outcome = shop.solve(task.without_cost(), _LAST_TRY_WORK)
            if math.isinf(outcome.bound):
                raise ConflictError(free)
        if outcome.schedule:
            return outcome.schedule
        if shop.is_late:
            break
        if count:  # perhaps these few cannot run together even with the line to themselves
            alone = Task(dict.fromkeys(free, MOST_EXTRA_S), problem.obstacles).without_cost()
            if math.isinf(shop.solve(alone, 0.1).bound):
                raise ConflictError(free)
    raise OutOfTimeError
