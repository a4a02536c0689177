"""Train protection. It is crisp, knows nothing of who drives, and has the last word.

A command passes only if the train could follow it for its whole life and then, by the service brake alone, still stay
under the protection curve. The command before it passed the same test, so braking now is always in time.
"""

import math

from railtwin.arrays import Floats, Ints, Record, Table, layout
from railtwin.compiled import kernel
from railtwin.messages.catalogue import COMMAND_LIFE_S
from railtwin.messages.columns import Codes
from railtwin.messages.models import Protection
from railtwin.operations.fleet import Tables
from railtwin.operations.restrictions import restricted_speed_ms
from railtwin.physics.braking import permitted_speed_ms
from railtwin.physics.forces import advance, effort_for
from railtwin.units import STEP_S

GUARD = layout(authority_m=float, tripped=bool, halted=bool)

JERK_MS3 = 0.8
"""The quickest change of acceleration outside an emergency."""
_SERVICE_MS2 = 0.95
"""The most that an intervention asks for: more than any protection curve, and gentle enough to stop from."""
_SHORT_OF_END_M = 1.0
_WARNING_MARGIN_MS = 0.2
_WARNING_S = 3.0
"""A warning says that this much more of the same effort would bring the train to the curve."""
_EMERGENCY_MARGIN_MS = 0.15


@kernel
def supervise(
    tables: Tables,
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
    """Overrule `effort` where needed, and fill in `level` and `permitted_ms`. `motion` is head, speed, acceleration."""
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
        guard.tripped = guard.halted or overspeed or head_m > guard.authority_m or (guard.tripped and speed_ms > 0)
        if guard.tripped:
            level[index], effort[index] = Protection.EMERGENCY.value, -1.0
        elif not _is_safe(stock, course, curve, own_zones, now_s, head_m, speed_ms, effort[index], end_m):
            braking = effort_for(stock, course, head_m, speed_ms, _firmer(rate_ms2), STEP_S) if speed_ms > 0 else -1.0
            level[index], effort[index] = (
                Protection.SERVICE.value,
                effort[index] if effort[index] < braking else braking,
            )
        else:
            then_m, then_ms, _ = advance(stock, course, head_m, speed_ms, effort[index], False, _WARNING_S)
            soon_ms = _permitted_ms(curve, own_zones, now_s + _WARNING_S, then_m, end_m)
            near = then_ms > 0 and then_ms > soon_ms - _WARNING_MARGIN_MS
            level[index] = Protection.WARNING.value if near else Protection.NORMAL.value


@kernel
def _permitted_ms(curve: Table, zones: Table, now_s: float, head_m: float, end_m: float) -> float:
    return min(permitted_speed_ms(curve, head_m, end_m), restricted_speed_ms(curve, zones, now_s, head_m, 0.0))


@kernel
def _firmer(rate_ms2: float) -> float:
    return max(rate_ms2 - JERK_MS3 * STEP_S, -_SERVICE_MS2)


@kernel
def _is_safe(
    stock: Record,
    course: Table,
    curve: Table,
    zones: Table,
    now_s: float,
    head_m: float,
    speed_ms: float,
    effort: float,
    end_m: float,
) -> bool:
    if not -1 <= effort <= 1:  # also false for NaN
        return False
    ahead_s, rate_ms2 = 0.0, math.inf
    while ahead_s < COMMAND_LIFE_S or rate_ms2 > -_SERVICE_MS2:
        if ahead_s >= COMMAND_LIFE_S:
            rate_ms2 = _firmer(rate_ms2)
            effort = effort_for(stock, course, head_m, speed_ms, rate_ms2, STEP_S)
        after_m, after_ms, _ = advance(stock, course, head_m, speed_ms, effort, False, STEP_S)
        if ahead_s < COMMAND_LIFE_S:
            rate_ms2 = (after_ms - speed_ms) / STEP_S
        ahead_s += STEP_S
        if after_m > max(end_m, head_m) or after_ms > _permitted_ms(curve, zones, now_s + ahead_s, after_m, end_m):
            return False
        head_m, speed_ms = after_m, after_ms
    return True
