"""The speed that a train must keep to get over a bank on which it could not start."""

import math

import numpy as np

from railtwin.arrays import Floats, Record, Table, layout
from railtwin.compiled import allocating_kernel, kernel
from railtwin.physics.course import row_at, rows_at, slope_at
from railtwin.physics.forces import resistance_n, speed_after_ms, tractive_force_n

MOMENTUM = layout(start_m=float, least_ms=float)
"""By head position, with constant acceleration between rows. It is empty for a route with no such bank."""

CREST_MS = 2.0
"""The speed that is left at the top."""
_COUNTED_TRACTION = 0.98
"""The rest is in hand, to make up for a driver's error."""
_STRIDE_M = 10.0


@kernel
def _is_too_steep(stock: Record, slope: float, traction: float) -> bool:
    force_n = min(tractive_force_n(stock, 0.0), tractive_force_n(stock, CREST_MS))
    return _COUNTED_TRACTION * traction * force_n < resistance_n(stock, slope, CREST_MS)


@allocating_kernel
def least_speeds_ms(stock: Record, course: Table, at_m: Floats, ceiling_ms: Floats, traction: float) -> Floats:
    """At each point, never above its ceiling. `traction` is the share of its tractive force that the train has."""
    least_ms = np.zeros_like(at_m)
    for index in range(len(at_m) - 1, 0, -1):
        stride_m = at_m[index] - at_m[index - 1]
        slope = slope_at(course, at_m[index] - stride_m / 2)
        if _is_too_steep(stock, slope, traction):
            least_ms[index] = min(max(least_ms[index], CREST_MS), ceiling_ms[index])
        if least_ms[index] > 0:
            before_ms = speed_after_ms(stock, slope, least_ms[index], _COUNTED_TRACTION * traction, -stride_m)
            least_ms[index - 1] = min(before_ms, ceiling_ms[index - 1])
    return least_ms


def lay_momentum(stock: Record, course: Table, driving: Table, end_m: float, traction: float = 1.0) -> Table:
    """For a route that ends at `end_m`."""
    if not _is_too_steep(stock, float(course["slope"].max()), traction):
        return np.zeros(0, MOMENTUM)
    at_m = np.union1d(np.linspace(0, end_m, math.ceil(end_m / _STRIDE_M) + 1), course["start_m"])
    momentum = np.zeros(len(at_m), MOMENTUM)
    momentum["start_m"] = at_m
    momentum["least_ms"] = least_speeds_ms(stock, course, at_m, rows_at(driving, at_m)["limit_ms"].copy(), traction)
    return momentum[np.convolve(momentum["least_ms"], np.ones(3), "same") > 0]


@kernel
def momentum_ms(momentum: Table, head_m: float) -> float:
    """The least speed at `head_m`, which is 0 away from banks."""
    if len(momentum) < 2 or not momentum[0].start_m <= head_m < momentum[-1].start_m:
        return 0.0
    index = row_at(momentum, head_m)
    before, after = momentum[index], momentum[index + 1]
    share = (head_m - before.start_m) / (after.start_m - before.start_m)
    return math.sqrt((1 - share) * before.least_ms**2 + share * after.least_ms**2)


@kernel
def needs_momentum(momentum: Table, from_m: float, to_m: float) -> bool:
    return len(momentum) > 0 and row_at(momentum, from_m) < row_at(momentum, to_m)


@kernel
def most_momentum_ms(momentum: Table, from_m: float, to_m: float) -> float:
    """The highest of the least speeds between two points."""
    most_ms = 0.0
    if needs_momentum(momentum, from_m, to_m):
        for index in range(row_at(momentum, from_m) + 1, row_at(momentum, to_m) + 1):
            most_ms = max(most_ms, momentum[index].least_ms)
    return most_ms
