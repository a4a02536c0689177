"""Drops a profile as soon as a temporary limit that it was made for is lifted. A new one takes time to plan."""

import numpy as np

from railtwin.arrays import Floats, Ints, Table


def drop_outdated(cabs: Table, profiles: Floats, before: tuple[Table, Ints], after: tuple[Table, Ints]) -> None:
    """`before` and `after` are zones and bounds, as from `lay_zones`."""
    for row in np.flatnonzero(cabs["points"]).tolist():
        at_m, speed_ms, due_s = profiles[row, :, : cabs["points"][row]]
        old, new = (set(zones[bounds[row] : bounds[row + 1]].tolist()) for zones, bounds in (before, after))
        for start_m, end_m, from_s, until_s, limit_ms in old - new:
            within = (start_m <= at_m) & (at_m <= end_m) & (from_s <= due_s) & (due_s < until_s)
            if within.any() and np.median(speed_ms[within]) <= limit_ms:
                cabs["points"][row] = 0
