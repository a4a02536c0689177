"""Raises an alarm for a device that is silent, late, gone, or sends what cannot be believed."""

import math
import re

from railtwin.messages.catalogue import COMMAND_LIFE_S, period_s
from railtwin.messages.models import Alarm, Authorities, Commands, Message, Positions, Run, TrainState
from railtwin.messages.senders import role_of, subject_of
from railtwin.runtime.roster import Roster
from railtwin.units import clock_text

_PATIENCE_S, _PATIENCE_WALL_S = 10.0, 3.0
"""Both must have passed, so that a busy machine at a high speed raises no alarm."""
_QUIET_S = 60.0
"""The same fault seen again within this time is the same alarm."""
_MOST_FAULTS = 200
_OWED: dict[type[Message], tuple[str, str]] = {
    Commands: ("atc", "command"),
    Positions: ("train", "position"),
    Authorities: ("wayside", "authority"),
}


class _Debt:
    """The messages that one device owes about one train."""

    def __init__(self, now_s: float) -> None:
        self.timely_s, self.heard_s, self.lag_s = now_s, -math.inf, 0.0
        self.alarmed = False


class Supervision:
    def __init__(self, roster: Roster) -> None:
        self._roster, self._speed = roster, 1.0
        self._owners = {
            (model, train): device
            for model, (role, _) in _OWED.items()
            for device in roster.devices
            if role_of(device) == role and device not in roster.sections
            for train in roster.trains(device)
        }
        self._debts: dict[tuple[type[Message], str], _Debt] = {}
        self._reported_s: dict[str, float] = {}
        """The time of each train's latest position."""
        self._arrived: set[str] = set()
        self._away: set[str] = set()
        self._faults_s: dict[tuple[str, str], float] = {}

    def hear(self, message: Message, now_s: float) -> list[Alarm]:
        if isinstance(message, Run):
            return self._take_roll(message, now_s)
        if isinstance(message, Positions):
            self._arrived.update(message.train[i] for i in (message.state == TrainState.ARRIVED).nonzero()[0])
        if isinstance(message, Positions | Authorities | Commands):
            for train in message.train:
                self._note(message, train, now_s)
        return []

    def _note(self, message: Message, train: str, now_s: float) -> None:
        for model in _OWED:
            due = model is not Commands or isinstance(message, Positions)
            if due and (model, train) in self._owners and (model, train) not in self._debts:
                self._debts[model, train] = _Debt(now_s)
        if isinstance(message, Positions):
            self._reported_s[train] = message.time_s
        if debt := self._debts.get((type(message), train)):
            debt.heard_s, debt.lag_s = now_s, self._awaited_s(type(message), train, now_s) - message.time_s
            if debt.lag_s <= COMMAND_LIFE_S:
                debt.timely_s, debt.alarmed = now_s, False

    def _awaited_s(self, model: type[Message], train: str, now_s: float) -> float:
        """An on-board unit answers positions, so it owes nothing while its train is silent."""
        return min(self._reported_s.get(train, now_s), now_s) if model is Commands else now_s

    def _take_roll(self, run: Run, now_s: float) -> list[Alarm]:
        self._speed = run.speed or self._speed
        before, self._away = self._away, set(run.waiting).intersection(self._roster.devices)
        needed = [name for name in sorted(self._away - before) if self._roster.trains(name) - self._arrived]
        return [self._alarm(name, "has gone: its health is no longer heard", now_s) for name in needed]

    def overdue(self, now_s: float) -> list[tuple[str, Alarm]]:
        """Each with the kind of message that is owed."""
        found: dict[tuple[str, str, str], list[str]] = {}
        patience_s = max(_PATIENCE_S, _PATIENCE_WALL_S * self._speed)
        for (model, train), debt in list(self._debts.items()):
            limit_s = self._awaited_s(model, train, now_s) - patience_s - (period_s(model) - 1)
            if train in self._arrived:
                del self._debts[model, train]
            elif debt.timely_s < limit_s and not debt.alarmed:
                debt.alarmed, what = True, _OWED[model][1]
                if debt.heard_s >= limit_s + patience_s / 2:
                    fault = f"is late, or its clock is slow: its {what} has a time_s that is {debt.lag_s:.0f} s old"
                else:
                    fault = f"is silent: it has sent no {what} in time since {clock_text(debt.timely_s)}"
                found.setdefault((what, self._owners[model, train], fault), []).append(train)
        return [(key[0], self._alarm(*key[1:], now_s, tuple(trains))) for key, trains in found.items()]

    def faulty(self, device: str, kind: str, reason: str, now_s: float) -> list[Alarm]:
        """For a message that was dropped or corrected."""
        key = device, re.sub(r"'.*?'|[-+.\d]+(e[-+]\d+)?", "", reason)
        if key not in self._faults_s and len(self._faults_s) >= _MOST_FAULTS:
            return []
        before_s, self._faults_s[key] = self._faults_s.get(key, -math.inf), now_s
        lasts = now_s - before_s <= _QUIET_S * max(self._speed / 10, 1)
        return [] if lasts else [self._alarm(device, f"sent a faulty {kind}: {reason}", now_s)]

    def _alarm(self, device: str, fault: str, now_s: float, trains: tuple[str, ...] = ()) -> Alarm:
        if not trains and device in self._roster.devices and subject_of(device) in self._roster.trains(device):
            trains = (subject_of(device),)
        return Alarm(
            time_s=now_s, kind="equipment", trains=trains, place="", text=f"{device} {fault}", devices=(device,)
        )
