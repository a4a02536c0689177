"""Notices stalls, and decides when a run has nothing left to do."""

import math

import numpy as np

from railtwin.fleet import Fleet
from railtwin.messages.models import Alarm, Positions, Timetable, TrainState

_PATIENCE_S = 600.0


class ProgressWatch:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._unfinished = dict.fromkeys(fleet.ids)
        self._stalled: set[str] = set()
        self._latest: Positions | None = None
        self._moved_s = -math.inf
        self._last_departure_s = math.inf
        self._longest_wait_s = 0.0

    def plan(self, timetable: Timetable) -> None:
        calls = [call for run in timetable.runs for call in run.calls]
        disturbances = self._fleet.scenario.disturbances
        reopenings_s = [item.until for item in disturbances if item.closed and item.until]
        self._last_departure_s = max(
            [call.departure_s for call in calls if call.departure_s is not None] + reopenings_s
        )
        self._longest_wait_s = max(call.min_dwell_s for call in calls) + sum(
            60 * (i.hold_min or 0) for i in disturbances
        )

    def follow(self, positions: Positions) -> list[Alarm]:
        self._latest = positions
        if np.count_nonzero(positions.speed_ms):
            self._moved_s = positions.time_s
        alarms = []
        for index in positions.state.nonzero()[0].tolist():
            name = positions.train[index]
            if positions.state[index] == TrainState.ARRIVED:
                self._unfinished.pop(name, None)
            elif name not in self._stalled:
                self._stalled.add(name)
                place, km = self._place(positions, index), positions.head_m[index] / 1000
                text = f"train {name} stalled in {place}, at km {km:.2f} of its route; its brakes hold"
                alarms.append(Alarm(time_s=positions.time_s, kind="stall", trains=(name,), place=place, text=text))
        return alarms

    def is_over(self, now_s: float) -> bool:
        """Every train has arrived, or nothing has moved for longer than any stop, hold or closure explains."""
        quiet_s = now_s - max(self._moved_s, self._last_departure_s)
        return not self._unfinished or quiet_s > self._longest_wait_s + _PATIENCE_S

    def stranded(self, now_s: float) -> list[Alarm]:
        alarms, latest = [], self._latest
        for name in self._unfinished:
            if name in self._stalled:
                continue
            if latest and name in latest.train:
                place = self._place(latest, latest.train.index(name))
                text = f"train {name} never arrived: it cannot go on from {place}"
            else:
                place = self._fleet.journeys[self._fleet.scenario.train_index[name]].route[0]
                text = f"train {name} never arrived: it could not start from {place}"
            alarms.append(Alarm(time_s=now_s, kind="standstill", trains=(name,), place=place, text=text))
        return alarms

    def _place(self, positions: Positions, index: int) -> str:
        return self._fleet.place_name(self._fleet.scenario.train_index[positions.train[index]], positions.head_m[index])
