"""Running times of a train that follows its driving curve."""

import math

import numpy as np

from railtwin.arrays import Floats, Record, Table
from railtwin.compiled import allocating_kernel, kernel
from railtwin.physics.braking import permitted_speed_ms
from railtwin.physics.course import slope_at
from railtwin.physics.forces import speed_after_ms
from railtwin.physics.momentum import momentum_ms

EASING_MS2 = 0.15
"""How gently a train comes down to a lower cruising speed."""
_STRIDE_S = 3.0
_LEAST_STRIDE_M = 2.0


@kernel
def run_between(
    stock: Record,
    course: Table,
    driving: Table,
    head_m: float,
    speed_ms: float,
    until_m: float,
    stop_m: float,
    cruise_ms: float,
) -> tuple[float, float]:
    """The time to reach `until_m` and the speed there, bound for a stop at `stop_m`. A stall takes forever."""
    return run_over_banks(stock, course, driving, None, head_m, speed_ms, until_m, stop_m, cruise_ms)


@kernel
def run_over_banks(
    stock: Record,
    course: Table,
    driving: Table,
    momentum: Table | None,
    head_m: float,
    speed_ms: float,
    until_m: float,
    stop_m: float,
    cruise_ms: float,
) -> tuple[float, float]:
    """As `run_between`, but the train goes above `cruise_ms` wherever `momentum` asks for more."""
    time_s = 0.0
    while head_m < until_m:
        stride_m = max(_STRIDE_S * speed_ms, _LEAST_STRIDE_M)
        if speed_ms == 0 and until_m - head_m > 1e-3:
            stride_m = min(stride_m, (until_m - head_m) / 2)  # from rest to rest takes two strides
        next_m = min(head_m + stride_m, until_m)
        stride_m = next_m - head_m
        eased_ms = math.sqrt(max(speed_ms * speed_ms - 2 * EASING_MS2 * stride_m, 0.0))
        wanted_ms = max(cruise_ms, eased_ms)
        if momentum is not None:
            wanted_ms = max(wanted_ms, momentum_ms(momentum, next_m))
        ceiling_ms = min(permitted_speed_ms(driving, next_m, stop_m), wanted_ms)
        reach_ms = speed_after_ms(stock, slope_at(course, head_m + stride_m / 2), speed_ms, 1.0, stride_m)
        if reach_ms == 0 and ceiling_ms > 0:
            return math.inf, 0.0
        next_ms = min(reach_ms, ceiling_ms)
        time_s += 2 * stride_m / max(speed_ms + next_ms, 1e-3)
        head_m, speed_ms = next_m, next_ms
    return time_s, speed_ms


@allocating_kernel
def run_through(
    stock: Record, course: Table, driving: Table, points_m: Floats, stops_m: Floats, speed_ms: float
) -> tuple[Floats, Floats]:
    """Time and speed at each point when driven flat out from the first. Every stop must be one of the points."""
    times_s, speeds_ms = np.zeros_like(points_m), np.full_like(points_m, speed_ms)
    stop = 0
    for index in range(1, len(points_m)):
        while stops_m[stop] < points_m[index]:
            stop += 1
        from_m, to_m = points_m[index - 1], points_m[index]
        time_s, speed_ms = run_between(stock, course, driving, from_m, speed_ms, to_m, stops_m[stop], math.inf)
        times_s[index], speeds_ms[index] = times_s[index - 1] + time_s, speed_ms
    return times_s, speeds_ms
