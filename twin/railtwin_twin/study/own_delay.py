"""The delay that each train would have with the railway to itself: flat out, and keeping its timetable's stops."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from railtwin.messages.models import Timetable
from railtwin.operations.calls import Calls
from railtwin.operations.fleet import Fleet
from railtwin.physics.running_time import run_between
from railtwin.scenario.model import Disturbance
from railtwin.units import KMH

_STRIDE_M = 100.0
_STANDING_S = 10.0
_HOPELESS_S = 7 * 86400.0


def own_delays_s(fleet: Fleet, timetable: Timetable) -> list[float]:
    calls = Calls(fleet)
    calls.plan(timetable)
    delays_s = []
    for row in range(len(fleet)):
        *_, (_, arrives_s) = legs_alone(fleet, row, calls, fleet.scenario.disturbances)
        delays_s.append(float(max(arrives_s - calls.of(row)["planned_arrival_s"][-1], 0.0)))
    return delays_s


def legs_alone(
    fleet: Fleet, row: int, all_calls: Calls, disturbances: Sequence[Disturbance]
) -> Iterator[tuple[float, float]]:
    """When the train leaves each station, which is never before its time, and when it reaches the next."""
    calls, route = all_calls.of(row), fleet.journeys[row].route
    disturbances = [item for item in disturbances if item.train in (None, fleet.ids[row])]
    now_s, speed_ms = -math.inf, 0.0
    for leg, (here, there) in enumerate(pairwise(calls)):
        met = [item for item in disturbances if item.section is None or set(item.section) == set(route[leg : leg + 2])]
        leaves_s = max(now_s + here["min_dwell_s"], here["planned_departure_s"])
        leaves_s += sum(60 * (item.hold_min or 0) for item in met if item.at == route[leg])
        for item in sorted((item for item in met if item.closed), key=lambda item: item.start or 0):
            leaves_s = (item.until or _HOPELESS_S) if _is_on(item, leaves_s) else leaves_s
        span_m = here["mark_m"], there["mark_m"], here["next_stop_m"]
        now_s, speed_ms = _run(fleet, row, span_m, leaves_s, speed_ms, met)
        if extra_s := sum(60 * (item.extra_min or 0) for item in met):
            now_s = max(now_s, leaves_s + there["planned_arrival_s"] - here["planned_departure_s"] + extra_s)
        yield float(leaves_s), float(now_s)


def _is_on(item: Disturbance, now_s: float) -> bool:
    return (item.start or 0.0) <= now_s < (item.until or _HOPELESS_S)


def _run(
    fleet: Fleet, row: int, span_m: tuple[float, float, float], now_s: float, speed_ms: float, met: list[Disturbance]
) -> tuple[float, float]:
    """`span_m` is from, to, and the next stop."""
    (head_m, end_m, stop_m), (stock, course, driving) = span_m, fleet.rolling(row)
    timed = [item for item in met if item.speed_kmh or item.traction_percent is not None]
    while head_m < end_m and now_s < _HOPELESS_S:
        timed = [item for item in timed if now_s < (item.until or math.inf)]
        on = [item for item in timed if _is_on(item, now_s)]
        top_ms = min((item.speed_kmh * KMH for item in on if item.speed_kmh), default=math.inf)
        weak = np.array([stock])
        for force in ("max_force_n", "power_w", "curve_n"):
            weak[force] *= max(
                min((i.traction_percent / 100 for i in on if i.traction_percent is not None), default=1), 1e-9
            )
        next_m = min(head_m + _STRIDE_M, end_m) if timed else end_m
        time_s, speed_ms = run_between(weak[0], course, driving, head_m, min(speed_ms, top_ms), next_m, stop_m, top_ms)
        if math.isinf(time_s) and not on:
            return _HOPELESS_S, 0.0
        head_m, now_s = (head_m, now_s + _STANDING_S) if math.isinf(time_s) else (next_m, now_s + time_s)
    return now_s, speed_ms
