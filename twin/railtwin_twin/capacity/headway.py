"""The least headway at which identical trains do not hinder each other, found by running them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, get_args

import numpy as np

from railtwin.arrays import Floats
from railtwin.errors import JobError
from railtwin.messages.models import FAILURES, Authorities, Message, Phase, Positions
from railtwin.messages.reasons import FOR_ANOTHER_TRAIN
from railtwin.operations.fleet import Fleet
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
_STEP_DOWN = 0.05
_START_S = 3600.0


class Platoon(NamedTuple):
    """A trial as it ran, with a row for each second and a column for each train. Not yet there is minus infinity."""

    fleet: Fleet
    heads_m: Floats
    speeds_ms: Floats
    authorities_m: Floats

    def first(self, trains: int) -> "Platoon":
        return Platoon(self.fleet, self.heads_m[:, :trains], self.speeds_ms[:, :trains], self.authorities_m[:, :trains])


@dataclass(frozen=True)
class Headway:
    seconds: int
    stretch: int
    """Of the train's journey: where trains a second closer are first hindered."""
    platoon: Platoon
    """At this headway."""

    @property
    def critical(self) -> str:
        """The section or station of that stretch."""
        fleet = self.platoon.fleet
        return fleet.network.place_names[int(fleet.journeys[0].stretches["place"][self.stretch])]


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
    """Records the trains' runs, and ends the trial when a later one falls behind its copy of the first's."""

    name, phase, reads = "hindrance", Phase.REACT, (Positions, Authorities)

    def __init__(self, fleet: Fleet, headway_s: int) -> None:
        self._fleet, self._lags = fleet, headway_s * np.arange(len(fleet)) + _TOLERANCE_S
        self._log = np.full((3, 1, len(fleet)), -np.inf)
        """The three tables of a `Platoon`, after a row for the time before the trial."""
        self._held_at_m = np.full(len(fleet), -np.inf)
        self._seconds = 0
        self.stretch: int | None = None

    def step(self, now_s: float, inbox: Inbox) -> list[Message]:
        if (now := self._seconds + 1) == self._log.shape[1]:
            self._log = np.concatenate([self._log, self._log], axis=1)
        heads_m, speeds_ms, authorities_m = self._log
        for given in inbox.of(Authorities):  # given in the second before this
            held = np.array([code in FOR_ANOTHER_TRAIN for code in given.reason_code or ()], bool)
            rows = self._fleet.rows(given.train)
            authorities_m[now - 1, rows], self._held_at_m[rows[held]] = given.end_m, given.end_m[held]
        self._log[:, now] = self._log[:, now - 1]
        for positions in inbox.of(Positions):
            rows = self._fleet.rows(positions.train)
            heads_m[now, rows], speeds_ms[now, rows] = positions.head_m, positions.speed_ms
        behind = heads_m[now] < heads_m[np.maximum(now - self._lags, 0), 0] - 1
        if behind.any():
            row = int(behind.argmax())
            self.stretch, self.done = self._fleet.stretch_at(row, self._held_at_m[row] + 1), True
        self._seconds = now
        return []

    @property
    def platoon(self) -> Platoon:
        return Platoon(self._fleet, *self._log[:, 1 : self._seconds + 1])


def least_headways(scenario: Scenario, pattern: Train, say: Callable[[str], None]) -> dict[Signalling, Headway]:
    found: dict[Signalling, Headway] = {}
    for mode in get_args(Signalling):
        say(f"running trains like {pattern.id} under {mode} signalling")
        found[mode] = _least_headway(scenario, pattern, mode, found["fixed"].seconds if mode == "fuzzy" else None)
    return found


def _least_headway(scenario: Scenario, pattern: Train, mode: Signalling, down_from_s: int | None) -> Headway:
    """Enough trains run to fill any station that they stop at. None may be more than three seconds behind the first.

    The fuzzy net can let a train in behind a fast leader, and hold a later one because the leader has slowed for a
    stop. A headway counts only if longer ones work too, so the search can be told to come down in steps.
    """

    def trial(count: int, headway_s: int) -> _Hindrance:
        trains = tuple(_shifted(pattern, str(index), _START_S + index * headway_s) for index in range(count))
        fleet = Fleet(_with_mode(scenario, mode, trains=trains, connections=(), disturbances=()))
        watch, monitor = _Hindrance(fleet, headway_s), Monitor(fleet)
        run_locally(
            fleet.scenario, [watch, monitor, *(core(fleet) for core in (Atc, unplanned_timetabler, Trains, Wayside))]
        )
        if failures := [alarm for alarm in monitor.alarms if alarm.kind in FAILURES]:
            raise JobError(f"train {pattern.id} cannot be run for the trial: {failures[0].text}")
        return watch

    tracks = sorted(scenario.station(name).tracks for name in pattern.stations[1:-1]) or [1]
    count = min(max(tracks[-1] + 1, _LEAST_PLATOON), _MOST_PLATOON)
    hindered_s, clear_s, stretch = 0, down_from_s or 60, 0
    while (clear := trial(count, clear_s)).stretch is not None:
        hindered_s, clear_s, stretch = clear_s, 2 * clear_s, clear.stretch
    while clear_s - hindered_s > 1:
        next_s = (hindered_s + clear_s) // 2
        if down_from_s:
            next_s = max(next_s, math.floor(clear_s * (1 - _STEP_DOWN)))
        if (tried := trial(count, next_s)).stretch is not None:
            hindered_s, stretch = next_s, tried.stretch
        else:
            clear_s, clear = next_s, tried
    return Headway(clear_s, stretch, clear.platoon)
