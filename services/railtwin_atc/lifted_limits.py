"""Drops a profile once its temporary limit is lifted or its train gets another track. A new one takes time to plan."""

import numpy as np

from railtwin.arrays import Floats, Ints, Table
from railtwin.operations.expected_tracks import Changes


def drop_outdated(cabs: Table, profiles: Floats, before: tuple[Table, Ints], after: tuple[Table, Ints]) -> None:
    """`before` and `after` are zones and bounds, as from `lay_zones`."""
    for row in np.flatnonzero(cabs["points"]).tolist():
        at_m, speed_ms, due_s = profiles[row, :, : cabs["points"][row]]
        old, new = (set(zones[bounds[row] : bounds[row + 1]].tolist()) for zones, bounds in (before, after))
        for start_m, end_m, from_s, until_s, limit_ms in old - new:
            within = (start_m <= at_m) & (at_m <= end_m) & (from_s <= due_s) & (due_s < until_s)
            if within.any() and np.median(speed_ms[within]) <= limit_ms:
                cabs["points"][row] = 0


def drop_rerouted(cabs: Table, profiles: Floats, changes: Changes, now_s: float) -> None:
    """A train whose track has another speed than it expected sets its own pace until it has a new profile."""
    for row, from_m in changes.items():
        cabs["pace_again_s"][row] = now_s
        if (points := cabs["points"][row]) and from_m < profiles[row, 0, points - 1]:
            cabs["points"][row] = 0
