"""When a train may leave a station: not before its time, not while it is held, and not into a closed section."""

import math
from collections import defaultdict
from typing import NamedTuple

from railtwin.arrays import Record
from railtwin.infrastructure.network import SET_AHEAD_S
from railtwin.messages.models import LiveDisturbance
from railtwin.operations.calls import Calls, ready_s
from railtwin.operations.fleet import Fleet
from railtwin.units import STEP_S, clock_text
from railtwin_wayside.temporary_restrictions import TemporaryRestrictions


class Wait(NamedTuple):
    reason: str
    until_s: float
    """When to ask again."""
    until_rest: bool = False


class Departures:
    def __init__(self, fleet: Fleet, calls: Calls, restrictions: TemporaryRestrictions) -> None:
        self._fleet, self._calls, self._restrictions = fleet, calls, restrictions
        self._holds_s: defaultdict[tuple[int, str], float] = defaultdict(float)
        self._begins_s: dict[tuple[int, str], float] = {}
        for item in fleet.scenario.disturbances:
            if item.train and item.at and item.hold_min:
                self._holds_s[fleet.scenario.train_index[item.train], item.at] += 60 * item.hold_min

    def take(self, disturbance: LiveDisturbance, open_call: int, now_s: float) -> None:
        """`open_call` is the first of the train's calls from which no route is set."""
        train = self._fleet.scenario.train_index[disturbance.train or ""]
        route, calls = self._fleet.journeys[train].route, self._calls.of(train)
        if disturbance.kind == "lift":
            self._holds_s |= {(train, station): 0.0 for station in route}
        ahead = [call for call in range(open_call, len(route) - 1) if disturbance.at in (None, route[call])]
        if disturbance.kind == "hold" and ahead:
            call, key = calls[ahead[0]], (train, route[ahead[0]])
            overdue_s = now_s - self._begins_s.get(key, ready_s(call)) if call["stood"] else 0.0
            self._holds_s[key] = max(self._holds_s[key], overdue_s) + (disturbance.duration_s or 0.0)

    def wait(self, train: int, stretch: Record, now_s: float) -> Wait | None:
        """Why the train cannot be given the first step beyond a station yet, traffic apart."""
        journey = self._fleet.journeys[train]
        name = self._fleet.ids[train]
        call, station = self._calls.of(train)[stretch["call"]], journey.route[stretch["call"]]
        hold_s = self._holds_s.get((train, station), 0.0)
        # A report from beyond the station, even a wild one, has closed the call for good.
        passed = self._calls.progress["call"][train] > self._calls.progress["first"][train] + stretch["call"]
        if (call["stops"] or hold_s) and (call["stood"] or not passed):
            if not call["stood"]:
                return Wait(f"{name} is to stop at {station}", math.inf, until_rest=True)
            # A hold begins when the train is ready to leave. A later target does not make it begin again.
            if hold_s and now_s < self._begins_s.get((train, station), math.inf):
                self._begins_s[train, station] = ready_s(call)
            leave_s = max(ready_s(call), self._begins_s[train, station] + hold_s if hold_s else 0.0)
            # A held train is kept by this signal alone, and its authority takes one step to reach it.
            if now_s < (set_s := leave_s - (STEP_S if hold_s else SET_AHEAD_S)):
                return Wait(
                    f"{name} {'is held at' if hold_s else 'waits at'} {station} until {clock_text(leave_s)}", set_s
                )
        progress = self._calls.progress[train]
        entry_s = now_s + (stretch["start_m"] - progress["head_m"]) / max(progress["speed_ms"], 5.0)
        for closure in self._restrictions.closures(int(stretch["section"])):
            if (closure.from_s or -math.inf) <= entry_s and now_s < (until_s := closure.until_s or math.inf):
                end = f" until {clock_text(until_s)}" if math.isfinite(until_s) else ""
                return Wait(f"{self._fleet.network.place_names[stretch['place']]} is closed{end}", until_s)
        return None
