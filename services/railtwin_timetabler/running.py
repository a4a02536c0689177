"""A train's flat-out run along its route, and what further stops would cost it."""

import math

import numpy as np

from railtwin.arrays import Floats
from railtwin.infrastructure.network import NOTICE_M, NOTICE_S
from railtwin.operations.fleet import Fleet
from railtwin.physics.braking import braking_work
from railtwin.physics.running_time import run_between, run_through

_SAMPLE_M = 100.0
_MOST_LEGS_TO_RECOVER = 8


class FlatOut:
    def __init__(self, fleet: Fleet, row: int, stops: tuple[bool, ...]) -> None:
        self.journey, self._train = fleet.journeys[row], fleet.rolling(row)
        self.driving = self._train[2]
        self.stops = stops
        stretches = self.journey.stretches
        self.marks_m: Floats = stretches["halt_m"][stretches["section"] < 0]
        self._stops_m = self.marks_m[np.array(stops)]
        samples_m = np.arange(self.marks_m[0], self.marks_m[-1], _SAMPLE_M)
        clear_of_marks = np.abs(self.marks_m[np.searchsorted(self.marks_m, samples_m)] - samples_m) > 1
        self.at_m = np.union1d(samples_m[clear_of_marks], self.marks_m)
        self.time_s, self.speed_ms = run_through(*self._train, self.at_m, self._stops_m, 0.0)
        self._marks = np.searchsorted(self.at_m, self.marks_m)

    @property
    def stall_m(self) -> float | None:
        return None if math.isfinite(self.time_s[-1]) else float(self.at_m[np.isinf(self.time_s).argmax()])

    def crawl_on(self) -> None:
        """Give a train that will stall times all the same, so that a run can show where."""
        slowest_ms = self._train[1]["limit_ms"].min()
        self.time_s = (self.at_m - self.at_m[0]) / slowest_ms

    @property
    def runs_s(self) -> Floats:
        return np.diff(self.time_s[self._marks])

    def seconds(self, from_m: float, to_m: float) -> float:
        from_s, to_s = np.interp([from_m, to_m], self.at_m, self.time_s)
        return float(to_s - from_s)

    def asking_points_m(self, halts_m: Floats) -> Floats:
        """Where the train asks for more, when its authority would have it halt at each of these."""
        reach = braking_work(self.driving, self.at_m + NOTICE_S * self.speed_ms + NOTICE_M) + self.speed_ms**2 / 2
        asks = np.searchsorted(np.maximum.accumulate(reach), braking_work(self.driving, halts_m))
        return self.at_m[np.maximum(asks - 1, 0)]

    def from_rest_s(self, call: int, to_m: float, cruise_ms: float) -> float:
        stop_m = self._stops_m[np.searchsorted(self._stops_m, to_m)]
        return run_between(*self._train, self.marks_m[call], 0.0, to_m, stop_m, cruise_ms)[0]

    def stop_losses_s(self, call: int) -> dict[int, float] | None:
        """What braking for one more stop, and starting again, adds to each leg. None if it could not start."""
        first, last = max(call - 2, 0), min(call + _MOST_LEGS_TO_RECOVER, len(self.marks_m) - 1)
        marks = self._marks[first : last + 1]
        stops_m = np.union1d(self._stops_m, self.marks_m[call])
        time_s, _ = run_through(*self._train, self.at_m[marks[0] : marks[-1] + 1], stops_m, self.speed_ms[marks[0]])
        if math.isinf(time_s[-1]):
            return None
        losses_s = np.diff(time_s[marks - marks[0]] - self.time_s[marks])
        return {leg: loss_s for leg, loss_s in enumerate(losses_s.tolist(), first) if loss_s > 0.5}
