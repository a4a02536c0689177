"""The braking curve: how fast a train may be, given every limit ahead and the place where it must stop.

A curve stores deceleration integrated over distance, `work`. Braking from x to a target then allows
v² = target speed² + 2 (work at target - work at x), whatever gradients lie between.
"""

import math
from typing import NamedTuple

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
CLOSE_MARGIN_MS = 0.1
"""The same under a permanent limit, for stock that states its driving brake rate."""

_DRIVING_MS2, _DRIVING_SHARE = 0.7, 0.75
_PROTECTION_MS2, _PROTECTION_SHARE = 0.85, 0.9
"""Each curve's deceleration, and its share of the service brake's, for stock that states no rate."""
_CLOSEST_SHARE = 0.98
"""The most of protection's deceleration that a driver counts on."""
_JERK_MS3, _FIRMEST_MS2, _INTERVENTION_MS2 = 0.8, 0.9, 0.95


class Style(NamedTuple):
    """How a kind of stock is driven."""

    closely: bool
    """It states its driving brake rate, and keeps small margins."""
    jerk_ms3: float
    """The quickest change of acceleration outside an emergency."""
    firmest_ms2: float
    """The most that its driver asks of the brake."""
    intervention_ms2: float
    """The most that protection asks of the service brake, which is more than its curve anywhere."""


def style_of(stock: Stock) -> Style:
    rate_ms2 = min(stock.driving_brake_ms2 or 0.0, stock.service_brake_ms2)
    scale = max(rate_ms2 / _DRIVING_MS2, 1.0)
    return Style(rate_ms2 > 0, max(_JERK_MS3, rate_ms2), scale * _FIRMEST_MS2, scale * _INTERVENTION_MS2)


def _deceleration_ms2(course: Table, stock: Stock, brake_ms2: float) -> Floats:
    """Descents and low adhesion count against a brake; climbs and drag earn nothing."""
    gravity_ms2 = GRAVITY_MS2 * np.minimum(course["least_rise"], 0) / stock.rotating_mass
    adhesion = np.maximum(course["adhesion"], least_adhesion(course, stock))  # no curve can be laid for less
    return np.asarray(np.minimum(brake_ms2, GRAVITY_MS2 * adhesion / stock.rotating_mass) + gravity_ms2)


def least_adhesion(course: Table, stock: Stock) -> Floats:
    """In each segment, the least on which the brake holds the train."""
    return np.asarray(LEAST_DECELERATION_MS2 * stock.rotating_mass / GRAVITY_MS2 - np.minimum(course["least_rise"], 0))


def service_deceleration_ms2(course: Table, stock: Stock) -> Floats:
    """What the service brake achieves in each segment."""
    return np.minimum(_deceleration_ms2(course, stock, stock.service_brake_ms2), stock.max_deceleration_ms2 or math.inf)


def _driving_ms2(course: Table, stock: Stock) -> Floats:
    service_ms2 = service_deceleration_ms2(course, stock)
    usual_ms2 = _DRIVING_SHARE * service_ms2
    if stock.driving_brake_ms2 is None:
        return np.minimum(usual_ms2, _DRIVING_MS2)
    # Protection may count on the whole service brake only where the emergency brake still has something in hand.
    most_ms2 = np.minimum(service_ms2, _PROTECTION_SHARE * _deceleration_ms2(course, stock, stock.emergency_ms2))
    return np.minimum(
        np.where(np.isinf(course["adhesion"]), _CLOSEST_SHARE * most_ms2, usual_ms2), stock.driving_brake_ms2
    )


def protection_curve(course: Table, stock: Stock) -> Table:
    """The curve that a train must never cross."""
    driving_ms2 = _driving_ms2(course, stock)
    wanted_ms2 = _PROTECTION_MS2 * np.maximum(driving_ms2 / _DRIVING_MS2, 1)
    usual_ms2 = np.minimum(_PROTECTION_SHARE * service_deceleration_ms2(course, stock), wanted_ms2)
    return _curve(course, course["limit_ms"], np.maximum(usual_ms2, driving_ms2 / _CLOSEST_SHARE))


def driving_curve(course: Table, stock: Stock) -> Table:
    """The curve that a train is driven to, far enough inside protection's to leave room for control error."""
    limit_ms = np.maximum(course["limit_ms"] - driving_margin_ms(stock), course["limit_ms"] / 2)
    return _curve(course, limit_ms, _driving_ms2(course, stock))


def driving_margin_ms(stock: Stock) -> float:
    """Under a permanent limit."""
    return CLOSE_MARGIN_MS if stock.driving_brake_ms2 else DRIVING_MARGIN_MS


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
