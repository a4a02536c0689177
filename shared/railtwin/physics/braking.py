"""The braking curve: how fast a train may be, given every limit ahead and the place where it must stop.

A curve stores deceleration integrated over distance, `work`. Braking from x to a target then allows
v² = target speed² + 2 (work at target - work at x), whatever gradients lie between.
"""

import math

import numpy as np

from railtwin.arrays import Floats, Table, layout
from railtwin.compiled import kernel
from railtwin.physics.course import row_at, rows_at
from railtwin.scenario.stock import Stock
from railtwin.units import GRAVITY_MS2

CURVE = layout(
    start_m=float,
    limit_ms=float,
    deceleration_ms2=float,
    work=float,
    tightest=float,  # the least of limit² + 2 work over all later segments
)

LEAST_DECELERATION_MS2 = 0.01
"""A train whose brakes do less than this on some descent is refused."""
DRIVING_MARGIN_MS = 0.5
"""How far below a limit a train is driven."""


def service_deceleration_ms2(course: Table, stock: Stock) -> Floats:
    """What the service brake achieves in each segment. Descents count against it; climbs and drag earn nothing."""
    gravity_ms2 = GRAVITY_MS2 * np.minimum(course["least_rise"], 0) / stock.rotating_mass
    return np.asarray(np.minimum(stock.service_brake_ms2 + gravity_ms2, stock.max_deceleration_ms2 or math.inf))


def protection_curve(course: Table, stock: Stock) -> Table:
    """The curve that a train must never cross."""
    return _curve(course, course["limit_ms"], np.minimum(0.9 * service_deceleration_ms2(course, stock), 0.85))


def driving_curve(course: Table, stock: Stock) -> Table:
    """The curve that a train is driven to, far enough inside protection's to leave room for control error."""
    limit_ms = np.maximum(course["limit_ms"] - DRIVING_MARGIN_MS, course["limit_ms"] / 2)
    return _curve(course, limit_ms, np.minimum(0.75 * service_deceleration_ms2(course, stock), 0.7))


def with_gentler_braking(curve: Table, share: float) -> Table:
    return _curve(curve, curve["limit_ms"], share * curve["deceleration_ms2"])


def _curve(course: Table, limit_ms: Floats, deceleration_ms2: Floats) -> Table:
    curve = np.zeros(len(course), CURVE)
    curve["start_m"] = course["start_m"]
    curve["limit_ms"] = limit_ms
    curve["deceleration_ms2"] = deceleration_ms2
    curve["work"][1:] = np.cumsum(deceleration_ms2[:-1] * np.diff(course["start_m"]))
    onward = np.append((limit_ms**2 + 2 * curve["work"])[1:], np.inf)
    curve["tightest"] = np.minimum.accumulate(onward[::-1])[::-1]
    return curve


def braking_work(curve: Table, at_m: Floats) -> Floats:
    rows = rows_at(curve, at_m)
    return np.asarray(rows["work"] + rows["deceleration_ms2"] * (at_m - rows["start_m"]))


@kernel
def _work_at(curve: Table, index: int, at_m: float) -> float:
    work: float = curve[index].work + curve[index].deceleration_ms2 * (at_m - curve[index].start_m)
    return work


@kernel
def approach_speed_ms(curve: Table, head_m: float, target_m: float, target_ms: float) -> float:
    """The speed from which a train can slow to `target_ms` by `target_m`."""
    room = _work_at(curve, row_at(curve, target_m), target_m) - _work_at(curve, row_at(curve, head_m), head_m)
    return math.sqrt(target_ms * target_ms + 2 * max(room, 0.0))


@kernel
def permitted_speed_ms(curve: Table, head_m: float, stop_m: float) -> float:
    """The speed that keeps the limit under the train, every limit ahead, and a stop at `stop_m`."""
    index = row_at(curve, head_m)
    tightest = min(curve[index].tightest, 2 * _work_at(curve, row_at(curve, stop_m), stop_m))
    speed_ms: float = min(curve[index].limit_ms, math.sqrt(max(tightest - 2 * _work_at(curve, index, head_m), 0.0)))
    return speed_ms
