"""Folds minor stations into the run between two main ones, and shares a speed-up back out."""

from collections import Counter

import numpy as np

from railtwin.arrays import Floats, Table
from railtwin.operations.events import ARRIVALS, DEPARTURES, EVENTS_PER_CALL
from railtwin.scenario.model import Scenario
from railtwin_dispatcher.recovery import loosest_s
from railtwin_dispatcher.system import Kind, System

_SAME_S = 0.5


def main_stations(scenario: Scenario) -> list[bool]:
    """Junctions, ends, places of connection, and wherever one train can wait for another and block no line."""
    lines, single = Counter[str](), set[str]()
    for section in scenario.sections:
        lines.update((section.start, section.end))
        single.update((section.start, section.end) * (section.tracks == 1))
    changes = {connection.at for connection in scenario.connections}
    return [
        lines[station.id] != 2 or station.id in changes or station.tracks > (1 if station.id in single else 2)
        for station in scenario.stations
    ]


def share_out(saving_s: float, runs_s: Floats, most_s: Floats) -> Floats:
    """In proportion to running time. What one run cannot take goes to the others."""
    shares_s, left_s = np.zeros(len(runs_s)), runs_s.sum()
    for run in np.argsort(most_s / runs_s).tolist():
        shares_s[run] = min(saving_s * runs_s[run] / left_s, most_s[run])
        saving_s, left_s = saving_s - shares_s[run], left_s - runs_s[run]
    return shares_s


class ReducedSystem:
    """`system` is the whole one without the calls that are minor, and without the arcs that cannot bind.

    Running times add up, and minor dwells with them. A minor station stays if, as trains now run, one could be held
    there by another, by the timetable or by a prayer, or if its delay has a price.
    """

    def __init__(self, whole: System, minor_calls: Table) -> None:
        self._whole, arcs, events = whole, whole.arcs, whole.events
        earlier, later, planned_s = arcs["earlier"], arcs["later"], events["planned_s"]
        own = arcs["kind"] <= Kind.DWELL
        slowest_s, soonest_s = whole.forecast().times_s, whole.forecast(loosest_s(whole)).times_s
        needed = own | (slowest_s[earlier] + arcs["gap_s"] > soonest_s[later])
        into = np.full(len(events) + 1, -1)
        into[later[own]] = np.flatnonzero(own)
        plain = (into[:-1] >= 0) & (into[1:] >= 0) & (events["delay_cost"] == 0) & np.isinf(events["latest_s"])
        plain &= events["earliest_s"] <= planned_s
        strays_s = arcs["gap_s"] - (planned_s[later] - planned_s[earlier])
        plain[earlier[own & (strays_s > _SAME_S)]] = False  # time cannot be made up before it is lost
        plain[later[own & (strays_s < -_SAME_S)]] = False
        plain[earlier[needed & ~own]] = plain[later[needed & ~own]] = False
        folded = np.repeat(minor_calls & plain[ARRIVALS] & plain[DEPARTURES], EVENTS_PER_CALL)

        self._kept = np.flatnonzero(needed & ~folded[later])
        reduced = arcs[self._kept]
        self._parts: dict[int, Table] = {}
        starts = np.maximum.accumulate(np.where(folded, 0, np.arange(len(events))))
        for index in np.flatnonzero(folded[reduced["earlier"]]).tolist():
            arc = reduced[index]
            arc["earlier"] = starts[arc["earlier"]]
            parts = into[arc["earlier"] + 1 : arc["later"] + 1]
            self._parts[index] = runs = parts[arcs["kind"][parts] == Kind.RUN]
            runs_s = np.maximum(arcs["gap_s"][runs], 1.0)
            arc["gap_s"], arc["least_s"] = arcs["gap_s"][parts].sum(), arcs["least_s"][parts].sum()
            arc["cost"] = arcs["cost"][runs] @ (runs_s / runs_s.sum()) ** 2
        number = np.cumsum(~folded) - 1
        reduced["earlier"], reduced["later"] = number[reduced["earlier"]], number[reduced["later"]]
        self.system = System(events[~folded], reduced, whole.weights)

    def expand(self, savings_s: Floats) -> Floats:
        """The savings on the arcs of the whole system."""
        arcs, whole_s = self._whole.arcs, np.zeros(len(self._whole.arcs))
        whole_s[self._kept] = savings_s
        for index, runs in self._parts.items():
            if savings_s[index]:
                gaps_s = arcs["gap_s"][runs]
                whole_s[runs] = share_out(savings_s[index], np.maximum(gaps_s, 1.0), gaps_s - arcs["least_s"][runs])
        return whole_s
