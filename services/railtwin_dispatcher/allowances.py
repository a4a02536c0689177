"""Puts what operators have ordered into the times that lie ahead."""

import math
from functools import cache

import numpy as np

from railtwin.arrays import Floats, Ints, Table
from railtwin.operations.events import ARRIVALS, arrival_of, call_of, departure_of, is_arrival
from railtwin.physics.running_time import run_through
from railtwin_dispatcher.running import hindered_s, rolling_with
from railtwin_dispatcher.system import NEVER_S
from railtwin_dispatcher.traffic import Traffic
from railtwin_dispatcher.train_describer import TrainDescriber

_LEAST_STOP_S = 120.0
"""An emergency stop has no known end. Other trains are planned as if it lasted as long again, and at least this."""


class Allowances:
    def __init__(self, describer: TrainDescriber, traffic: Traffic) -> None:
        self._describer, self._instructions, self._traffic = describer, describer.instructions, traffic
        self._timetabled_s = traffic.events["gap_s"][ARRIVALS].copy()
        self._weak_runs_s = cache(self._work_out_weak_runs_s)
        self.stopped: Ints = np.zeros(0, np.int64)
        """The next event of each train that an emergency stop keeps back."""

    def lay(self, earliest_s: Floats, stops: Table, leave_s: Floats) -> None:
        """Raises `earliest_s` and the events' least times. `leave_s` is when each train has been told to leave."""
        nexts = self._describer.next_events()
        for row, freed_s in self._instructions.freed_s(self._traffic.now_s).items():
            ahead = earliest_s[nexts[row] : self._traffic.of(row).stop]
            np.maximum(ahead, freed_s, out=ahead)  # it has not overstayed while it was kept
        self._slow()
        self._hold(earliest_s, leave_s)
        self._cut_traction(earliest_s, stops, nexts)
        self._stop(earliest_s, nexts)

    def _slow(self) -> None:
        traffic, least_s = self._traffic, self._traffic.events["least_s"]
        for call, extra_s in self._instructions.slow_s.items():
            if extra_s and not traffic.events["past"][event := arrival_of(call)]:
                least_s[event] = max(least_s[event], self._timetabled_s[call] + extra_s)
                place = f"{traffic.station(event - 1)}–{traffic.station(event)}"
                traffic.disturbances[event] = f"{traffic.train(event)} loses {extra_s / 60:.3g} min in {place}"

    def _hold(self, earliest_s: Floats, leave_s: Floats) -> None:
        """A hold begins when the train is ready to leave."""
        traffic, events, seen = self._traffic, self._traffic.events, self._describer.calls.table
        for call, hold in self._instructions.holds.items():
            if events["past"][event := departure_of(call)] or not hold.lasts_s:
                continue
            ready_s = earliest_s[event]
            if not traffic.scenario.dispatch.advisory:
                ready_s = max(ready_s, leave_s[call])
            if seen["stood"][call]:
                if hold.begins_s > traffic.now_s:
                    hold.begins_s = max(ready_s, seen["arrival_s"][call] + events["least_s"][event])
                earliest_s[event] = max(ready_s, hold.begins_s + hold.lasts_s)
            else:
                earliest_s[event] = ready_s + hold.lasts_s
                if not traffic.calls["first"][call]:
                    events["gap_s"][event] = events["least_s"][event] = events["least_s"][event] + hold.lasts_s
            traffic.disturbances[event] = f"{traffic.train(event)} is held at {traffic.station(event)}"

    def _cut_traction(self, earliest_s: Floats, stops: Table, nexts: Ints) -> None:
        traffic, events, least_s = self._traffic, self._traffic.events, self._traffic.events["least_s"]
        for row, cut in self._instructions.cuts(traffic.now_s).items():
            own, coming = traffic.of(row), int(nexts[row])
            text = f"{traffic.train(own.start)} has {cut.share:.0%} of its traction"
            weak_s = self._weak_runs_s(row, cut.share, tuple(stops[traffic.calls_of(row)].tolist()))
            time_s = events["earliest_s"][coming - 1] if coming > own.start else traffic.now_s
            for event in range(max(coming, own.start + 1), own.stop - 1):
                slow_s = weak_s[call_of(event - own.start - 1)]
                if is_arrival(event):
                    traffic.disturbances[event] = text
                    if event > coming:  # the latest position on a run that has begun allows for the cut
                        least_s[event] = max(least_s[event], hindered_s(least_s[event], slow_s, cut.until_s - time_s))
                elif math.isinf(slow_s) and event <= max(coming, own.start + 1) and stops[call_of(event)]:
                    earliest_s[event], traffic.disturbances[event] = max(earliest_s[event], cut.until_s), text
                if (time_s := max(time_s + least_s[event], earliest_s[event], traffic.now_s)) >= cut.until_s:
                    break

    def _work_out_weak_runs_s(self, row: int, share: float, stops: tuple[bool, ...]) -> Floats:
        """Of each leg. It is endless from the first on which the train would stall."""
        marks_m = self._describer.calls.of(row)["mark_m"].copy()
        stops_m = np.append(marks_m[list(stops)], marks_m[-1])
        times_s = run_through(*rolling_with(self._describer.fleet, row, share), marks_m, stops_m, 0.0)[0]
        stalls = np.isinf(times_s[1:])
        return np.where(stalls, math.inf, np.diff(np.minimum(times_s, NEVER_S)))

    def guess_s(self, row: int) -> float:
        """How much longer a train's emergency stop is taken to last."""
        return max(self._traffic.now_s - self._instructions.stopped_s[row], _LEAST_STOP_S)

    def _stop(self, earliest_s: Floats, nexts: Ints) -> None:
        traffic, events, stopped = self._traffic, self._traffic.events, []
        for row in self._instructions.stopped_s:
            own, guess_s = traffic.of(row), self.guess_s(row)
            event = max(int(nexts[row]), own.start + 1)
            if event >= own.stop - 1:
                continue
            if is_arrival(event):
                events["least_s"][event] += guess_s
            elif events["past"][own.start] or earliest_s[event] < traffic.now_s + guess_s:
                earliest_s[event] = max(earliest_s[event], traffic.now_s + guess_s)
            else:
                continue  # it is not due for a while
            stopped.append(event)
            traffic.disturbances[event] = f"{traffic.train(event)} was stopped in an emergency"
        self.stopped = np.array(stopped, np.int64)
