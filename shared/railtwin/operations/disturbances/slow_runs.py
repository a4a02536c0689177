"""Runs that a disturbance makes slow. Each takes its time in the timetable and more, whatever its target says."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from railtwin.arrays import Floats, Table
from railtwin.compiled import kernel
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

    def has_lapsed(self, disturbance: LiveDisturbance) -> bool:
        """Whether a disturbance in a recap is a slow run that names no section, and so ended at the next station."""
        if disturbance.kind != "slow" or disturbance.section or disturbance.train is None:
            return False
        calls = self._calls.of(self._fleet.scenario.train_index[disturbance.train])
        return bool((calls["arrival_s"][1:] >= disturbance.time_s).any())

    def restore(self, disturbances: Iterable[LiveDisturbance]) -> None:
        """Those of a recap, once the calls have been restored from it."""
        for disturbance in disturbances:
            if disturbance.train is not None and not self.has_lapsed(disturbance):
                self.take(disturbance, self._fleet.scenario.train_index[disturbance.train])

    def _renew(self) -> None:
        self.takes_s[:] = (self._planned_s + self.extra_s) * (self.extra_s > 0)


@kernel
def slow_run_ends_s(calls: Table, takes_s: Floats, call: int) -> float:
    """When the slow run to a call is to end. A train that leaves early gains nothing by it."""
    return float(max(calls[call - 1].departure_s, calls[call - 1].planned_departure_s) + takes_s[call])
