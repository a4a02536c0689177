"""Blocking times: from when the interlocking is asked for each stretch until the tail has released it.

How a train spends the slack of a leg is up to its driver. So a start is counted on from the departure before it, and an
end back from the arrival after it, both at flat-out speed. A timetable that keeps these apart never meets a red signal.
"""

import math

import numpy as np

from railtwin.infrastructure.network import SET_AHEAD_S
from railtwin.infrastructure.throats import ThroatRoute
from railtwin.operations.blocking_times import asking_points_m
from railtwin.operations.flat_out import FlatOut
from railtwin.scenario.model import Scenario
from railtwin_timetabler.occupation import on_section
from railtwin_timetabler.problem import Moment, Occupation, Stay

_MARGIN_S = 20
"""For two trains that each keep time only to some seconds."""
_SLOWER = 1.3
"""The most by which a train near a station is taken to be slower than flat out."""
_NEAR_M = 2000.0


class BlockingTimes:
    def __init__(self, scenario: Scenario, run: FlatOut) -> None:
        self._scenario, self._run, self._route = scenario, run, run.journey.route
        stretches = run.journey.stretches
        asks_m = asking_points_m(run, stretches["halt_m"][:-1]).tolist()
        origin = Moment(1, -math.ceil(SET_AHEAD_S) - _MARGIN_S)
        self._taken = [origin, *map(self._taken_at, stretches["call"][:-1].tolist(), asks_m)]
        self._released = [self._released_at(end_m + run.journey.stock.length_m) for end_m in stretches["end_m"]]
        self._stations: list[int] = np.flatnonzero(stretches["section"] < 0).tolist()

    def _taken_at(self, call: int, asks_m: float) -> Moment:
        run, mark_m = self._run, self._run.marks_m[call]
        if asks_m > mark_m:
            offset_s = run.seconds(mark_m, asks_m)
        else:
            offset_s = -SET_AHEAD_S - (0 if run.stops[call] else _SLOWER * run.seconds(asks_m, mark_m))
        return Moment(2 * call + 1, math.floor(offset_s) - _MARGIN_S)

    def _released_at(self, head_m: float) -> Moment:
        run, marks_m = self._run, self._run.marks_m
        if head_m >= marks_m[-1]:
            return Moment(2 * len(marks_m) - 2, 1)
        call = max(int(np.searchsorted(marks_m, head_m)) - 1, 0)
        leg_m = marks_m[call + 1] - marks_m[call]
        if head_m - marks_m[call] < min(_NEAR_M, leg_m / 2):
            # Just past a station the departure is the better guide, as if from rest.
            leaving_s = run.from_rest_s(call, head_m, leg_m / run.runs_s[call] / _SLOWER)
            if math.isfinite(leaving_s):
                return Moment(2 * call + 1, math.ceil(leaving_s))
        return Moment(2 * call + 2, -math.floor(run.seconds(head_m, marks_m[call + 1])))

    def stays(self) -> tuple[Stay, ...]:
        calls = zip(self._route, self._stations, strict=True)
        return tuple(Stay(station, self._taken[step], self._released[step]) for station, step in calls)

    def occupations(self, throats: dict[ThroatRoute, list[ThroatRoute]]) -> tuple[Occupation, ...]:
        found = []
        for call, leg in enumerate(self._scenario.legs(self._route)):
            found.append(self._on_section(call, leg))
            leaving, arriving = (ThroatRoute(self._route[call + inward], leg[0], inward) for inward in (False, True))
            for route, step in ((leaving, self._stations[call] + 1), (arriving, self._stations[call + 1])):
                # Within one section, the blocks keep trains apart already.
                if rivals := tuple(other for other in throats[route] if other.section != route.section):
                    span = (self._taken[step],), (self._released[step - 1],)
                    found.append(Occupation(route, rivals, *span, f"the throat of {route.station}"))
        return tuple(found)

    def _on_section(self, call: int, leg: tuple[int, bool]) -> Occupation:
        run, headway_s = self._run, round(60 * self._scenario.headway_min)
        steps = range(self._stations[call] + 1, self._stations[call + 1])
        entries_s = [
            math.floor(run.seconds(run.marks_m[call], run.journey.stretches["start_m"][step])) for step in steps
        ]
        entries_s[0] = 0  # headways count from departure to arrival at the ends of a section, as planners count them
        starts = [
            Moment(2 * call + 1, min(self._taken[step].offset_s, entry_s - headway_s))
            for step, entry_s in zip(steps, entries_s, strict=True)
        ]
        ends = [self._released[step] for step in steps]
        ends[-1] = max(ends[-1], Moment(2 * call + 2, 0))
        return on_section(self._scenario, leg, starts, ends)
