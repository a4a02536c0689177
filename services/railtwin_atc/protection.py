"""Train protection. It is crisp, knows nothing of who drives, and has the last word.

A command passes only if the train could follow it for its whole life and then, by the service brake alone, still stay
under the protection curve. The command before it passed the same test, so braking now is always in time.

The test allows for the time that the brake takes to build up. It also allows for low adhesion from well before that
begins, so that a train which is too fast for it has been braked by then.
"""

import math

from railtwin.arrays import Floats, Ints, Record, Table, layout
from railtwin.compiled import kernel
from railtwin.messages.catalogue import COMMAND_LIFE_S
from railtwin.messages.columns import Codes
from railtwin.messages.models import Protection
from railtwin.operations.fleet import Tables
from railtwin.operations.restrictions import restricted_speed_ms
from railtwin.physics.braking import CLOSE_MARGIN_MS, permitted_speed_ms
from railtwin.physics.course import slope_at
from railtwin.physics.forces import adhesion_over_step, advance, advance_within, build_up_n, effort_for, resistance_n
from railtwin.units import STEP_S

GUARD = layout(authority_m=float, tripped=bool, halted=bool)

_SHORT_OF_END_M = 1.0
_WARNING_MARGIN_MS = 0.2
_WARNING_S = 3.0
"""A warning says that this much more of the same effort would bring the train to the curve."""
_EMERGENCY_MARGIN_MS = 0.15


@kernel
def supervise(
    tables: Tables,
    present: Tables,
    guards: Table,
    zones: Table,
    bounds: Ints,
    rows: Ints,
    now_s: float,
    motion: tuple[Floats, Floats, Floats],
    effort: Floats,
    level: Codes,
    permitted_ms: Floats,
) -> None:
    """Overrule `effort` where needed, and fill in `level` and `permitted_ms`. `motion` is head, speed, acceleration.

    `tables` allow for the low adhesion that is soon to begin, and `present` only for that which has begun.
    """
    for index in range(len(rows)):
        row = rows[index]
        train, guard, own_zones = tables.trains[row], guards[row], zones[bounds[row] : bounds[row + 1]]
        stock, course = tables.stock[train.stock], tables.course[train.first_segment : train.end_segment]
        curve = tables.protection[train.first_segment : train.end_segment]
        head_m, speed_ms, rate_ms2 = motion[0][index], motion[1][index], motion[2][index]
        end_m = guard.authority_m - _SHORT_OF_END_M
        permitted_ms[index] = _permitted_ms(curve, own_zones, now_s, head_m, end_m)

        # Above the curve the service brake is not doing its job. The emergency brake stays on until the train stands.
        overspeed = speed_ms > permitted_ms[index] + _EMERGENCY_MARGIN_MS
        if overspeed:
            now = present.protection[present.trains[row].first_segment : present.trains[row].end_segment]
            overspeed = speed_ms > _permitted_ms(now, own_zones, now_s, head_m, end_m) + _EMERGENCY_MARGIN_MS
        guard.tripped = guard.halted or overspeed or head_m > guard.authority_m or (guard.tripped and speed_ms > 0)
        if guard.tripped:
            level[index], effort[index] = Protection.EMERGENCY.value, -1.0
        elif not is_safe(
            stock, course, curve, own_zones, now_s, (head_m, speed_ms, rate_ms2), effort[index], guard.authority_m
        ):
            firmer_ms2 = _firmer(stock, rate_ms2)
            braking = effort_for(stock, course, head_m, speed_ms, firmer_ms2, STEP_S) if speed_ms > 0 else -1.0
            level[index], effort[index] = (
                Protection.SERVICE.value,
                effort[index] if effort[index] < braking else braking,
            )
        else:
            then_m, then_ms, _ = advance(stock, course, head_m, speed_ms, effort[index], False, _WARNING_S)
            then_m += then_ms * stock.build_up_s / 2 * (effort[index] >= 0)
            soon_ms = _permitted_ms(curve, own_zones, now_s + _WARNING_S, then_m, end_m)
            near = then_ms > 0 and then_ms > soon_ms - (CLOSE_MARGIN_MS / 2 if stock.closely else _WARNING_MARGIN_MS)
            level[index] = Protection.WARNING.value if near else Protection.NORMAL.value


@kernel
def _permitted_ms(curve: Table, zones: Table, now_s: float, head_m: float, end_m: float) -> float:
    return min(permitted_speed_ms(curve, head_m, end_m), restricted_speed_ms(curve, zones, now_s, head_m, 0.0))


@kernel
def _firmer(stock: Record, rate_ms2: float) -> float:
    return float(max(rate_ms2 - stock.jerk_ms3 * STEP_S, -stock.intervention_ms2))


@kernel
def is_safe(
    stock: Record,
    course: Table,
    curve: Table,
    zones: Table,
    now_s: float,
    motion: tuple[float, float, float],
    effort: float,
    authority_m: float,
) -> bool:
    """Whether a command passes. `motion` is the train's head, speed and acceleration."""
    if not -1 <= effort <= 1:  # also false for NaN
        return False
    head_m, speed_ms, rate_ms2 = motion
    ahead_s, end_m, brake_n, in_full = 0.0, authority_m - _SHORT_OF_END_M, 0.0, False
    if stock.build_up_s > 0:  # the brake counts as applied only as far as the train's motion shows
        slope = slope_at(course, head_m - speed_ms * STEP_S / 2)
        brake_n = max(-stock.inertia_kg * rate_ms2 - resistance_n(stock, slope, speed_ms - rate_ms2 * STEP_S / 2), 0.0)
    while ahead_s < COMMAND_LIFE_S or not in_full:
        intervening = ahead_s >= COMMAND_LIFE_S
        if intervening:
            rate_ms2 = _firmer(stock, rate_ms2)
            effort = effort_for(stock, course, head_m, speed_ms, rate_ms2, STEP_S)
        mean_n, brake_n = build_up_n(stock, brake_n, effort, False, STEP_S)
        grip_n = stock.weight_n * adhesion_over_step(course, head_m, speed_ms, STEP_S)
        # Low adhesion is never counted on to hold traction back.
        after_m, after_ms, _ = advance_within(
            stock, course, head_m, speed_ms, effort, False, STEP_S, math.inf, min(mean_n, grip_n)
        )
        if not intervening:
            rate_ms2 = (after_ms - speed_ms) / STEP_S
        in_full = rate_ms2 <= -stock.intervention_ms2
        if stock.build_up_s > 0:
            in_full = (in_full and brake_n >= -effort * stock.service_n) or brake_n >= stock.service_n
            in_full = intervening and (in_full or after_ms == 0)
            rate_ms2 = (after_ms - speed_ms) / STEP_S
        ahead_s += STEP_S
        if after_m > max(end_m, head_m) or after_ms > _permitted_ms(curve, zones, now_s + ahead_s, after_m, end_m):
            return False
        head_m, speed_ms = after_m, after_ms
    return True
