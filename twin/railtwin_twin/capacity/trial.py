"""Runs copies of one train through the twin at a given headway, and sees whether they hinder each other."""

from typing import Any, NamedTuple

import numpy as np

from railtwin.arrays import Floats
from railtwin.errors import JobError
from railtwin.messages.models import FAILURES, Authorities, Message, Phase, Positions, Timetable
from railtwin.messages.reasons import FOR_ANOTHER_TRAIN
from railtwin.operations.fleet import Fleet
from railtwin.operations.sighting import last_chances_m
from railtwin.runtime.core import Core, Inbox
from railtwin.runtime.local import run_locally
from railtwin.scenario.model import Scenario, Signalling, Train
from railtwin_atc.core import Atc
from railtwin_monitor.core import Monitor
from railtwin_timetabler.service import unplanned_timetabler
from railtwin_train.core import Trains
from railtwin_wayside.core import Wayside

_TOLERANCE_S = 3
"""That a train may lose, on a railway that is only outlined."""
_START_S = 3600.0


class Platoon(NamedTuple):
    """A trial as it ran, with a row for each second and a column for each train. Not yet there is minus infinity.

    A train and the one that it forms share a column, and distances count on through the turnback.
    """

    fleet: Fleet
    """Of one train, which runs that whole way."""
    heads_m: Floats
    speeds_ms: Floats
    authorities_m: Floats
    tracks: dict[tuple[int, int], int]
    """By train and call, the number of the track that was given, where the scenario has track plans."""

    def first(self, trains: int) -> "Platoon":
        columns = (table[:, :trains] for table in (self.heads_m, self.speeds_ms, self.authorities_m))
        return Platoon(self.fleet, next(columns), next(columns), next(columns), self.tracks)


class Trial(Core):
    """Records the trains' runs, and ends when a later one falls behind its copy of the first's.

    Return workings follow the copies in the fleet. They may wait for their routes, but not longer and longer.
    """

    name, phase, reads = "hindrance", Phase.REACT, (Positions, Authorities)

    def __init__(self, fleet: Fleet, whole_way: Fleet, count: int, headway_s: int, may_lose_s: int) -> None:
        self._fleet, self._whole_way, self._count = fleet, whole_way, count
        self._starts_s, self._may_lose_s = headway_s * np.arange(count), may_lose_s
        self._compared_to_m = np.full(count, np.inf)
        """A train is no longer compared with the first once its authority reaches this."""
        self._log = np.full((3, 1, len(fleet)), -np.inf)
        """The three tables of a `Platoon`, after a row for the time before the trial."""
        self._held_at_m = np.full(len(fleet), -np.inf)
        self._tracks: dict[tuple[int, int], int] = {}
        self._stretches, self._chances_m = fleet.journeys[0].stretches, last_chances_m(fleet, 0)[:-1]
        self._is_sighted = bool(np.isfinite(self._chances_m).any())
        self._seconds = 0
        self.first_second_s = 0.0
        self.stretch: int | None = None
        """Of the whole way: where a train was hindered."""

    def step(self, now_s: float, inbox: Inbox) -> list[Message]:
        if (now := self._seconds + 1) == self._log.shape[1]:
            self._log = np.concatenate([self._log, self._log], axis=1)
        heads_m, speeds_ms, authorities_m = self._log
        for given in inbox.of(Authorities):  # given in the second before this
            held = np.array([code in FOR_ANOTHER_TRAIN for code in given.reason_code or ()], bool)
            rows = self._fleet.rows(given.train)
            authorities_m[now - 1, rows], self._held_at_m[rows[held]] = given.end_m, given.end_m[held]
            for row, tracks in zip(rows.tolist(), given.tracks or (), strict=False):
                for call, track in tracks:
                    self._note_track(row, call, track)
        self._log[:, now] = self._log[:, now - 1]
        for positions in inbox.of(Positions):
            rows = self._fleet.rows(positions.train)
            heads_m[now, rows], speeds_ms[now, rows] = positions.head_m, positions.speed_ms
        due_m = heads_m[np.maximum(now - self._starts_s - self._may_lose_s, 0), 0]
        compared = authorities_m[max(now - 2, 0), : self._count] < self._compared_to_m
        if (behind := compared & (heads_m[now, : self._count] < due_m - 1)).any():
            row = int(behind.argmax())
            self.stretch = self._fleet.stretch_at(row, self._held_at_m[row] + 1)
        elif self._is_sighted and now > 1:
            self.stretch = self._seen_at_caution(heads_m[now - 2 : now], authorities_m[now - 1])
        self._seconds, self.first_second_s, self.done = now, now_s - now + 1, self.stretch is not None
        return []

    def _note_track(self, row: int, call: int, track: int) -> None:
        """Being sent to a slower track than the first train hinders a train, unless it is to turn back there."""
        is_new, self._tracks[row, call] = (row, call) not in self._tracks, track
        if not is_new or row >= self._count:
            return
        tracks = self._fleet.network.plans[self._fleet.journeys[0].route[call]].tracks
        if tracks[track - 1].limit_ms < tracks[self._tracks.get((0, call), track) - 1].limit_ms:
            station = self._stretches[self._stretches["section"] < 0][call]
            self._held_at_m[row] = station["start_m"]
            if len(self._fleet) > self._count and call == self._stretches["call"][-1]:
                self._compared_to_m[row] = station["halt_m"]

    def _seen_at_caution(self, heads_m: Floats, authorities_m: Floats) -> int | None:
        """A driver who has only lineside signals is hindered by sighting one at caution, even if it clears in time."""
        before_m, after_m = heads_m[:, : self._count]
        sighted = (before_m < self._chances_m[:, None]) & (self._chances_m[:, None] <= after_m)
        at_caution = sighted & (authorities_m[: self._count] <= self._stretches["end_m"][:-1, None])
        self._chances_m[at_caution[:, 0]] = np.inf  # the first train sees that too, as before a stop
        found = np.flatnonzero(at_caution.any(axis=1) & ~at_caution[:, 0])
        return int(found[0]) + 1 if len(found) else None

    def check_return_workings(self) -> None:
        """If they queue to get away, a longer platoon would fill the terminus."""
        if self.stretch is None and len(self._fleet) > self._count:
            heads_m = self._log[0, 1 : self._seconds + 1, self._count :]
            earlier_s, later_s = np.array_split((heads_m >= heads_m[-1]).argmax(axis=0) - self._starts_s, 2)
            if later_s.max() > earlier_s.max() + _TOLERANCE_S:
                self.stretch = len(self._stretches)

    @property
    def has_turned_back(self) -> bool:
        return bool(np.isfinite(self._log[0, self._seconds, self._count :]).any())

    @property
    def platoon(self) -> Platoon:
        log, count, last = self._log[:, 1 : self._seconds + 1], self._count, self._stretches[-1]
        out, back = log[..., :count], log[..., count:]
        if back.size:
            centre_m = (last["start_m"] + last["end_m"]) / 2
            out = np.where(np.isfinite(back), back + np.array([centre_m, 0, centre_m])[:, None, None], out)
        tracks = {
            (row % count, call + int(last["call"]) * (row >= count)): track
            for (row, call), track in self._tracks.items()
        }
        return Platoon(self._whole_way, out[0], out[1], out[2], tracks)


