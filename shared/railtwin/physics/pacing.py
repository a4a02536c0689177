"""Chooses the steady speed that brings a train to its next timing point on time."""

import math

from railtwin.arrays import Record, Table
from railtwin.compiled import kernel
from railtwin.physics.running_time import run_over_banks
from railtwin.physics.track_limits import limits_on_run

TOP_MS = 300.0
"""Above any limit: flat out."""
CRAWL_MS = 0.1
"""The least speed of a train that is made to lose time."""
_CLOSE_ENOUGH_S = 1.0
_MOST_TRIES = 14


@kernel
def cruise_for_ms(
    stock: Record,
    course: Table,
    driving: Table,
    momentum: Table,
    limits: Table,
    head_m: float,
    speed_ms: float,
    until_m: float,
    stop_m: float,
    left_s: float,
    guess_ms: float,
) -> float:
    """The lowest cruising speed that reaches `until_m` within `left_s`, or `TOP_MS` if none does.

    `limits` are those of the tracks that the train expects.
    """
    if left_s <= 0:
        return TOP_MS
    cruise_ms, low_ms, high_ms = guess_ms, 0.0, math.inf
    first, end = limits_on_run(limits, head_m, until_m)
    limits = limits[first:end]
    for _ in range(_MOST_TRIES):
        time_s, _ = run_over_banks(
            stock, course, driving, momentum, limits, head_m, speed_ms, until_m, stop_m, cruise_ms
        )
        if time_s <= left_s:
            high_ms = cruise_ms
            if time_s >= left_s - _CLOSE_ENOUGH_S or high_ms - low_ms < 0.01:
                break
        elif cruise_ms >= TOP_MS:
            break
        else:
            low_ms = cruise_ms
        if math.isinf(high_ms):
            cruise_ms = TOP_MS
        elif high_ms >= TOP_MS:
            cruise_ms = max(1.2 * low_ms, (until_m - head_m) / left_s)
            cruise_ms = min(cruise_ms, TOP_MS - 1)
        else:
            cruise_ms = (low_ms + high_ms) / 2
    return min(high_ms, TOP_MS)
