"""Finds fixed times that a train cannot keep even with the line to itself."""

from collections.abc import Iterator
from typing import NamedTuple

from railtwin.infrastructure.track_plans import track_plans
from railtwin.operations.events import arrival_of, departure_of
from railtwin.operations.flat_out import FlatOutRuns
from railtwin.operations.fleet import Fleet
from railtwin.operations.workings import turnaround_s
from railtwin.scenario.model import Scenario
from railtwin_timetabler.fixed_times import fixed_times, least_dwells_s, reversals_s
from railtwin_timetabler.problem import dwell_s

_NOTABLE_S = 30


class _Delay(NamedTuple):
    late_s: float
    train: str
    station: str


def tight_times(fleet: Fleet) -> Iterator[str]:
    if late := [delay for delay in _worst_delays(fleet) if delay.late_s > _NOTABLE_S]:
        worst = max(late, key=lambda delay: delay.late_s)
        yield (
            f"{len(late)} train(s) cannot keep within {_NOTABLE_S} s of their times even flat out; "
            f"{worst.train} is {worst.late_s:.0f} s late at {worst.station}"
        )


def short_turnarounds(scenario: Scenario) -> Iterator[str]:
    """Fixed times that leave too little to form the next train, or to change ends."""
    plans, short = track_plans(scenario), []
    for train in (train for train in scenario.trains if train.calls):
        reversing_s = reversals_s(scenario, plans, train)
        times = fixed_times(train, [1] * (len(reversing_s) - 1), reversing_s)
        for call, needs_s in enumerate(reversing_s):
            short.append((needs_s, dwell_s(times, call), f"{train.id} changes ends at {train.stations[call]}"))
        if after := scenario.next_working(train):
            leaves_s = after.depart[1] if after.depart else after.earliest_departure_s
            what = f"{train.id} forms {after.id} at {train.stations[-1]}"
            short.append((round(turnaround_s(scenario, plans, train)), round(leaves_s) - times[-1], what))
    if short := [each for each in short if each[0] > max(each[1], 0)]:
        needs_s, has_s, what = max(short, key=lambda each: each[0] - each[1])
        yield f"{len(short)} turnaround(s) are too short; {what} in {has_s} s, and needs {needs_s} s"


def _worst_delays(fleet: Fleet) -> Iterator[_Delay]:
    runs = FlatOutRuns(fleet)
    for row, train in enumerate(fleet.scenario.trains):
        if not train.calls:
            continue
        stops = fleet.scenario.planned_stops(train)
        run = runs.of(row, stops, tuple(tracks[0] for tracks in fleet.track_choice.usual(train).tracks))
        if run.stall_m is not None:
            continue
        runs_s = run.runs_s.tolist()
        reversing_s = reversals_s(fleet.scenario, fleet.network.plans, train)
        times_s = fixed_times(train, runs_s, reversing_s)
        dwells_s, now_s, delays = least_dwells_s(train, times_s, reversing_s), float(times_s[departure_of(0)]), []
        for call, run_s in enumerate(runs_s, 1):
            now_s += run_s
            delays.append(_Delay(now_s - times_s[arrival_of(call)], train.id, train.stations[call]))
            if stops[call]:
                now_s = max(now_s + dwells_s[call], times_s[departure_of(call)])
        yield max(delays)
