"""Which trains get in each other's way."""

from collections import defaultdict
from collections.abc import Hashable

from railtwin_timetabler.problem import Booking, Problem, Schedule

_CLOSE_S = 600.0


class Interactions:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._users: defaultdict[Hashable, list[tuple[int, int]]] = defaultdict(list)
        for train in problem.requests:
            for use in problem.paths[train].occupations:
                self._users[use.resource].append((train, use.starts[0].event))

    def to(self, train: int, booking: Booking, schedule: Schedule) -> dict[int, float]:
        """A score for each other requested train of the schedule: higher the more often it uses the same track soon."""
        scores: dict[int, float] = defaultdict(float)
        for use in self._problem.paths[train].occupations:
            time_s = booking.times[use.starts[0].event]
            for resource in (use.resource, *use.rivals):
                for other, event in self._users[resource]:
                    if other != train and other in schedule:
                        score = 1 / (1 + ((schedule[other].times[event] - time_s) / _CLOSE_S) ** 2)
                        scores[other] = max(scores[other], score) + score / 20
        for link in self._problem.links:
            for one, other in ((link.feeder, link.onward), (link.onward, link.feeder)):
                if one == train and other in schedule and not self._problem.paths[other].fixed:
                    scores[other] += 1
        return scores
