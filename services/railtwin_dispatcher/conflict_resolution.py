"""Changes the order of trains where that costs less: an overtaking, or a meet at another station.

A local search, earliest conflict first. Each candidate is played through to the end of the day, and is taken only if
trains do not then wait for each other, and if it gains enough to be worth a change.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from railtwin.arrays import Ints
from railtwin.operations.events import DEPARTURES, call_of
from railtwin_dispatcher.prediction import Prediction, Schedule

_Pair = tuple[int, int]

_WAIT_S = 30.0
_WORTH_MIN, _WORTH_REVERSING_MIN = 0.5, 5.0
"""What a change must gain, in minutes of delay; and what it must if it reverses an order that has been given."""
_WORTH_AN_ORDER_MIN = 1.5
"""An order also has a price: it stands for a minute or two after the train that it waits for has been held."""
_AGAIN_S, _CHANGED_S = 900.0, 90.0
"""A conflict is looked at again after this time, or when its wait has changed by this much."""
_MOST_TRIES, _MOST_EVENTS = 200, 1_500_000
"""In one cycle. What is left over waits for the next."""
_MOST_UNTANGLINGS = 6
"""Where tracks are few or stock turns round, mending the order at one station can move the deadlock to the next."""
_LEGS = (1, 2, 4, 10**6)


class ConflictResolver:
    def __init__(self, prediction: Prediction) -> None:
        self._prediction, self._traffic = prediction, prediction.traffic
        self.ordered: set[_Pair] = set()
        """Legs, first and second, whose order has been announced."""
        self._final: set[_Pair] = set()
        self._looked: dict[tuple[int, ...], tuple[float, float]] = {}
        self.gains_min: dict[_Pair, float] = {}
        """By the train that now goes first, and the other."""
        self._margins_min: dict[_Pair, float] = {}
        self._tries_left, self._next_best = 0, math.inf

    def is_worth_an_order(self, first: int, second: int) -> bool:
        """Whether it was found to matter that one leg waits for the other. If not, whichever comes first goes."""
        return (first, second) in self.ordered or self._margins_min.get((first, second), 0.0) > _WORTH_AN_ORDER_MIN

    def slots(self, queue: Ints) -> Ints:
        slots = np.zeros(len(self._traffic.calls), np.int64)
        slots[queue] = np.arange(len(queue))
        return slots

    def accept_refusal(self, leg: int, awaited: int) -> None:
        """The interlocking will not keep a leg waiting for another."""
        traffic, route_set = self._traffic, self._prediction.route_set
        if (
            not route_set[awaited]
            and not route_set[leg]
            and traffic.calls["line"][leg] == traffic.calls["line"][awaited]
        ):
            traffic.queue = _swapped(traffic.queue, self.slots(traffic.queue), [(awaited, leg)], advance=True)
            self._final = (self._final - {(awaited, leg)}) | {(leg, awaited)}

    def resolve_deadlocks(self, schedule: Schedule) -> Schedule:
        """If trains would wait for each other, take the order in which they got clear of that."""
        scenario = self._traffic.scenario
        for _ in range(_MOST_UNTANGLINGS if scenario.has_choice_of_routes or scenario.formed_by else 1):
            if not schedule.deadlocks:
                break
            sound = self._prediction.schedule(self._prediction.sorted_by(schedule.times_s[DEPARTURES]))
            if sound.deadlocks > schedule.deadlocks or np.array_equal(sound.queue, schedule.queue):
                break
            self._traffic.queue, schedule = sound.queue, sound
        return schedule

    def improve(self, schedule: Schedule) -> Schedule:
        route_set = self._prediction.route_set
        self.ordered, self._final = (
            {p for p in pairs if not route_set[list(p)].any()} for pairs in (self.ordered, self._final)
        )
        self._tries_left = max(min(_MOST_TRIES, _MOST_EVENTS // len(self._traffic.events)), 16)
        while self._tries_left > 0 and (conflict := self._next_conflict(schedule)):
            best = self.best_of(self._candidates(schedule, *conflict), schedule)
            self._margins_min[conflict] = (self._next_best - schedule.cost) / self._prediction.minute
            if best is not schedule:
                first, second = self._traffic.calls["train"][list(conflict)].tolist()
                self.gains_min[second, first] = (schedule.cost - best.cost) / self._prediction.minute
                schedule = self.adopt(best)
        return schedule

    def best_of(self, queues: Iterable[Ints], rival: Schedule) -> Schedule:
        best, tried, self._next_best = rival, set[bytes](), math.inf
        for queue in queues:
            slots = self.slots(queue)
            if (key := queue.tobytes()) in tried or any(slots[one] > slots[other] for one, other in self._final):
                continue
            tried.add(key)
            self._tries_left -= 1
            reverses = any(slots[one] > slots[other] for one, other in self.ordered)
            schedule, worth_min = self._prediction.schedule(queue), _WORTH_REVERSING_MIN if reverses else _WORTH_MIN
            if schedule.deadlocks <= rival.deadlocks and not np.array_equal(schedule.queue, rival.queue):
                self._next_best = min(self._next_best, schedule.cost)
            if schedule.beats(rival, worth_min * self._prediction.minute) and schedule.beats(best, 0):
                best = schedule
        return best

    def adopt(self, schedule: Schedule) -> Schedule:
        """An order that has been given is reversed once at the most."""
        self._traffic.queue, slots = schedule.queue, self.slots(schedule.queue)
        reversed_ = {(one, other) for one, other in self.ordered if slots[one] > slots[other]}
        self.ordered -= reversed_
        self._final |= {(other, one) for one, other in reversed_}
        return schedule

    def _next_conflict(self, schedule: Schedule) -> _Pair | None:
        """Two legs, of which the second waits for the first."""
        traffic, played, times_s = self._traffic, schedule.played, schedule.times_s
        events = np.flatnonzero((played["line_from"] >= 0) & ~traffic.events["past"])
        ready_s = np.maximum(times_s[events - 1] + played["gap_s"][events], traffic.events["earliest_s"][events])
        waits_s = times_s[played["line_from"][events]] + played["line_gap_s"][events] - ready_s
        slots, seen = self.slots(schedule.queue), set()
        chosen = np.flatnonzero(waits_s > _WAIT_S)
        for index in chosen[np.argsort(ready_s[chosen], kind="stable")].tolist():
            second = call_of(int(events[index]) - 1)
            first = int(schedule.queue[slots[second] - 1])
            if (trains := (traffic.row_of_call(first), traffic.row_of_call(second))) in seen or trains[0] == trains[1]:
                continue
            seen.add(trains)
            when_s, wait_s = self._looked.get(key := (first, second), (-np.inf, 0.0))
            if traffic.now_s > when_s + _AGAIN_S or abs(waits_s[index] - wait_s) > _CHANGED_S:
                self._looked[key] = traffic.now_s, waits_s[index]
                return first, second
        return None

    def _candidates(self, schedule: Schedule, first: int, second: int) -> Iterator[Ints]:
        traffic, slots, route_set = self._traffic, self.slots(schedule.queue), self._prediction.route_set
        one, other = traffic.row_of_call(first), traffic.row_of_call(second)
        open_legs = [
            [leg for leg in range(traffic.first[r], traffic.first[r + 1] - 1) if not route_set[leg]]
            for r in (one, other)
        ]
        lines = traffic.calls["line"].tolist()
        by_line = {lines[leg]: leg for leg in reversed(open_legs[0])}
        shared = [(by_line[lines[leg]], leg) for leg in open_legs[1] if lines[leg] in by_line]
        shared = [pair for pair in shared if slots[pair[0]] < slots[pair[1]]]
        here = sum(leg < second for _, leg in shared)
        spans = [shared[here : here + count] for count in _LEGS]
        if traffic.calls["forward"][first] == traffic.calls["forward"][second]:
            spans += [shared[max(here + shift, 0) :] for shift in (-2, -1, 1, 2)]
        for span in filter(None, spans):
            yield _swapped(schedule.queue, slots, span, advance=True)
            yield _swapped(schedule.queue, slots, span, advance=False)
        yield from (self.as_it_comes(schedule, row) for row in (one, other))

    def as_it_comes(self, schedule: Schedule, row: int) -> Ints:
        """The order in which one train takes its turn by its own times, and the others by the times that they have."""
        traffic, own = self._traffic, self._traffic.of(row)
        alone_s, keys = self._prediction.by_itself(), schedule.times_s.copy()
        earliest_s = np.maximum(alone_s, schedule.played["floor_s"])
        links = traffic.kept_links()[1]
        np.maximum.at(earliest_s, links["later"], keys[links["earlier"]] + links["gap_s"])
        keys[own] = traffic.alone(earliest_s, self._prediction.gaps_s)[own]
        return self._prediction.sorted_by(keys[DEPARTURES])


def _swapped(queue: Ints, slots: Ints, pairs: list[_Pair], advance: bool) -> Ints:
    """Each pair's second leg moves to just before its first, or else its first to just after its second."""
    queue = queue.copy()
    for first, second in pairs:
        if (low := slots[first]) < (high := slots[second]):
            queue[low : high + 1] = np.roll(queue[low : high + 1], 1 if advance else -1)
    return queue
