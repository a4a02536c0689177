"""Speed limits that depend on which track a train takes, and so are not part of its course."""

import math

from railtwin.arrays import Table, layout
from railtwin.compiled import kernel
from railtwin.physics.braking import approach_speed_ms

TRACK_LIMIT = layout(start_m=float, end_m=float, limit_ms=float)
"""By head position, in the order of travel. The speed is that to drive at, and is infinite if there is no limit."""

_LONGEST_BRAKING_M = 10_000.0


@kernel
def limits_on_run(limits: Table, from_m: float, to_m: float) -> tuple[int, int]:
    """The bounds of the rows that can slow a train between two points."""
    first, end = 0, len(limits)
    while first < end and (limits[first].end_m <= from_m or math.isinf(limits[first].limit_ms)):
        first += 1
    while first < end and (limits[end - 1].start_m > to_m + _LONGEST_BRAKING_M or math.isinf(limits[end - 1].limit_ms)):
        end -= 1
    return first, end


@kernel
def limited_speed_ms(curve: Table, limits: Table, head_m: float) -> float:
    """The speed that keeps the limit under the train and each one ahead."""
    speed_ms = math.inf
    for limit in limits:
        if head_m < limit.end_m and limit.limit_ms < speed_ms:
            speed_ms = min(speed_ms, approach_speed_ms(curve, head_m, limit.start_m, limit.limit_ms))
    return speed_ms
