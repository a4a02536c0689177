"""Sets routes first come, first served, and releases them behind each train."""

import math
from dataclasses import dataclass

import numpy as np

from railtwin.calls import Calls
from railtwin.fleet import Fleet
from railtwin.messages.catalogue import period_s
from railtwin.messages.models import (
    Aspects,
    Authorities,
    Message,
    Phase,
    Positions,
    Restrictions,
    Timetable,
    TrainState,
)
from railtwin.restrictions import announced_restrictions
from railtwin.runtime.core import Core, Inbox
from railtwin.runtime.schedule import APPEAR_BEFORE_S
from railtwin_wayside.claims import Claims
from railtwin_wayside.deadlock import DeadlockGuard, Refusal
from railtwin_wayside.departures import Departures
from railtwin_wayside.detection import APPROACHING, AT_REST, CROSSED, WATCH, detect
from railtwin_wayside.locking import Locks
from railtwin_wayside.signals import Signals


@dataclass
class _Passage:
    """One train's way through the interlocking. It holds the steps from `tail` to `granted`."""

    ends_m: list[float]
    tail: int = 0
    head: int = 0
    granted: int = -1
    track: int = 0
    reason: str = ""
    refusal: Refusal | None = None


class Wayside(Core):
    name = "wayside"
    phase = Phase.REACT
    reads = (Timetable, Positions)

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._calls = Calls(fleet)
        self._claims = Claims(fleet)
        self._locks = Locks(self._claims)
        self._guard = DeadlockGuard(self._claims)
        self._signals = Signals(fleet)
        self._departures = Departures(fleet, self._calls)
        self._watches = np.zeros(len(fleet), WATCH)
        self._watches["event_m"], self._watches["content"] = math.inf, True
        self._events = np.empty((len(fleet), 2), np.int64)
        self._unplaced = list(range(len(fleet)))
        self._due_s: list[float] = []
        self._passages: dict[int, _Passage] = {}
        self._requests: dict[int, float | None] = {}
        """Trains that want their next step, oldest first: when to try again, or None for whenever traffic moves."""
        self._wake_s = math.inf
        self._traffic_moved = False
        self._news: dict[int, None] = {}
        self._refresh_s = {Authorities: -math.inf, Aspects: -math.inf}
        self._announced = False

    def step(self, now_s: float, inbox: Inbox) -> list[Message]:
        for timetable in inbox.of(Timetable):
            self._plan(timetable)
        for positions in inbox.of(Positions):
            self._observe(positions)
        while self._due_s and self._due_s[-1] <= now_s:
            self._due_s.pop()
            train = self._unplaced.pop()
            self._passages[train] = _Passage(self._fleet.journeys[train].stretches["end_m"].tolist())
            self._ask(train, now_s)
        if self._traffic_moved or now_s >= self._wake_s:
            self._serve(now_s)
        return self._reports(now_s)

    def _plan(self, timetable: Timetable) -> None:
        self._calls.plan(timetable)
        due_s = self._calls.table["planned_departure_s"][self._calls.progress["first"]] - APPEAR_BEFORE_S
        self._unplaced.sort(key=lambda train: (due_s[train], train), reverse=True)
        self._due_s = due_s[self._unplaced].tolist()

    def _ask(self, train: int, when_s: float) -> None:
        self._requests[train] = when_s
        self._wake_s = min(self._wake_s, when_s)
        self._watches[train]["content"] = True

    def _observe(self, positions: Positions) -> None:
        rows = self._calls.follow(positions)
        count = detect(
            self._fleet.tables, self._watches, rows, positions.head_m, positions.speed_ms, positions.state, self._events
        )
        for index, found in self._events[:count].tolist() if count else ():
            train = int(rows[index])
            if train not in self._passages or self._passages[train].granted < 0:
                continue
            if found & (APPROACHING | AT_REST):
                self._ask(train, positions.time_s)
            if found & CROSSED:
                self._track(train, float(positions.head_m[index]), positions.state[index] == TrainState.ARRIVED)

    def _track(self, train: int, head_m: float, arrived: bool) -> None:
        passage = self._passages[train]
        while passage.head < passage.granted and head_m > passage.ends_m[passage.head]:
            passage.head += 1
            self._signals.passed(train, passage.head, f"occupied by {self._where(train, passage.head)}")
        tail_m = head_m - self._fleet.journeys[train].stock.length_m
        gone = arrived and passage.head == len(passage.ends_m) - 1
        while (
            passage.tail <= passage.head
            if gone
            else passage.tail < passage.head and tail_m > passage.ends_m[passage.tail]
        ):
            self._locks.release(train, passage.tail)
            self._signals.vacated(train, passage.tail)
            passage.tail += 1
            self._traffic_moved = True
        if gone:
            del self._passages[train]
            self._news.pop(train, None)
        else:
            self._watch(train)

    def _watch(self, train: int) -> None:
        passage, journey = self._passages[train], self._fleet.journeys[train]
        self._watches[train]["halt_m"] = journey.stretches[passage.granted]["halt_m"]
        self._watches[train]["event_m"] = min(
            passage.ends_m[passage.head], passage.ends_m[passage.tail] + journey.stock.length_m
        )

    def _serve(self, now_s: float) -> None:
        traffic_moved, self._traffic_moved = self._traffic_moved, False
        for train, retry_s in list(self._requests.items()):
            if traffic_moved if retry_s is None else retry_s <= now_s:
                self._try(train, now_s)
        self._wake_s = min((retry_s for retry_s in self._requests.values() if retry_s is not None), default=math.inf)

    def _try(self, train: int, now_s: float) -> None:
        passage = self._passages[train]
        step = passage.granted + 1
        wait = self._departures.wait(train, step, now_s)
        self._watches[train]["until_rest"] = wait is not None and math.isinf(wait.until_s)
        reason = wait.reason if wait else self._obstruction(train, step)
        if reason:
            self._requests[train] = wait.until_s if wait else None
            self._signals.hold(train, step, reason)
        else:
            del self._requests[train]
            passage.granted, passage.track = step, self._locks.lock(train, step) or passage.track
            self._signals.clear(train, step)
            self._watches[train]["content"] = step == len(passage.ends_m) - 1
            self._watch(train)
            self._traffic_moved = True
        if passage.granted >= 0 and (not reason or reason != passage.reason):
            self._news[train] = None
        passage.reason = reason

    def _obstruction(self, train: int, step: int) -> str:
        """Why traffic keeps the train from its step. If nothing does, the deadlock guard has moved it on."""
        passage = self._passages[train]
        if (other := self._locks.in_the_way(train, step)) is not None:
            return f"held for {self._where(other, self._passages[other].head)}"
        passage.refusal = self._guard.advance(train, passage.refusal)
        if passage.refusal is None:
            return ""
        other = passage.refusal.blocker
        return f"held for {self._where(other, self._passages[other].head)}"

    def _where(self, train: int, step: int) -> str:
        way = self._claims.itineraries[train]
        place = self._fleet.network.place_names[way.places[step]]
        return f"{self._fleet.ids[train]} {'at' if way.station[step] else 'in'} {place}"

    def _is_due(self, model: type[Authorities | Aspects], now_s: float) -> bool:
        due = now_s >= self._refresh_s[model]
        if due:
            self._refresh_s[model] = now_s + period_s(model)
        return due

    def _reports(self, now_s: float) -> list[Message]:
        reports: list[Message] = []
        if not self._announced:
            self._announced = True
            restrictions = tuple(announced_restrictions(self._fleet.scenario))
            reports.append(Restrictions.model_construct(time_s=now_s, restrictions=restrictions))
        if self._is_due(Authorities, now_s):
            self._news = dict.fromkeys(train for train, passage in self._passages.items() if passage.granted >= 0)
        if self._news:
            passages = [self._passages[train] for train in self._news]
            reports.append(
                Authorities.model_construct(
                    time_s=now_s,
                    train=tuple(self._fleet.ids[train] for train in self._news),
                    end_m=np.array([passage.ends_m[passage.granted] for passage in passages]),
                    track=tuple(passage.track for passage in passages),
                    reason=tuple(passage.reason for passage in passages),
                )
            )
            self._news = {}
        if aspects := self._signals.report(now_s, self._is_due(Aspects, now_s)):
            reports.append(aspects)
        return reports
