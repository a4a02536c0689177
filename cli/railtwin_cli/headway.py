"""The least headway at which identical trains do not hinder each other, found by running them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from railtwin.arrays import Floats
from railtwin.errors import JobError
from railtwin.fleet import Fleet
from railtwin.messages.models import Authorities, Message, Phase, Positions
from railtwin.runtime.core import Core, Inbox
from railtwin.runtime.local import run_locally
from railtwin.scenario.model import Scenario, Signalling, Train
from railtwin_atc.core import Atc
from railtwin_monitor.core import Monitor
from railtwin_timetabler.service import unplanned_timetabler
from railtwin_train.core import Trains
from railtwin_wayside.core import Wayside

_LEAST_PLATOON, _MOST_PLATOON = 4, 12
_TOLERANCE_S = 3
_START_S = 3600.0


@dataclass(frozen=True)
class Headway:
    seconds: int
    critical: str
    """The section or station at which trains a second closer are first hindered."""


def _with_mode(scenario: Scenario, mode: Signalling, **changes: Any) -> Scenario:
    sections = tuple(section.model_copy(update={"signalling": None}) for section in scenario.sections)
    given: dict[str, Any] = {name: getattr(scenario, name) for name in Scenario.model_fields}
    given.update(changes, signalling=mode, sections=sections)
    return Scenario.model_construct(**given)


def _shifted(train: Train, name: str, start_s: float) -> Train:
    """Built without validation, since times here are seconds and not text."""
    by_s = start_s - train.earliest_departure_s
    calls = tuple(
        call.model_copy(
            update={key: time_s + by_s for key in ("arrive", "depart") if (time_s := getattr(call, key)) is not None}
        )
        for call in train.calls
    )
    return train.model_copy(update={"id": name, "calls": calls, "depart": train.depart and (start_s, start_s)})


class _Hindrance(Core):
    """Records the first train's run, and ends the trial when a later one falls behind its copy of that."""

    name, phase, reads = "hindrance", Phase.REACT, (Positions, Authorities)

    def __init__(self, fleet: Fleet, headway_s: int) -> None:
        self._fleet, self._lags = fleet, headway_s * np.arange(len(fleet)) + _TOLERANCE_S
        self._first_m: Floats = np.zeros(0)
        self._heads_m, self._held_at_m = np.full(len(fleet), -np.inf), np.full(len(fleet), -np.inf)
        self.seconds = 0
        self.place: str | None = None

    def step(self, now_s: float, inbox: Inbox) -> list[Message]:
        for given in inbox.of(Authorities):
            held = np.array([reason.startswith(("held for", "following")) for reason in given.reason], bool)
            self._held_at_m[self._fleet.rows(given.train)[held]] = given.end_m[held]
        for positions in inbox.of(Positions):
            self._heads_m[self._fleet.rows(positions.train)] = positions.head_m
        if self.seconds == len(self._first_m):
            self._first_m = np.append(self._first_m, np.zeros(self.seconds + 1000))
        self._first_m[self.seconds] = self._heads_m[0]
        due = self.seconds - self._lags
        behind = (due >= 0) & (self._heads_m < self._first_m[np.maximum(due, 0)] - 1)
        if behind.any():
            row = int(behind.argmax())
            self.place, self.done = self._fleet.place_name(row, self._held_at_m[row] + 1), True
        self.seconds += 1
        return []


def least_headway(scenario: Scenario, pattern: Train, mode: Signalling) -> Headway:
    """Enough trains run to fill any station that they stop at. None may be more than three seconds behind the first."""

    def trial(count: int, headway_s: int) -> _Hindrance:
        trains = tuple(_shifted(pattern, str(index), _START_S + index * headway_s) for index in range(count))
        fleet = Fleet(_with_mode(scenario, mode, trains=trains, connections=(), disturbances=()))
        watch, monitor = _Hindrance(fleet, headway_s), Monitor(fleet)
        run_locally(
            fleet.scenario, [watch, monitor, *(core(fleet) for core in (Atc, unplanned_timetabler, Trains, Wayside))]
        )
        if monitor.alarms:
            raise JobError(f"train {pattern.id} cannot be run for the trial: {monitor.alarms[0].text}")
        return watch

    tracks = sorted(scenario.station(name).tracks for name in pattern.stations[1:-1]) or [1]
    count = min(max(tracks[-1] + 1, _LEAST_PLATOON), _MOST_PLATOON)
    hindered_s, clear_s, place = 0, 60, pattern.stations[0]
    while found := trial(count, clear_s).place:
        hindered_s, clear_s, place = clear_s, 2 * clear_s, found
    while clear_s - hindered_s > 1:
        if found := trial(count, middle_s := (hindered_s + clear_s) // 2).place:
            hindered_s, place = middle_s, found
        else:
            clear_s = middle_s
    return Headway(clear_s, place)
