"""Running times. Each is a sum of strides, over which a train has full traction up to a ceiling of speed.

The ceiling is a driving curve for `run_between` and `run_through`, and is given point by point for `run_under`.
"""

import math

import numpy as np

from railtwin.arrays import Floats, Record, Table
from railtwin.compiled import allocating_kernel, kernel
from railtwin.physics.braking import permitted_speed_ms
from railtwin.physics.course import row_at, slope_in
from railtwin.physics.forces import effort_before_slip, speed_after_ms
from railtwin.physics.momentum import momentum_ms
from railtwin.physics.track_limits import limited_speed_ms

EASING_MS2 = 0.15
"""How gently a train comes down to a lower cruising speed."""
_STRIDE_S = 3.0
_LEAST_STRIDE_M = 2.0
_CREEP_MS = 1e-3
"""Gives a stride from rest to rest a time."""


@kernel
def _stride(
    stock: Record, course: Table, head_m: float, speed_ms: float, stride_m: float, ceiling_ms: float
) -> tuple[float, float]:
    """Its time, and the speed at its end."""
    middle_m = head_m + stride_m / 2
    segment = course[row_at(course, middle_m)]
    effort = effort_before_slip(stock, segment.adhesion, speed_ms)
    next_ms = min(speed_after_ms(stock, slope_in(segment, middle_m), speed_ms, effort, stride_m), ceiling_ms)
    return 2 * stride_m / max(speed_ms + next_ms, _CREEP_MS), next_ms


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
    return run_over_banks(stock, course, driving, None, None, head_m, speed_ms, until_m, stop_m, cruise_ms)


@kernel
def run_over_banks(
    stock: Record,
    course: Table,
    driving: Table,
    momentum: Table | None,
    limits: Table | None,
    head_m: float,
    speed_ms: float,
    until_m: float,
    stop_m: float,
    cruise_ms: float,
) -> tuple[float, float]:
    """As `run_between`, but above `cruise_ms` wherever `momentum` asks for more, and under the tracks' `limits`."""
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
        if limits is not None:
            ceiling_ms = min(ceiling_ms, limited_speed_ms(driving, limits, next_m))
        stride_s, speed_ms = _stride(stock, course, head_m, speed_ms, stride_m, ceiling_ms)
        if speed_ms == 0 and ceiling_ms > 0:
            return math.inf, 0.0
        head_m, time_s = next_m, time_s + stride_s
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


@allocating_kernel
def run_under(stock: Record, course: Table, at_m: Floats, ceiling_ms: Floats, speed_ms: float) -> tuple[Floats, Floats]:
    """Time and speed at each point of a fine grid, under a ceiling for each. A stall shows as a speed of 0."""
    times_s, speeds_ms = np.zeros_like(at_m), np.full_like(at_m, speed_ms)
    for index in range(1, len(at_m)):
        from_m, to_m = at_m[index - 1], at_m[index]
        time_s, speed_ms = _stride(stock, course, from_m, speed_ms, to_m - from_m, ceiling_ms[index])
        times_s[index], speeds_ms[index] = times_s[index - 1] + time_s, speed_ms
    return times_s, speeds_ms
