"""Holds at stations. A hold begins when the train is ready to leave, and holds at one station add up."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from railtwin.messages.models import LiveDisturbance
from railtwin.operations.calls import Calls, ready_s
from railtwin.operations.fleet import Fleet
from railtwin.scenario.model import Disturbance


@dataclass
class Hold:
    call: int
    """Its index on the train's route."""
    lasts_s: float = 0.0
    begins_s: float = math.inf
    """Known once the train stands there."""

    def ends_s(self, ready_s: float, now_s: float) -> float:
        """For a train that stands there. Once the hold has begun, a later target does not make it begin again."""
        if now_s < self.begins_s:
            self.begins_s = ready_s
        return max(ready_s, self.begins_s + self.lasts_s)


class Holds:
    def __init__(self, fleet: Fleet, calls: Calls, known: Iterable[Disturbance]) -> None:
        self._fleet, self._calls = fleet, calls
        self._holds: dict[tuple[int, str], Hold] = {}
        """By train and station. A train that calls there twice has served it by the second time."""
        for item in known:
            if item.train and item.at and item.hold_min:
                row = fleet.scenario.train_index[item.train]
                if item.at in (route := fleet.journeys[row].route):
                    self._hold_at(row, route.index(item.at)).lasts_s += 60 * item.hold_min

    def _hold_at(self, row: int, call: int) -> Hold:
        """A hold at a train's second call at a station owes nothing to one at its first."""
        key = row, self._fleet.journeys[row].route[call]
        if key not in self._holds or self._holds[key].call != call:
            self._holds[key] = Hold(call)
        return self._holds[key]

    def by_call(self) -> Iterator[tuple[int, Hold]]:
        """Each with its call's number among those of all trains."""
        firsts = self._calls.progress["first"]
        return ((int(firsts[row]) + hold.call, hold) for (row, _), hold in self._holds.items() if hold.lasts_s)

    def at(self, row: int, station: str) -> Hold | None:
        return hold if (hold := self._holds.get((row, station))) and hold.lasts_s else None

    def take(self, disturbance: LiveDisturbance, open_call: int, now_s: float) -> None:
        """`open_call` is the first of the train's calls from which no route is set."""
        if disturbance.train is None:
            return
        row = self._fleet.scenario.train_index[disturbance.train]
        route = self._fleet.journeys[row].route
        for station in route if disturbance.kind == "lift" else ():
            self._holds.pop((row, station), None)
        ahead = [call for call in range(open_call, len(route) - 1) if disturbance.at in (None, route[call])]
        if disturbance.kind == "hold" and ahead:
            call, hold = self._calls.of(row)[ahead[0]], self._hold_at(row, ahead[0])
            # That of a train which should have left already counts from now.
            begun_s = ready_s(call) if math.isinf(hold.begins_s) else hold.begins_s
            if call["stood"] and now_s >= begun_s:
                hold.begins_s, hold.lasts_s = begun_s, max(hold.lasts_s, now_s - begun_s)
            hold.lasts_s += disturbance.duration_s or 0.0
