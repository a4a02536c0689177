"""Each train's calls: when they are planned, and when positions show that they happened."""

import math

import numpy as np

from railtwin.arrays import Floats, Ints, Record, Table, layout
from railtwin.compiled import kernel
from railtwin.infrastructure.network import HALT_TOLERANCE_M
from railtwin.messages.models import PlannedRun, Positions, Targets, Timetable
from railtwin.messages.recap import CallsMade, Recap
from railtwin.operations.fleet import Fleet

CALL = layout(
    mark_m=float,
    exit_m=float,
    next_stop_m=float,  # the mark of the first planned stop after this call
    stops=bool,
    min_dwell_s=float,
    planned_arrival_s=float,  # a time that does not apply, or has not come, is NaN
    planned_departure_s=float,
    stood=bool,
    arrival_s=float,
    departure_s=float,  # until the head has left the station, the last time that the train stood there
)
PROGRESS = layout(first=int, last=int, call=int, seen_s=float, head_m=float, speed_ms=float)
"""`call` is the station that the head is in, or the next one. All three numbers index the table of calls."""


class Calls:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        stations = [journey.stretches[journey.stretches["section"] < 0] for journey in fleet.journeys]
        ends = np.cumsum([len(rows) for rows in stations])
        self._timetabled: dict[str, PlannedRun] = {}
        self.table = np.zeros(ends[-1], CALL)
        self.table["mark_m"] = np.concatenate([rows["halt_m"] for rows in stations])
        self.table["exit_m"] = np.concatenate([rows["end_m"] for rows in stations])
        for time in ("planned_arrival_s", "planned_departure_s", "arrival_s", "departure_s"):
            self.table[time] = math.nan
        self.progress = np.zeros(len(fleet), PROGRESS)
        self.progress["first"] = self.progress["call"] = np.append(0, ends[:-1])
        self.progress["last"] = ends - 1
        self.progress["seen_s"] = math.nan

    def of(self, row: int) -> Table:
        """A view of one train's calls."""
        return self.table[self.progress["first"][row] : self.progress["last"][row] + 1]

    def plan(self, plan: Timetable | Targets) -> list[int]:
        """Returns the trains concerned. A new timetable ends the targets only of the trains that it changes."""
        runs = plan.runs
        if isinstance(plan, Timetable):
            runs = tuple(run for run in runs if run != self._timetabled.get(run.train))
            self._timetabled |= {run.train: run for run in runs}
        for run in runs:
            calls = self.of(self._fleet.scenario.train_index[run.train])
            calls["planned_arrival_s"] = np.array([call.arrival_s for call in run.calls], float)
            calls["planned_departure_s"] = np.array([call.departure_s for call in run.calls], float)
            calls["min_dwell_s"] = [call.min_dwell_s for call in run.calls]
            calls["stops"] = [call.stops for call in run.calls]
            calls["stops"][[0, -1]] = True
            stops_m = np.where(calls["stops"], calls["mark_m"], math.inf)
            calls["next_stop_m"] = np.minimum.accumulate(np.append(stops_m[1:], stops_m[-1])[::-1])[::-1]
        return [self._fleet.scenario.train_index[run.train] for run in runs]

    def made(self, row: int) -> CallsMade:
        first, _, call, seen_s, *_ = self.progress[row].tolist()
        rows = self.table[["arrival_s", "departure_s", "stood"]][first : call + 1].tolist()
        calls = tuple((None, None, False) if math.isnan(times[0]) else times for times in rows)
        return CallsMade(train=self._fleet.ids[row], seen_s=seen_s, calls=calls)

    def restore(self, recap: Recap) -> None:
        rows = self._fleet.rows(recap.positions.train)
        self.progress["head_m"][rows], self.progress["speed_ms"][rows] = (
            recap.positions.head_m,
            recap.positions.speed_ms,
        )
        for made in recap.made:
            row = self._fleet.scenario.train_index[made.train]
            calls, progress = self.of(row)[: max(len(made.calls), 1)], self.progress[row]
            for call, (arrival_s, departure_s, stood) in zip(calls, made.calls, strict=False):
                call["arrival_s"], call["departure_s"] = np.array([arrival_s, departure_s], float)
                call["stood"] = stood
            progress["call"], progress["seen_s"] = progress["first"] + len(calls) - 1, made.seen_s

    def follow(self, positions: Positions) -> Ints:
        """Note arrivals and departures. Returns the batch's rows."""
        rows = self._fleet.rows(positions.train)
        _follow(self.table, self.progress, rows, positions.time_s, positions.head_m, positions.speed_ms)
        return rows

    def delays_s(self, rows: Ints, now_s: float) -> Floats:
        """How late each train was at its latest event, or already is for its next."""
        index = self.progress["call"][rows]
        here, behind = self.table[index], self.table[np.maximum(index - 1, self.progress["first"][rows])]
        coming = np.isnan(here["arrival_s"])
        standing = here["stood"] & (self.progress["speed_ms"][rows] == 0)
        on_the_way_s = np.fmax(behind["departure_s"] - behind["planned_departure_s"], now_s - here["planned_arrival_s"])
        leaving_s = np.where(standing, now_s, here["departure_s"]) - here["planned_departure_s"]
        in_station_s = np.where(
            index == self.progress["last"][rows], here["arrival_s"] - here["planned_arrival_s"], leaving_s
        )
        return np.asarray(np.fmax(np.where(coming, on_the_way_s, in_station_s), 0.0))


@kernel
def ready_s(call: Record) -> float:
    """When a train that stands at a call may leave it."""
    if math.isnan(call.planned_arrival_s):
        return float(call.planned_departure_s)
    return float(max(call.planned_departure_s, call.arrival_s + call.min_dwell_s))


@kernel
def next_timing_point(calls: Table, train: Record) -> int:
    """The first call that a train has not reached, or else its last. `train` is its row of progress."""
    return int(min(train.call + (0 if math.isnan(calls[train.call].arrival_s) else 1), train.last))


@kernel
def _follow(calls: Table, progress: Table, rows: Ints, now_s: float, head_m: Floats, speed_ms: Floats) -> None:
    for index in range(len(rows)):
        train, head, speed = progress[rows[index]], head_m[index], speed_ms[index]
        while True:
            call = calls[train.call]
            if speed == 0 and call.mark_m - HALT_TOLERANCE_M <= head <= call.exit_m:
                if not call.stood:
                    call.stood, call.arrival_s = True, now_s
                call.departure_s = now_s
            elif math.isnan(call.arrival_s) and head >= call.mark_m and train.call < train.last:
                share = (head - call.mark_m) / (head - train.head_m) if head > train.head_m else 0.0
                call.arrival_s = now_s if math.isnan(train.seen_s) else now_s - share * (now_s - train.seen_s)
                call.departure_s = call.arrival_s
            if head <= call.exit_m or train.call == train.last:
                break
            train.call += 1
        train.seen_s, train.head_m, train.speed_ms = now_s, head, speed
