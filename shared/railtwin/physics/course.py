"""A line as one kind of train feels it: a table by head position, with the train's length already allowed for."""

import math
from collections.abc import Sequence

import numpy as np

from railtwin.arrays import Floats, Record, Table, layout
from railtwin.compiled import allocating_kernel, kernel
from railtwin.physics.line import Line, Steps, limit_under_train_ms
from railtwin.scenario.stock import Stock
from railtwin.units import KMH

SEGMENT = layout(
    start_m=float,
    limit_ms=float,
    slope=float,  # gradient and curve resistance at the start, as a share of weight, averaged over the train
    slope_per_m=float,
    least_rise=float,  # the most downhill that the averaged gradient gets in the segment
    adhesion=float,  # the least under the train; infinite on a rail that takes any force
)


def lay_course(line: Line, stock: Stock) -> Table:
    """A segment begins wherever the head or the tail passes a change in the line."""
    changes_m = np.concatenate([line.limits_ms.start_m, line.rise.start_m, line.curving.start_m])
    start_m = np.unique(np.round(np.concatenate([changes_m, changes_m + stock.length_m]), 3))
    end_m = np.append(start_m[1:], start_m[-1] + 1)
    middle_m = (start_m + end_m) / 2

    def under_train(steps: Steps, head_m: Floats) -> Floats:
        return steps.mean_between(head_m - stock.length_m, head_m) if stock.length_m >= 1 else steps.at(middle_m)

    rise = [under_train(line.rise, head_m) for head_m in (start_m, end_m)]
    slope = [rise[0] + under_train(line.curving, start_m), rise[1] + under_train(line.curving, end_m)]
    course = np.zeros(len(start_m), SEGMENT)
    course["start_m"] = start_m
    course["limit_ms"] = np.minimum(limit_under_train_ms(line, middle_m, stock.length_m), stock.max_speed_kmh * KMH)
    course["slope"] = slope[0]
    course["slope_per_m"][:-1] = ((slope[1] - slope[0]) / (end_m - start_m))[:-1]
    course["least_rise"] = np.minimum(*rise)
    course["adhesion"] = math.inf
    return course


def with_adhesion(course: Table, spans: Sequence[tuple[float, float, float]]) -> Table:
    """The same course with low adhesion over spans of (from, to, adhesion), by head position."""
    start_m = np.union1d(course["start_m"], [at_m for span in spans for at_m in span[:2]])
    split = rows_at(course, start_m)
    split["slope"] += split["slope_per_m"] * np.maximum(start_m - split["start_m"], 0)
    split["slope_per_m"][start_m < course["start_m"][0]] = 0
    split["start_m"] = start_m
    for from_m, to_m, adhesion in spans:
        split["adhesion"][(from_m <= start_m) & (start_m < to_m) & (split["adhesion"] > adhesion)] = adhesion
    return split


def rows_at(table: Table, at_m: Floats) -> Table:
    """The row that `row_at` picks, for many positions at once."""
    return table[np.maximum(np.searchsorted(table["start_m"], at_m, side="right") - 1, 0)]


@kernel
def row_at(table: Table, at_m: float) -> int:
    """The last row whose `start_m` is not beyond `at_m`, or else the first."""
    low, high = 0, len(table)
    while high - low > 1:
        middle = (low + high) >> 1
        if table[middle].start_m <= at_m:
            low = middle
        else:
            high = middle
    return low


@kernel
def slope_at(course: Table, head_m: float) -> float:
    return slope_in(course[row_at(course, head_m)], head_m)


@kernel
def slope_in(segment: Record, head_m: float) -> float:
    slope: float = segment.slope + segment.slope_per_m * max(head_m - segment.start_m, 0.0)
    return slope


@allocating_kernel
def slopes_between(course: Table, at_m: Floats) -> Floats:
    """Midway between each point and the next."""
    slopes = np.empty(len(at_m) - 1)
    for index in range(len(slopes)):
        slopes[index] = slope_at(course, (at_m[index] + at_m[index + 1]) / 2)
    return slopes
