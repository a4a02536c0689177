"""The speed limits and closures that stand: the scenario's, and those sent in a run."""

import math
from collections.abc import Sequence

from railtwin.messages.models import Closure, LiveDisturbance, Restriction, Restrictions
from railtwin.operations.fleet import Fleet
from railtwin.operations.restrictions import restrictions_among
from railtwin.scenario.model import Disturbance

_REACTION_S = 10.0


class TemporaryRestrictions:
    def __init__(self, fleet: Fleet, known: Sequence[Disturbance]) -> None:
        self._fleet, self._index = fleet, fleet.scenario.section_index
        self._limits = restrictions_among(known)
        self._closures = [
            Closure(section=item.section, from_s=item.start, until_s=item.until)
            for item in known
            if item.section and item.closed
        ]
        self._tell_s = -math.inf

    def adopt(self, notice: Restrictions) -> None:
        """The limits that trains have been told, which no restart may bring forward."""
        self._limits = list(notice.restrictions)

    def repeat(self) -> None:
        self._tell_s = -math.inf

    def closures(self, section: int) -> list[Closure]:
        return [item for item in self._closures if self._index[item.section] == section]

    def take(self, disturbance: LiveDisturbance, now_s: float) -> None:
        if not disturbance.section:
            return
        section, from_s = self._index[disturbance.section], now_s
        if disturbance.kind == "limit":
            from_s += self._braking_s(section)
        until_s = None if disturbance.duration_s is None else from_s + disturbance.duration_s
        if disturbance.kind == "limit" and disturbance.limit_ms:
            self._limits.append(
                Restriction(section=disturbance.section, from_s=from_s, until_s=until_s, limit_ms=disturbance.limit_ms)
            )
        elif disturbance.kind == "close":
            self._closures.append(Closure(section=disturbance.section, from_s=from_s, until_s=until_s))
        elif disturbance.kind == "lift":
            begun_s = now_s + self._braking_s(section)
            self._limits = [i for i in self._limits if self._index[i.section] != section or (i.from_s or 0) > begun_s]
            self._closures = [i for i in self._closures if self._index[i.section] != section or (i.from_s or 0) > now_s]
        self._tell_s = -math.inf

    def _braking_s(self, section: int) -> float:
        """A new limit binds once any train that uses the section has had time to slow down."""
        fleet, longest_s = self._fleet, 0.0
        for journey, row in {journey: row for row, journey in enumerate(fleet.journeys)}.items():
            if any(journey.stretches["section"] == section):
                curve = fleet.rolling(row)[2]
                longest_s = max(longest_s, curve["limit_ms"].max() / curve["deceleration_ms2"].min())
        return math.ceil(longest_s + _REACTION_S)

    def report(self, now_s: float) -> Restrictions | None:
        """Limits are told ahead, as trains must brake for them. A closure is told when it begins."""
        if now_s < self._tell_s:
            return None
        self._tell_s = min((i.from_s for i in self._closures if i.from_s and i.from_s > now_s), default=math.inf)
        closures = tuple(item for item in self._closures if (item.from_s or -math.inf) <= now_s)
        return Restrictions.model_construct(time_s=now_s, restrictions=tuple(self._limits), closures=closures)
