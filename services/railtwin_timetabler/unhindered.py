"""Times for one train, as if it had the railway to itself."""

import math
from itertools import pairwise

import numpy as np

from railtwin.fleet import Fleet
from railtwin.messages.models import PlannedCall, PlannedRun
from railtwin.physics.running import run_between
from railtwin.scenario.model import Train


def unhindered_run(fleet: Fleet, row: int) -> PlannedRun:
    train = fleet.scenario.trains[row]
    stops = _stops(train)
    times = _as_given(fleet, row, stops) if train.calls else _as_requested(fleet, row, stops)
    last = len(times) - 1
    calls = []
    for index, (arrival_s, departure_s) in enumerate(times):
        least_min = train.calls[index].min_dwell_min if train.calls else None
        calls.append(
            PlannedCall(
                at=train.stations[index],
                arrival_s=arrival_s if index > 0 else None,
                departure_s=departure_s if index < last else None,
                stops=stops[index],
                min_dwell_s=departure_s - arrival_s if least_min is None else 60 * least_min,
            )
        )
    return PlannedRun(train=train.id, calls=tuple(calls))


def _stops(train: Train) -> list[bool]:
    way = train.stations
    stops = [True]
    for index in range(1, len(way) - 1):
        if train.calls:
            call = train.calls[index]
            dwells = call.arrive is not None and call.depart is not None and call.depart > call.arrive
            planned = dwells or bool(call.min_dwell_min)
        else:
            planned = way[index] in train.stops
        stops.append(planned or way[index - 1] == way[index + 1])  # nothing turns back without stopping
    return [*stops, True]


def least_runs_s(fleet: Fleet, row: int, stops: list[bool]) -> list[float]:
    """The time on each section when driven flat out, with braking and starting for each stop."""
    tables, train, stretches = fleet.tables, fleet.tables.trains[row], fleet.journeys[row].stretches
    stock, segments = tables.stock[train["stock"]], slice(train["first_segment"], train["end_segment"])
    course, driving = tables.course[segments], tables.driving[segments]
    marks_m = stretches["halt_m"][stretches["section"] < 0].tolist()
    runs_s, speed_ms = [], 0.0
    for index, (from_m, to_m) in enumerate(pairwise(marks_m)):
        stop_m = marks_m[stops.index(True, index + 1)]
        time_s, speed_ms = run_between(stock, course, driving, from_m, speed_ms, to_m, stop_m, math.inf)
        # A train that will stall still gets a time, so that the run can show where.
        runs_s.append(time_s if math.isfinite(time_s) else (to_m - from_m) / course["limit_ms"].min())
    return runs_s


def _as_requested(fleet: Fleet, row: int, stops: list[bool]) -> list[tuple[float, float]]:
    """Leave as the window opens, and take the least time plus the supplement."""
    train = fleet.scenario.trains[row]
    runs_s = [60 * minutes for minutes in train.run_min] or [
        math.ceil(least_s * (1 + fleet.scenario.supplement_percent / 100))
        for least_s in least_runs_s(fleet, row, stops)
    ]
    times = [(train.earliest_departure_s, train.earliest_departure_s)]
    for station, run_s in zip(train.route[1:], runs_s, strict=True):
        arrival_s = times[-1][1] + run_s
        times.append((arrival_s, arrival_s + 60 * train.stops.get(station, 0)))
    return times


def _as_given(fleet: Fleet, row: int, stops: list[bool]) -> list[tuple[float, float]]:
    """Fill in blank times: one time stands for both, and none shares the run in proportion to least times."""
    calls = fleet.scenario.trains[row].calls
    dwells_s = [60 * (call.min_dwell_min or 0) for call in calls]
    times: dict[int, tuple[float, float]] = {}
    for index, call in enumerate(calls):
        if call.arrive is not None:
            times[index] = call.arrive, call.arrive + dwells_s[index] if call.depart is None else call.depart
        elif call.depart is not None:
            times[index] = call.depart - dwells_s[index], call.depart
    gaps = [(before, after) for before, after in pairwise(times) if after > before + 1]
    runs_s = least_runs_s(fleet, row, stops) if gaps else []
    for before, after in gaps:
        running_s = max(times[after][0] - times[before][1] - sum(dwells_s[before + 1 : after]), 0)
        shares = np.array(runs_s[before:after]) / sum(runs_s[before:after])
        for index in range(before + 1, after):
            arrival_s = times[index - 1][1] + round(running_s * shares[index - before - 1])
            times[index] = arrival_s, arrival_s + dwells_s[index]
    return [times[index] for index in range(len(calls))]
