"""The delay that each train would have with the railway to itself: flat out, and keeping its timetable's stops."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from railtwin.messages.models import SectionNotice, Timetable
from railtwin.operations.calls import Calls
from railtwin.operations.disturbances.holds import Holds
from railtwin.operations.disturbances.slow_runs import SlowRuns
from railtwin.operations.disturbances.temporary_restrictions import TemporaryRestrictions
from railtwin.operations.disturbances.traction_losses import TractionLosses
from railtwin.operations.flat_out import Performance
from railtwin.operations.fleet import Fleet
from railtwin.operations.restrictions import restrictions_among
from railtwin.scenario.model import Disturbance

_STRIDE_M = 100.0
_STANDING_S = 10.0
_HOPELESS_S = 7 * 86400.0


def own_delays_s(fleet: Fleet, timetable: Timetable) -> list[float]:
    alone, delays_s = TrainsAlone(fleet, timetable, fleet.scenario.disturbances), []
    for row in range(len(fleet)):
        *_, (_, arrives_s) = alone.legs(row)
        delays_s.append(float(max(arrives_s - alone.calls.of(row)["planned_arrival_s"][-1], 0.0)))
    return delays_s


class TrainsAlone:
    """Each train meets these disturbances, and no other train."""

    def __init__(self, fleet: Fleet, timetable: Timetable, disturbances: Sequence[Disturbance]) -> None:
        self._fleet, self._disturbances, self.calls = fleet, disturbances, Calls(fleet)
        self.calls.plan(timetable)
        self._slow_runs = SlowRuns(fleet, self.calls, disturbances)
        self._slow_runs.plan(timetable)
        self._restrictions, self._limits = TemporaryRestrictions(fleet, disturbances), restrictions_among(disturbances)

    def legs(self, row: int) -> Iterator[tuple[float, float]]:
        """When the train leaves each station, which is never before its time, and when it reaches the next."""
        fleet, route = self._fleet, self._fleet.journeys[row].route
        own = [item for item in self._disturbances if item.train == fleet.ids[row]]
        holds, losses = Holds(fleet, self.calls, own), TractionLosses(fleet.scenario, own)
        takes_s = self._slow_runs.takes_s[self.calls.progress["first"][row] + 1 :]
        now_s, speed_ms = -math.inf, 0.0
        for leg, (here, there) in enumerate(pairwise(self.calls.of(row))):
            section = fleet.scenario.section_index[route[leg], route[leg + 1]]
            leaves_s = max(now_s + here["min_dwell_s"], here["planned_departure_s"])
            if hold := holds.at(row, route[leg]):
                leaves_s = hold.ends_s(leaves_s, leaves_s)
            for closure in sorted(
                self._restrictions.closures(route[leg], route[leg + 1]), key=lambda closure: closure.from_s or 0
            ):
                leaves_s = (closure.until_s or _HOPELESS_S) if _is_on(closure, leaves_s) else leaves_s
            span_m = here["mark_m"], there["mark_m"], here["next_stop_m"]
            now_s, speed_ms = self._run(row, section, span_m, leaves_s, speed_ms, losses)
            now_s = max(now_s, leaves_s + takes_s[leg])
            yield float(leaves_s), float(now_s)

    def _run(
        self,
        row: int,
        section: int,
        span_m: tuple[float, float, float],
        now_s: float,
        speed_ms: float,
        losses: TractionLosses,
    ) -> tuple[float, float]:
        """`span_m` is from, to, and the next stop."""
        head_m, end_m, stop_m = span_m
        limits = [item for item in self._limits if self._fleet.scenario.section_index[item.section] == section]
        while head_m < end_m and now_s < _HOPELESS_S:
            limits = [item for item in limits if now_s < (item.until_s or math.inf)]
            top_ms = min((item.limit_ms for item in limits if _is_on(item, now_s)), default=math.inf)
            traction = float(losses.shares(now_s)[0][row])
            changes = bool(limits) or math.isfinite(losses.changes_s)
            next_m = min(head_m + _STRIDE_M, end_m) if changes else end_m
            train = Performance(self._fleet, row, traction)
            time_s, speed_ms = train.run(head_m, min(speed_ms, top_ms), next_m, stop_m, top_ms)
            if math.isinf(time_s) and not changes:
                return _HOPELESS_S, 0.0
            head_m, now_s = (head_m, now_s + _STANDING_S) if math.isinf(time_s) else (next_m, now_s + time_s)
        return now_s, speed_ms


def _is_on(item: SectionNotice, now_s: float) -> bool:
    return (item.from_s or 0.0) <= now_s < (item.until_s or _HOPELESS_S)
