"""The fastest run that a train's forces and a line's limits allow, with no margin for a driver."""

import math
from dataclasses import dataclass

import numpy as np

from railtwin.arrays import Floats, Record, Table
from railtwin.compiled import kernel
from railtwin.errors import JobError
from railtwin.physics.course import lay_course, row_at, slope_at
from railtwin.physics.forces import energy_j, resistance_n, speed_after_ms, stock_table
from railtwin.physics.line import Line
from railtwin.scenario.stock import Stock

_MOST_STRIDES = 2_000_000


@dataclass(frozen=True)
class Profile:
    at_m: Floats
    speed_ms: Floats
    time_s: float
    traction_j: float
    net_j: float


def fastest_run(line: Line, stock: Stock, start_ms: float = 0.0, end_ms: float = 0.0) -> Profile:
    """Full traction wherever full service braking can still keep the limits ahead, in strides of a metre."""
    course, record = lay_course(line, stock), stock_table([stock])[0]
    grid_m = np.linspace(0, line.length_m, min(max(math.ceil(line.length_m), 100), _MOST_STRIDES) + 1)
    at_m = np.union1d(np.round(grid_m, 3), course["start_m"][course["start_m"] < line.length_m])
    ceiling_ms = _ceiling_ms(record, course, at_m, end_ms)
    if (ceiling_ms[:-1] == 0).any():
        raise JobError(f"the brakes cannot hold the train on the descent at km {at_m[ceiling_ms.argmin()] / 1000:.3f}")
    if start_ms > ceiling_ms[0] + 1e-6:
        raise JobError(f"the limits ahead allow a start at {ceiling_ms[0]:.2f} m/s, not at {start_ms:g} m/s")
    speed_ms, traction_j, net_j = _drive(record, course, at_m, ceiling_ms, start_ms)
    if (stalled := speed_ms[1:-1] == 0).any():
        raise JobError(f"the train stalls at km {at_m[1 + stalled.argmax()] / 1000:.3f}")
    if speed_ms[-1] < end_ms - 1e-6:
        raise JobError(f"the train can end the run at {speed_ms[-1]:.2f} m/s, not at {end_ms:g} m/s")
    time_s = float(np.sum(2 * np.diff(at_m) / (speed_ms[:-1] + speed_ms[1:])))
    return Profile(at_m, speed_ms, time_s, traction_j, net_j)


@kernel
def _ceiling_ms(stock: Record, course: Table, at_m: Floats, end_ms: float) -> Floats:
    ceiling_ms = np.empty_like(at_m)
    ceiling_ms[-1] = end_ms
    for index in range(len(at_m) - 2, -1, -1):
        stride_m = at_m[index + 1] - at_m[index]
        middle_m = at_m[index] + stride_m / 2
        limit_ms = course[row_at(course, middle_m)].limit_ms
        ceiling_ms[index + 1] = min(ceiling_ms[index + 1], limit_ms)
        before_ms = speed_after_ms(stock, slope_at(course, middle_m), ceiling_ms[index + 1], -1.0, -stride_m)
        ceiling_ms[index] = min(before_ms, limit_ms)
    return ceiling_ms


@kernel
def _drive(
    stock: Record, course: Table, at_m: Floats, ceiling_ms: Floats, start_ms: float
) -> tuple[Floats, float, float]:
    speed_ms = np.empty_like(at_m)
    speed_ms[0] = start_ms
    traction_j = net_j = 0.0
    for index in range(len(at_m) - 1):
        stride_m, before_ms = at_m[index + 1] - at_m[index], speed_ms[index]
        slope = slope_at(course, at_m[index] + stride_m / 2)
        after_ms = min(speed_after_ms(stock, slope, before_ms, 1.0, stride_m), ceiling_ms[index + 1])
        mean_ms = (before_ms + after_ms) / 2
        force_n = stock.inertia_kg * (after_ms - before_ms) * mean_ms / stride_m + resistance_n(stock, slope, mean_ms)
        wheel_j, drawn_j, returned_j = energy_j(stock, force_n, mean_ms, stride_m)
        traction_j += wheel_j
        net_j += drawn_j - returned_j
        speed_ms[index + 1] = after_ms
    return speed_ms, traction_j, net_j
