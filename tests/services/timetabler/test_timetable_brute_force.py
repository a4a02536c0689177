"""Tiny instances, whose durations are a few seconds, against trying every timetable."""

import itertools
import random

import pytest

from railtwin.scenario.model import Scenario
from railtwin.units import clock_text
from railtwin_timetabler.cpsat import solve_with_cpsat
from railtwin_timetabler.formulation import problem_of
from railtwin_timetabler.highs import solve_with_highs
from railtwin_timetabler.search import NoTimetableError, plan
from railtwin_timetabler.solver_pool import Limits

MOST_COST = 7


class Instance:
    def __init__(self, seed):
        rng = random.Random(seed)
        names = "ABCD"[: rng.choice([3, 3, 4])]
        self.tracks = {name: rng.choice([1, 2, 2, 4]) for name in names}
        self.rooms = {name: rng.randint(2, 3) for name in names if rng.random() < 0.7}
        self.single = {pair: rng.random() < 0.4 for pair in map("".join, itertools.pairwise(names))}
        self.headway = rng.choice([0, 1])
        self.window = (opens := rng.randint(2, 6), opens + rng.randint(3, 7)) if rng.random() < 0.7 else None
        self.trains = []
        for _ in range(rng.randint(2, 3)):
            route, earliest = rng.choice([names, names, names[::-1], names[1:]]), rng.randint(0, 6)
            self.trains.append(
                {
                    "route": route,
                    "window": (earliest, earliest + rng.randint(0, 3)),
                    "runs": [rng.randint(1, 3) for _ in route[1:]],
                    "stops": [rng.choice([0, 0, 1]) for _ in route[1:-1]],
                    "priority": rng.choice([1, 1, 2]),
                }
            )
        shared = set(self.trains[0]["route"][1:]) & set(self.trains[1]["route"][:-1])
        self.connection = min(shared) if shared and rng.random() < 0.3 else None

    def scenario(self):
        data = {
            "headway_min": self.headway / 60,
            "stations": [
                {
                    "id": name,
                    "tracks": n,
                    "prayer_room": name in self.rooms,
                    "prayer_stop_min": self.rooms.get(name, 0) / 60,
                }
                for name, n in self.tracks.items()
            ],
            "sections": [{"from": a, "to": b, "tracks": 2 - single} for (a, b), single in self.single.items()],
            "trains": [
                {
                    "id": str(index),
                    "route": list(train["route"]),
                    "depart": list(map(clock_text, train["window"])),
                    "run_min": [run / 60 for run in train["runs"]],
                    "stops": {name: stop / 60 for name, stop in zip(train["route"][1:], train["stops"], strict=False)},
                    "priority": train["priority"],
                }
                for index, train in enumerate(self.trains)
            ],
        }
        if self.window:
            data["prayer"] = {
                "windows": [list(map(clock_text, self.window))],
                "origin_min": 1 / 30,
                "destination_min": 1 / 30,
            }
        if self.connection:
            data["connections"] = [{"from": "0", "to": "1", "at": self.connection, "transfer_min": 1 / 60}]
        return Scenario.model_validate(data)

    def journeys(self, train):
        """Every (cost, calls) of one train alone, cheapest first. Calls map a station to arrival and departure."""
        least = [step for pair in itertools.zip_longest(train["runs"], train["stops"]) for step in pair][:-1]
        for count in range(MOST_COST // train["priority"] + 1):
            for slowed in itertools.combinations_with_replacement(range(len(least)), count):
                for start in range(train["window"][0], train["window"][1] + 1):
                    steps = [step + slowed.count(index) for index, step in enumerate(least)]
                    times = list(itertools.accumulate([start, 0, *steps, 0]))
                    calls = dict(zip(train["route"], zip(times[::2], times[1::2], strict=True), strict=True))
                    if self.prays(calls):
                        yield count * train["priority"], calls

    def prays(self, calls):
        (_, (start, _)), *between, (_, (end, _)) = calls.items()
        if not self.window or start >= self.window[0] + 2 or end <= self.window[1] - 2:
            return True
        return any(self.window[0] <= a <= self.window[1] and d - a >= self.rooms.get(at, 99) for at, (a, d) in between)

    def agree(self, journeys):
        """Whether the last journey fits with those before it."""
        *others, calls = journeys
        for other in others:
            for (a, b), (c, d) in itertools.product(itertools.pairwise(calls), itertools.pairwise(other)):
                shared = (a, b) == (c, d) or ((a, b) == (d, c) and self.single[min(a, b) + max(a, b)])
                if shared and calls[a][1] < other[d][0] + self.headway and other[c][1] < calls[b][0] + self.headway:
                    return False
        for name, tracks in self.tracks.items():
            stays = [journey[name] for journey in journeys if name in list(journey)[1:-1]]
            if any(sum(a <= now <= d for a, d in stays) > tracks for now, _ in stays):
                return False
        at = self.connection
        return not (at and len(journeys) > 1 and journeys[1][at][1] < journeys[0][at][0] + 1)

    def least_cost(self):
        """Or None, if no timetable costs `MOST_COST` or less."""
        options = [list(self.journeys(train)) for train in self.trains]

        def fits(chosen, budget):
            return len(chosen) == len(options) or any(
                self.agree([*chosen, calls]) and fits([*chosen, calls], budget - cost)
                for cost, calls in itertools.takewhile(lambda option: option[0] <= budget, options[len(chosen)])
            )

        return next((budget for budget in range(MOST_COST + 1) if fits([], budget)), None)


@pytest.mark.parametrize(("solver", "count"), [(solve_with_cpsat, 200), (solve_with_highs, 60)], ids=["cpsat", "highs"])
def test_the_optimum_is_that_of_brute_force(solver, count):
    costs = []
    for seed in range(count):
        instance = Instance(seed)
        problem, expected = problem_of(instance.scenario(), None), instance.least_cost()
        try:
            found = plan(problem, solver, Limits(600))
        except NoTimetableError as error:
            assert (error.status, expected) == ("infeasible", None), seed  # noqa: PT017
            costs.append(None)
            continue
        journeys = [
            dict(zip(train["route"], zip(times[::2], times[1::2], strict=True), strict=True))
            for train, (times, _) in zip(instance.trains, found.schedule.values(), strict=True)
        ]
        costs.append(cost := problem.cost(found.schedule))
        assert all(instance.prays(calls) and instance.agree(journeys[: i + 1]) for i, calls in enumerate(journeys)), (
            seed
        )
        assert (found.status, cost if cost <= MOST_COST else None) == ("optimal", expected), seed
    assert {None, 0, 1, 2, 3, 4} <= set(costs)
