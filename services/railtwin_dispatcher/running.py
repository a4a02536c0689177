"""The least time of every leg, by whether the train starts it from rest and whether it stops at its end."""

import math

import numpy as np

from railtwin.arrays import Floats, Record, Table
from railtwin.compiled import allocating_kernel
from railtwin.operations.calls import Calls
from railtwin.operations.fleet import Fleet
from railtwin.physics.running_time import run_between, run_through

_CANNOT_START_S = 86400.0


def least_runs_s(fleet: Fleet, calls: Calls, stops: Table) -> Floats:
    """Indexed by the call that a leg ends at, then from rest or not, then to a stop or not. NaN if the train stalls."""
    found, known = np.zeros((len(stops), 2, 2)), {}
    for row, (first, last) in enumerate(calls.progress[["first", "last"]].tolist()):
        own = stops[first : last + 1]
        if (key := (fleet.journeys[row], own.tobytes())) not in known:
            marks_m = calls.of(row)["mark_m"].copy()
            known[key] = _legs_s(*fleet.rolling(row), marks_m, marks_m[own])
        found[first + 1 : last + 1] = known[key]
    return found


def rolling_with(fleet: Fleet, row: int, share: float) -> tuple[Record, Table, Table]:
    """As `Fleet.rolling`, with only a share of the tractive force left."""
    _, course, driving = fleet.rolling(row)
    stock = fleet.tables.stock[[fleet.tables.trains["stock"][row]]]
    for field in ("max_force_n", "power_w", "curve_n"):
        stock[field] = stock[field] * share if share else 0.0  # a force without bound is infinite
    return stock[0], course, driving


def hindered_s(free_s: float, slow_s: float, lasting_s: float) -> float:
    """The time of a run that goes at its slow pace for so long, and then at its free one."""
    lasting_s = max(lasting_s, 0.0)
    return slow_s if slow_s <= lasting_s else lasting_s + free_s * (1 - lasting_s / slow_s)


@allocating_kernel
def _legs_s(stock: Record, course: Table, driving: Table, marks_m: Floats, stops_m: Floats) -> Floats:
    times_s, speeds_ms = run_through(stock, course, driving, marks_m, stops_m, 0.0)
    legs_s = np.full((len(marks_m) - 1, 2, 2), math.nan)
    for leg in range(len(legs_s)):
        from_m, to_m = marks_m[leg], marks_m[leg + 1]
        for from_rest in range(2 if math.isfinite(times_s[leg + 1]) else 0):
            for to_stop in range(2):
                stop_m = to_m if to_stop else stops_m[np.searchsorted(stops_m, to_m)]
                speed_ms = 0.0 if from_rest else speeds_ms[leg]
                time_s = run_between(stock, course, driving, from_m, speed_ms, to_m, stop_m, math.inf)[0]
                legs_s[leg, from_rest, to_stop] = min(time_s, _CANNOT_START_S)
    return legs_s