class _LeastTimes(Core):
    """A timetable with no tracks but those that calls name, so that each copy wants the same as the first."""

    name, phase, reads = "timetabler", Phase.PLAN, ()

    def __init__(self, fleet: Fleet) -> None:
        self._unsaid = tuple(
            run.model_copy(update={"calls": tuple(call.model_copy(update={"track": None}) for call in run.calls)})
            for run in unplanned_timetabler(fleet).runs
        )

    def step(self, now_s: float, inbox: Inbox) -> list[Message]:
        runs, self._unsaid = self._unsaid, ()
        return [Timetable.model_construct(time_s=now_s, runs=runs)] if runs else []


class Trials:
    """Of one train under one mode. If it forms another, so does each copy, and that runs to the next station."""

    def __init__(self, fleet: Fleet, pattern: Train, mode: Signalling) -> None:
        self._real, self._pattern, self._mode = fleet, pattern, mode
        self._after = after = fleet.scenario.next_working(pattern)
        self._may_lose_s = _TOLERANCE_S if _is_only_outlined(fleet.scenario) else 0
        route = pattern.stations + (after.stations[1:2] if after else ())
        self._whole_way = self._fleet_of(Train.model_construct(id=pattern.id, stock=pattern.stock, route=route))

    def run(self, count: int, headway_s: int, turns_back_s: float = _START_S) -> Trial:
        """The first return working is due out at `turns_back_s`. By default each leaves as soon as it can."""
        trains = [self._copy(index, index * headway_s) for index in range(count)]
        if after := self._after:
            trains += [_return(after, index, turns_back_s + index * headway_s) for index in range(count)]
        fleet = self._fleet_of(*trains)
        trial, monitor = Trial(fleet, self._whole_way, count, headway_s, self._may_lose_s), Monitor(fleet)
        run_locally(fleet.scenario, [trial, monitor, *(core(fleet) for core in (Atc, _LeastTimes, Trains, Wayside))])
        if failures := [alarm for alarm in monitor.alarms if alarm.kind in FAILURES]:
            raise JobError(f"train {self._pattern.id} cannot be run for the trial: {failures[0].text}")
        trial.check_return_workings()
        return trial

    def _fleet_of(self, *trains: Train) -> Fleet:
        return fleet_under(self._real, self._mode, trains=trains, connections=(), disturbances=())

    def _copy(self, index: int, later_s: float) -> Train:
        """Built without validation, since times here are seconds and not text."""
        train, start_s = self._pattern, _START_S + later_s
        by_s, calls = start_s - train.earliest_departure_s, []
        for at, call in enumerate(train.calls):
            times = {key: time_s + by_s for key in ("arrive", "depart") if (time_s := getattr(call, key)) is not None}
            calls.append(call.model_copy(update=times | {"track": self._real.scenario.named_track(train, at)}))
        keys = {"id": str(index), "forms": train.forms and f"{index} back", "calls": tuple(calls)}
        return train.model_copy(update=keys | {"depart": train.depart and (start_s, start_s)})


def _is_only_outlined(scenario: Scenario) -> bool:
    """Whether it has no track plans, workings, sited signals or signalling times."""
    timed = any(scenario.interlocking.model_dump().values())
    sited = any(section.signals_km for section in scenario.sections)
    return not (sited or scenario.has_choice_of_routes or scenario.formed_by or timed)


def _return(train: Train, index: int, due_s: float) -> Train:
    return Train.model_construct(
        id=f"{index} back", stock=train.stock, driver="flat-out", route=train.stations[:2], depart=(due_s, due_s)
    )


def fleet_under(real: Fleet, mode: Signalling, **changes: Any) -> Fleet:
    """The same railway with one mode throughout."""
    sections = tuple(section.model_copy(update={"signalling": None}) for section in real.scenario.sections)
    given: dict[str, Any] = {name: getattr(real.scenario, name) for name in Scenario.model_fields}
    given.update(changes, signalling=mode, sections=sections)
    fleet = Fleet(Scenario.model_construct(**given))
    # The end at which a line joins a station follows from the routes of all trains, and a trial has only some.
    fleet.network.plans.update(real.network.plans)
    return fleet
