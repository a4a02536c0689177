"""What operators have ordered for trains: holds, slow runs, cuts in traction and emergency stops.

Limits and closures reach the dispatcher as restrictions, from the interlocking.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from railtwin.arrays import Table
from railtwin.messages.models import Closure, Emergency, LiveDisturbance, Restriction
from railtwin.operations.calls import Calls, ready_s
from railtwin.operations.fleet import Fleet
from railtwin_dispatcher.system import NEVER_S

_BINDS_WITHIN_S = 600.0
"""An ordered limit begins once trains have had time to brake. One that begins later than this is another."""


@dataclass
class Hold:
    lasts_s: float = 0.0
    begins_s: float = math.inf
    """When the train is ready to leave, once it stands there."""


class Cut(NamedTuple):
    """In traction."""

    share: float
    until_s: float


class Instructions:
    def __init__(self, fleet: Fleet, calls: Calls) -> None:
        self._fleet, self._calls = fleet, calls
        self.holds: dict[int, Hold] = {}
        """By call."""
        self.slow_s: dict[int, float] = {}
        """What is added to a run's timetabled time, by the call that it ends at."""
        self.stopped_s: dict[int, float] = {}
        """Since when each train has been under an emergency stop."""
        self._freed_s: dict[int, float] = {}
        self._cuts: dict[int, list[Cut]] = {}
        self._limits_s: dict[tuple[int, float | None], float] = {}

    def stop_or_release(self, emergency: Emergency, now_s: float) -> None:
        for row in self._fleet.named(emergency.train).tolist():
            if emergency.action == "stop":
                self.stopped_s.setdefault(row, now_s)
            elif self.stopped_s.pop(row, None) is not None:
                self._freed_s[row] = now_s

    def take(self, disturbance: LiveDisturbance, routes_set: Table, now_s: float) -> None:
        """`routes_set` marks the calls at which it is too late to hold a train."""
        scenario = self._fleet.scenario
        if disturbance.kind == "limit" and disturbance.section:
            self._limits_s[scenario.section_index[disturbance.section], disturbance.limit_ms] = now_s
        if disturbance.train is None:
            return
        row = scenario.train_index[disturbance.train]
        first, last, call, *_ = self._calls.progress[row].tolist()
        legs = dict(enumerate(pairwise(self._fleet.journeys[row].route), first))
        if disturbance.kind == "hold":
            if ahead := [leg for leg, (at, _) in legs.items() if not routes_set[leg] and disturbance.at in (None, at)]:
                self._hold(ahead[0], disturbance.duration_s or 0.0, now_s)
        elif disturbance.kind == "slow":
            reached = call == first or not math.isnan(self._calls.table["arrival_s"][call])
            named = [leg + 1 for leg, pair in legs.items() if set(pair) == set(disturbance.section or ())]
            for end in named if disturbance.section else [min(call + reached, last)]:
                self.slow_s[end] = self.slow_s.get(end, 0.0) + (disturbance.duration_s or 0.0)
        elif disturbance.kind == "traction" and disturbance.share is not None:
            until_s = NEVER_S if disturbance.duration_s is None else now_s + disturbance.duration_s
            self._cuts.setdefault(row, []).append(Cut(disturbance.share, until_s))
        elif disturbance.kind == "lift":
            self._freed_s[row] = now_s
            self._cuts.pop(row, None)
            for leg in legs:
                self.holds.pop(leg, None)
                self.slow_s.pop(leg + 1, None)

    def _hold(self, call: int, duration_s: float, now_s: float) -> None:
        """Holds add up. That of a train which should have left already counts from now."""
        hold, stop = self.holds.setdefault(call, Hold()), self._calls.table[call]
        if stop["stood"] and hold.begins_s > now_s >= ready_s(stop):
            hold.begins_s = now_s
        hold.lasts_s = max(hold.lasts_s, now_s - hold.begins_s) + duration_s

    def cuts(self, now_s: float) -> dict[int, Cut]:
        """The deepest that is in force, by train."""
        lasting = {row: [cut for cut in cuts if cut.until_s > now_s] for row, cuts in self._cuts.items()}
        return {row: min(cuts, key=lambda cut: (cut.share, -cut.until_s)) for row, cuts in lasting.items() if cuts}

    def freed_s(self, now_s: float) -> dict[int, float]:
        """When each train was last released, had its orders lifted, or got its traction back."""
        mended = [(row, cut.until_s) for row, cuts in self._cuts.items() for cut in cuts if cut.until_s <= now_s]
        return dict(sorted([*self._freed_s.items(), *mended]))

    def has_ordered(self, notice: Closure) -> bool:
        if not isinstance(notice, Restriction):
            return False
        ordered_s = self._limits_s.get((self._fleet.scenario.section_index[notice.section], notice.limit_ms), -math.inf)
        return (notice.from_s or 0.0) < ordered_s + _BINDS_WITHIN_S
