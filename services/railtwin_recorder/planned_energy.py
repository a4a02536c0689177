"""The energy that the planner's speed profiles ask for."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from railtwin.arrays import Floats, Record, Table
from railtwin.compiled import allocating_kernel
from railtwin.messages.models import TrainProfile
from railtwin.operations.fleet import Fleet
from railtwin.physics.course import slope_at
from railtwin.physics.forces import energy_j, resistance_n

_UNCOVERED_M = 5.0
"""A train may stand this far from where its profile begins or ends."""


class _Piece(NamedTuple):
    from_m: float
    at_m: Floats
    net_j: Floats


class PlannedEnergy:
    """The first profile to cover a piece of line stands. A later one answers a delay, whose cost is to be seen."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._pieces: defaultdict[int, list[_Piece]] = defaultdict(list)

    def note(self, profile: TrainProfile) -> None:
        row = self._fleet.scenario.train_index[profile.train]
        pieces = self._pieces[row]
        covered_m = pieces[-1].at_m[-1] if pieces else -math.inf
        if len(profile.at_m) > 1 and profile.at_m[-1] > covered_m:
            stock, course, _ = self._fleet.rolling(row)
            net_j = _net_j(stock, course, np.array([profile.at_m, profile.speed_ms]))
            pieces.append(_Piece(max(covered_m, profile.at_m[0]), profile.at_m, net_j))

    def between_j(self, row: int, from_m: float, to_m: float) -> float:
        """NaN unless profiles cover the whole way."""
        total_j, covered_m = 0.0, 0.0
        for piece in self._pieces[row]:
            if (low_m := max(from_m, piece.from_m)) <= (high_m := min(to_m, piece.at_m[-1])):
                low_j, high_j = np.interp((low_m, high_m), piece.at_m, piece.net_j).tolist()
                total_j += high_j - low_j
                covered_m += high_m - low_m
        return total_j if self._pieces[row] and covered_m >= to_m - from_m - _UNCOVERED_M else math.nan


@allocating_kernel
def _net_j(stock: Record, course: Table, profile: Floats) -> Floats:
    """Energy at the supply, up to each point of a profile. Its rows are position and speed."""
    at_m, speed_ms = profile[0], profile[1]
    net_j = np.zeros(len(at_m))
    for index in range(1, len(at_m)):
        step_m, before_ms, after_ms = at_m[index] - at_m[index - 1], speed_ms[index - 1], speed_ms[index]
        midway_ms = math.sqrt((before_ms**2 + after_ms**2) / 2)
        force_n = stock.inertia_kg * (after_ms**2 - before_ms**2) / (2 * step_m)
        force_n += resistance_n(stock, slope_at(course, at_m[index] - step_m / 2), midway_ms)
        _, drawn_j, returned_j = energy_j(stock, force_n, midway_ms, step_m)
        net_j[index] = net_j[index - 1] + drawn_j - returned_j
    return net_j
