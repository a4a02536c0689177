"""When a train may leave a station: not before its time, not while it is held, and not into a closed section."""

import math
from collections import defaultdict
from typing import NamedTuple

from railtwin.arrays import Record
from railtwin.calls import Calls, ready_s
from railtwin.fleet import Fleet
from railtwin.network import SET_AHEAD_S
from railtwin.units import STEP_S, clock_text


class Wait(NamedTuple):
    reason: str
    until_s: float
    """When to ask again."""


class Departures:
    def __init__(self, fleet: Fleet, calls: Calls) -> None:
        self._fleet, self._calls = fleet, calls
        self._holds_s: defaultdict[tuple[int, str], float] = defaultdict(float)
        self._closures: defaultdict[int, list[tuple[float, float]]] = defaultdict(list)
        for item in fleet.scenario.disturbances:
            if item.train and item.at and item.hold_min:
                self._holds_s[fleet.scenario.train_index[item.train], item.at] += 60 * item.hold_min
            if item.section and item.closed:
                window = (-math.inf if item.start is None else item.start, item.until or math.inf)
                self._closures[fleet.scenario.section_index[item.section]].append(window)

    def wait(self, train: int, stretch: Record, now_s: float) -> Wait | None:
        """Why the train cannot be given the first step beyond a station yet, traffic apart."""
        journey = self._fleet.journeys[train]
        name = self._fleet.ids[train]
        call, station = self._calls.of(train)[stretch["call"]], journey.route[stretch["call"]]
        hold_s = self._holds_s.get((train, station), 0.0)
        if call["stops"] or hold_s:
            if not call["stood"]:
                return Wait(f"{name} is to stop at {station}", math.inf)
            leave_s = ready_s(call) + hold_s
            # A held train is kept by this signal alone, and its authority takes one step to reach it.
            if now_s < (set_s := leave_s - (STEP_S if hold_s else SET_AHEAD_S)):
                return Wait(
                    f"{name} {'is held at' if hold_s else 'waits at'} {station} until {clock_text(leave_s)}", set_s
                )
        progress = self._calls.progress[train]
        entry_s = now_s + (stretch["start_m"] - progress["head_m"]) / max(progress["speed_ms"], 5.0)
        for from_s, until_s in self._closures.get(int(stretch["section"]), ()):
            if from_s <= entry_s and now_s < until_s:
                end = f" until {clock_text(until_s)}" if math.isfinite(until_s) else ""
                return Wait(f"{self._fleet.network.place_names[stretch['place']]} is closed{end}", until_s)
        return None
