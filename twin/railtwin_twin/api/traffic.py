"""Follows the trains, and describes them to a user's dispatcher in plain values."""

import math
from typing import Literal

import numpy as np

from railtwin.messages.models import Authorities, Positions, Timetable, TrainState
from railtwin.operations.calls import Calls
from railtwin.operations.fleet import Fleet
from railtwin.runtime.core import Inbox
from railtwin_twin.api.protocols import Call, Train

_STATES: dict[int, Literal["waiting", "running", "stalled", "arrived"]] = {
    -1: "waiting",
    TrainState.RUNNING: "running",
    TrainState.STALLED: "stalled",
    TrainState.ARRIVED: "arrived",
}
_TIMES = ["planned_arrival_s", "planned_departure_s", "arrival_s", "departure_s"]


class TrafficWatch:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._calls = fleet, Calls(fleet)
        self._states = np.full(len(fleet), -1)
        self._authority_m = np.full(len(fleet), -math.inf)
        self._idle: dict[tuple[int, int], tuple[Call, ...]] = {}
        """The calls of trains that are off the line, by row and state."""

    def hear(self, inbox: Inbox) -> None:
        for timetable in inbox.of(Timetable):
            self._calls.plan(timetable)
            self._idle.clear()
        for authorities in inbox.of(Authorities):
            rows = self._fleet.rows(authorities.train)
            self._authority_m[rows] = np.maximum(self._authority_m[rows], authorities.end_m)
        for positions in inbox.of(Positions):
            self._states[self._calls.follow(positions)] = positions.state

    def cleared(self, row: int) -> int:
        """How many of its calls a train has been given the line beyond."""
        if self._states[row] == TrainState.ARRIVED:
            return len(self._calls.of(row))
        return int(np.count_nonzero(self._calls.of(row)["exit_m"][:-1] < self._authority_m[row]))

    def trains(self, now_s: float) -> dict[str, Train]:
        delays_s = self._calls.delays_s(np.arange(len(self._fleet)), now_s).tolist()
        return {name: self._train(row, now_s, delays_s[row]) for row, name in enumerate(self._fleet.ids)}

    def _train(self, row: int, now_s: float, delay_s: float) -> Train:
        progress, state = self._calls.progress[row], int(self._states[row])
        calls = self._idle.get((row, state)) or self._calls_of(row)
        if _STATES[state] in ("waiting", "arrived"):
            self._idle[row, state] = calls
        if _STATES[state] == "waiting":
            delay_s = max(now_s - (calls[0].planned_departure_s or 0.0), 0.0)
        return Train(
            id=self._fleet.ids[row],
            state=_STATES[state],
            head_m=float(self._calls.of(row)["mark_m"][0] if state < 0 else progress["head_m"]),
            speed_ms=float(progress["speed_ms"]),
            delay_s=delay_s,
            calls=calls,
        )

    def _calls_of(self, row: int) -> tuple[Call, ...]:
        table, progress, cleared = self._calls.of(row), self._calls.progress[row], self.cleared(row)
        left = min(int(progress["call"] - progress["first"]) + bool(progress["speed_ms"]), len(table) - 1)
        columns = self._fleet.journeys[row].route, table["stops"].tolist(), table[_TIMES].tolist()
        return tuple(
            Call(
                station=station,
                stops=stops,
                planned_arrival_s=_known(due_s),
                planned_departure_s=_known(due_out_s),
                arrival_s=_known(arrival_s) if index else None,
                departure_s=_known(departure_s) if index < left else None,
                cleared=index < cleared,
            )
            for index, (station, stops, (due_s, due_out_s, arrival_s, departure_s)) in enumerate(
                zip(*columns, strict=True)
            )
        )


def _known(time_s: float) -> float | None:
    return None if math.isnan(time_s) else time_s
