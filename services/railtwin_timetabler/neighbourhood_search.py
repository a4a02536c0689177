"""Neighbourhood search: frees a few trains that are in each other's way, and places them again together.

The same trains with the line to themselves give a bound. Disjoint groups' bounds add up, and once a neighbourhood holds
every train, its bound is the whole problem's.
"""

import math
from collections.abc import Iterable

import numpy as np

from railtwin_timetabler.insertion import Ideals
from railtwin_timetabler.interactions import Interactions
from railtwin_timetabler.problem import MOST_EXTRA_S, Schedule
from railtwin_timetabler.rules import broken_rules
from railtwin_timetabler.solver_pool import SolverPool
from railtwin_timetabler.subproblem import Outcome, Task

_STEP_WORK = 0.06
_MOST_LOSS_S = 1200
"""What a train may lose in one step for the good of others. Wider bounds make a step much slower."""
_ROUNDS_A_BOUND = 4


class NeighbourhoodSearch:
    def __init__(self, shop: SolverPool, ideals: Ideals, interactions: Interactions, schedule: Schedule) -> None:
        self._shop, self._problem, self._ideals, self._interactions = shop, shop.problem, ideals, interactions
        self.schedule = schedule
        self._rng = np.random.default_rng(shop.limits.seed)
        self._floor = sum(self._problem.paths[train].weight * floor_s for train, floor_s in ideals.floors_s.items())
        self._groups: dict[frozenset[int], float] = {}
        """By how much each group is proven to cost more than its trains' floors."""
        self._sizes = {"step": 2.0, "bound": 2.0}
        self._round = self._fruitless = 0

    @property
    def cost(self) -> int:
        return self._problem.cost(self.schedule)

    @property
    def bound(self) -> int:
        counted, packed = set[int](), 0.0
        for group, excess in sorted(self._groups.items(), key=lambda item: -item[1] / len(item[0])):
            if counted.isdisjoint(group):
                counted |= group
                packed += excess
        return self._floor + math.ceil(max([packed, *self._groups.values()]) - 1e-6)

    def _excess(self, trains: Iterable[int]) -> int:
        paths, floors_s = self._problem.paths, self._ideals.floors_s
        return sum(paths[t].weight * (paths[t].extra_s(self.schedule[t]) - floors_s[t]) for t in trains)

    def advance(self) -> None:
        """One round: two tasks side by side."""
        self._round += 1
        kinds = ("step", "step" if self._round % _ROUNDS_A_BOUND else "bound")
        tasks = [self._task(kind) for kind in kinds]
        work = min(_STEP_WORK * (1 + self._fruitless / 20), max(self._shop.work_left, _STEP_WORK))
        outcomes = self._shop.solve_all(tasks, work)
        before, self._fruitless = self.cost, self._fruitless + 1
        for kind, task, outcome in zip(kinds, tasks, outcomes, strict=True):
            self._learn(kind, task, outcome)
        if self.cost < before:
            self._fruitless = 0

    def _neighbourhood(self, size: int) -> list[int]:
        trains = list(self.schedule)
        group = [self._draw({train: self._excess([train]) for train in trains})]
        scores = dict.fromkeys(trains, 1e-6)
        while len(group) < min(size, len(trains)):
            latest = group[-1]
            booked = self.schedule[latest] if self._rng.random() < 0.7 else self._ideals.bookings[latest]
            for other, score in self._interactions.to(latest, booked, self.schedule).items():
                scores[other] += score
            group.append(self._draw({train: score**3 for train, score in scores.items() if train not in group}))
        return self._problem.with_next_workings(group) if self._problem.forms and self._round % 2 else group

    def _draw(self, weights: dict[int, float]) -> int:
        shares = np.array(list(weights.values()), float)
        return list(weights)[self._rng.choice(len(shares), p=shares / shares.sum())]

    def _task(self, kind: str) -> Task:
        problem, floors_s = self._problem, self._ideals.floors_s
        group = self._neighbourhood(round(self._sizes[kind]))
        excess, narrow = self._excess(group), kind == "step" and len(group) < len(self.schedule)
        allowances_s = {}
        for train in group:
            path = problem.paths[train]
            # No better solution gives one train more than the whole group's excess.
            most_s = path.extra_s(self.schedule[train]) + _MOST_LOSS_S if narrow else MOST_EXTRA_S
            allowances_s[train] = min(floors_s[train] + excess // path.weight, most_s, MOST_EXTRA_S)
        others = {train: booked for train, booked in self.schedule.items() if narrow and train not in group}
        return Task(
            allowances_s, problem.obstacles | others, {train: self.schedule[train] for train in group}, floors_s
        )

    def _learn(self, kind: str, task: Task, outcome: Outcome) -> None:
        problem, group = self._problem, frozenset(task.allowances_s)
        cost = problem.cost(outcome.schedule or task.hint)
        if task.given.keys() == problem.obstacles.keys():
            floor = sum(problem.paths[train].weight * self._ideals.floors_s[train] for train in group)
            self._groups[group] = max(self._groups.get(group, 0), min(outcome.bound, cost) - floor)
        candidate = self.schedule | (outcome.schedule or {})
        # The other task of the round may have moved trains that this one took as given.
        better = problem.cost(candidate) < self.cost
        if better and not any(broken_rules(problem, problem.obstacles | candidate)):
            self.schedule = candidate
        settled = outcome.bound >= cost - 1e-6
        self._sizes[kind] = min(max(self._sizes[kind] * (1.15 if settled else 0.87), 1), len(self.schedule))
