"""Runs that a disturbance makes slow. Each takes its time in the timetable and more, whatever its target says."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from railtwin.messages.models import LiveDisturbance, Timetable
from railtwin.operations.calls import Calls
from railtwin.operations.events import DEPARTURES
from railtwin.operations.fleet import Fleet
from railtwin.operations.prayer_duties import times_of
from railtwin.scenario.model import Disturbance


class SlowRuns:
    def __init__(self, fleet: Fleet, calls: Calls, known: Iterable[Disturbance]) -> None:
        self._fleet, self._calls = fleet, calls
        self._planned_s, self.extra_s = np.zeros((2, len(calls.table)))
        """For each call, the timetable's time of the run that ends there, and what is added to it."""
        self.takes_s = np.zeros(len(calls.table))
        """For each call, the time of the run that ends there, or 0 if that is not slow."""
        for item in known:
            if item.train and item.section and item.extra_min:
                self._lengthen(fleet.scenario.train_index[item.train], item.section, 60 * item.extra_min)

    def _lengthen(self, row: int, section: tuple[str, str], by_s: float) -> None:
        for call, leg in enumerate(pairwise(self._fleet.journeys[row].route), self._calls.progress["first"][row] + 1):
            self.extra_s[call] += by_s * (set(leg) == set(section))

    def plan(self, timetable: Timetable) -> None:
        for run in timetable.runs:
            first, last = self._calls.progress[["first", "last"]][self._fleet.scenario.train_index[run.train]]
            self._planned_s[first + 1 : last + 1] = np.diff(times_of(run))[DEPARTURES]
        self._renew()

    def take(self, disturbance: LiveDisturbance, row: int) -> None:
        first, last, call = self._calls.progress[["first", "last", "call"]][row]
        if disturbance.kind == "lift":
            self.extra_s[first : last + 1] = 0
        elif disturbance.kind == "slow" and disturbance.section:
            self._lengthen(row, disturbance.section, disturbance.duration_s or 0.0)
        elif disturbance.kind == "slow":
            reached = call == first or not np.isnan(self._calls.table["arrival_s"][call])
            self.extra_s[min(call + reached, last)] += disturbance.duration_s or 0.0
        self._renew()

    def _renew(self) -> None:
        self.takes_s[:] = (self._planned_s + self.extra_s) * (self.extra_s > 0)
