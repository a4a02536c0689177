"""Puts the delays that operators have ordered into the times that lie ahead."""

import math
from functools import cache

import numpy as np

from railtwin.arrays import Floats, Ints, Table
from railtwin.operations.events import arrival_of, call_of, departure_of, is_arrival
from railtwin.operations.flat_out import hindered_s
from railtwin_dispatcher.system import NEVER_S
from railtwin_dispatcher.traffic import Traffic
from railtwin_dispatcher.train_describer import TrainDescriber

_LEAST_STOP_S = 120.0
"""An emergency stop has no known end. Other trains are planned as if it lasted as long again, and at least this."""


class PrimaryDelays:
    def __init__(self, describer: TrainDescriber, traffic: Traffic) -> None:
        self._describer, self._instructions, self._traffic = describer, describer.instructions, traffic
        self._weak_runs_s = cache(self._work_out_weak_runs_s)
        self.stopped: Ints = np.zeros(0, np.int64)
        """The next event of each train that an emergency stop keeps back."""

    def apply(self, earliest_s: Floats, stops: Table, leave_s: Floats) -> None:
        """Raises `earliest_s` and the events' least times. `leave_s` is when each train has been told to leave."""
        nexts = self._describer.next_events()
        for row, freed_s in self._instructions.freed_s(self._traffic.now_s).items():
            ahead = earliest_s[nexts[row] : self._traffic.of(row).stop]
            np.maximum(ahead, freed_s, out=ahead)  # it has not overstayed while it was kept
        self._slow()
        self._hold(earliest_s, leave_s)
        self._lose_traction(earliest_s, stops, nexts)
        self._stop(earliest_s, nexts)

    def _slow(self) -> None:
        traffic, least_s, slow = self._traffic, self._traffic.events["least_s"], self._instructions.slow_runs
        for call in np.flatnonzero(slow.extra_s).tolist():
            if not traffic.events["past"][event := arrival_of(call)]:
                least_s[event] = max(least_s[event], slow.takes_s[call])
                place, extra_s = f"{traffic.station(event - 1)}–{traffic.station(event)}", slow.extra_s[call]
                traffic.delay_causes[event] = f"{traffic.train(event)} loses {extra_s / 60:.3g} min in {place}"

    def _hold(self, earliest_s: Floats, leave_s: Floats) -> None:
        """A hold begins when the train is ready to leave."""
        traffic, events, seen = self._traffic, self._traffic.events, self._describer.calls.table
        for call, hold in self._instructions.holds.by_call():
            if events["past"][event := departure_of(call)]:
                continue
            ready_s = earliest_s[event]
            if not traffic.scenario.dispatch.advisory:
                ready_s = max(ready_s, leave_s[call])
            if seen["stood"][call]:
                ready_s = max(ready_s, seen["arrival_s"][call] + events["least_s"][event])
                earliest_s[event] = hold.ends_s(ready_s, traffic.now_s)
            else:
                earliest_s[event] = ready_s + hold.lasts_s
                if not traffic.calls["first"][call] or traffic.calls["formed_by"][call] >= 0:
                    events["gap_s"][event] = events["least_s"][event] = events["least_s"][event] + hold.lasts_s
            traffic.delay_causes[event] = f"{traffic.train(event)} is held at {traffic.station(event)}"

    def _lose_traction(self, earliest_s: Floats, stops: Table, nexts: Ints) -> None:
        traffic, events, least_s = self._traffic, self._traffic.events, self._traffic.events["least_s"]
        for row, loss in self._instructions.traction_losses.deepest(traffic.now_s).items():
            own, coming, until_s = traffic.of(row), int(nexts[row]), min(loss.until_s, NEVER_S)
            text = f"{traffic.train(own.start)} has {loss.share:.0%} of its traction"
            limits = self._describer.running_times.limits[row]
            weak_s = self._weak_runs_s(row, loss.share, tuple(stops[traffic.calls_of(row)].tolist()), limits)
            time_s = events["earliest_s"][coming - 1] if coming > own.start else traffic.now_s
            for event in range(max(coming, own.start + 1), own.stop - 1):
                slow_s = weak_s[call_of(event - own.start - 1)]
                if is_arrival(event):
                    traffic.delay_causes[event] = text
                    if event > coming:  # the latest position on a run that has begun allows for the loss
                        least_s[event] = max(least_s[event], hindered_s(least_s[event], slow_s, until_s - time_s))
                elif math.isinf(slow_s) and event <= max(coming, own.start + 1) and stops[call_of(event)]:
                    earliest_s[event], traffic.delay_causes[event] = max(earliest_s[event], until_s), text
                if (time_s := max(time_s + least_s[event], earliest_s[event], traffic.now_s)) >= until_s:
                    break

    def _work_out_weak_runs_s(self, row: int, share: float, stops: tuple[bool, ...], _limits: object) -> Floats:
        """`_limits` keeps the answers for different tracks apart in the cache."""
        return self._describer.running_times.of(row, share).legs_s(stops)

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
            traffic.delay_causes[event] = f"{traffic.train(event)} was stopped in an emergency"
        self.stopped = np.array(stopped, np.int64)
