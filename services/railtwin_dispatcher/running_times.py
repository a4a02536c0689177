"""What a train can do on the tracks and lines that it is expected to take."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from railtwin.arrays import Floats
from railtwin.operations.flat_out import Performance
from railtwin.operations.fleet import Fleet
from railtwin.physics.braking import driving_curve
from railtwin.physics.course import lay_course


class Limit(NamedTuple):
    """In the station of one of a train's calls, or else on the line beyond it."""

    call: int
    on_the_line: bool
    limit_ms: float


class _LimitedPerformance(Performance):
    def __init__(self, fleet: Fleet, row: int, traction: float, limits: tuple[Limit, ...]) -> None:
        super().__init__(fleet, row, traction)
        line, stretches = fleet.network.line(self.journey.route), self.journey.stretches
        edges_m = [edge for pair in stretches[stretches["section"] < 0][["start_m", "end_m"]].tolist() for edge in pair]
        capped = line.limits_ms
        for call, on_the_line, limit_ms in limits:
            capped = capped.capped(edges_m[2 * call + on_the_line], edges_m[2 * call + on_the_line + 1], limit_ms)
        self.course = lay_course(replace(line, limits_ms=capped), self.journey.stock)
        self.driving = driving_curve(self.course, self.journey.stock)
        self._train = self._train[0], self.course, self.driving


class RunningTimes:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._limited = fleet, lru_cache(1024)(_LimitedPerformance)
        self._like = {journey: row for row, journey in enumerate(fleet.journeys)}
        self._in_and_out_s: dict[object, Floats] = {}
        self.limits: list[tuple[Limit, ...]] = [()] * len(fleet)
        """For each train."""

    def in_and_out_s(self, row: int) -> Floats:
        """For each call, from rest: the time from the home signal to a stop, and from there until the tail is out."""
        if (key := (self._fleet.journeys[row], self.limits[row])) not in self._in_and_out_s:
            train, stretches = self.of(row), key[0].stretches
            stations, end_m = np.flatnonzero(stretches["section"] < 0), stretches["halt_m"][-1]
            times_s = np.zeros((len(stations), 2))
            for call, step in enumerate(stations.tolist()):
                mark_m, out_m = stretches["halt_m"][step], stretches["end_m"][step] + key[0].stock.length_m
                if call:
                    times_s[call, 0] = train.run(stretches["halt_m"][step - 1], 0.0, mark_m, mark_m)[0]
                if mark_m < end_m:
                    times_s[call, 1] = train.run(mark_m, 0.0, min(out_m, end_m), end_m)[0]
            self._in_and_out_s[key] = np.where(np.isfinite(times_s), times_s, 0.0)
        return self._in_and_out_s[key]

    def of(self, row: int, traction: float = 1.0) -> Performance:
        if not self.limits[row]:
            return Performance(self._fleet, row, traction)
        return self._limited(self._fleet, self._like[self._fleet.journeys[row]], traction, self.limits[row])
