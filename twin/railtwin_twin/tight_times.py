"""Finds fixed times that a train cannot keep even with the line to itself."""

from collections.abc import Iterator
from typing import NamedTuple

from railtwin.operations.events import arrival_of, departure_of
from railtwin.operations.flat_out import FlatOutRuns
from railtwin.operations.fleet import Fleet
from railtwin_timetabler.fixed_times import fixed_times, least_dwells_s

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


def _worst_delays(fleet: Fleet) -> Iterator[_Delay]:
    runs = FlatOutRuns(fleet)
    for row, train in enumerate(fleet.scenario.trains):
        if not train.calls:
            continue
        stops = fleet.scenario.planned_stops(train)
        run = runs.of(row, stops)
        if run.stall_m is not None:
            continue
        runs_s = run.runs_s.tolist()
        times_s = fixed_times(train, runs_s)
        dwells_s, now_s, delays = least_dwells_s(train, times_s), float(times_s[departure_of(0)]), []
        for call, run_s in enumerate(runs_s, 1):
            now_s += run_s
            delays.append(_Delay(now_s - times_s[arrival_of(call)], train.id, train.stations[call]))
            if stops[call]:
                now_s = max(now_s + dwells_s[call], times_s[departure_of(call)])
        yield max(delays)
