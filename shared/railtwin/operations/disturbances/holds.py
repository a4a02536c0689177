"""Holds at stations. A hold begins when the train is ready to leave, and holds at one station add up."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from railtwin.messages.models import LiveDisturbance
from railtwin.operations.calls import Calls, ready_s
from railtwin.operations.fleet import Fleet
from railtwin.scenario.model import Disturbance


@dataclass
class Hold:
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
                key = fleet.scenario.train_index[item.train], item.at
                self._holds.setdefault(key, Hold()).lasts_s += 60 * item.hold_min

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
            call, hold = self._calls.of(row)[ahead[0]], self._holds.setdefault((row, route[ahead[0]]), Hold())
            # That of a train which should have left already counts from now.
            begun_s = ready_s(call) if math.isinf(hold.begins_s) else hold.begins_s
            overdue_s = now_s - begun_s if call["stood"] else 0.0
            hold.lasts_s = max(hold.lasts_s, overdue_s) + (disturbance.duration_s or 0.0)
