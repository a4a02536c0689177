"""Trains that follow each other on one track: who is ahead, how far behind it is safe, and who may enter its block."""

import math
from collections import defaultdict
from typing import NamedTuple

from railtwin.operations.calls import Calls
from railtwin.operations.fleet import Fleet
from railtwin.scenario.fuzzy_net import standard_net
from railtwin.units import KMH
from railtwin_wayside.cells import TAIL_MARGIN_M
from railtwin_wayside.claims import Claims
from railtwin_wayside.inference import Inference, Proposal
from railtwin_wayside.itineraries import Itineraries

_STALE_S = 3.0
_MARGIN_A_SECOND_M = 5.0
"""An old report errs on the safe side, as trains do not roll back. Behind a moving one, the margin grows anyway."""

_Track = tuple[int, bool]


class _Member(NamedTuple):
    train: int
    entry_m: float
    """Where the section's open line begins on its route."""


class Admission(NamedTuple):
    proposal: Proposal
    leader: int | None = None
    why: str = ""
    """Why plain fixed block holds."""


class Following:
    def __init__(self, fleet: Fleet, claims: Claims, ways: Itineraries, calls: Calls) -> None:
        self._fleet, self._claims, self._ways, self._progress = fleet, claims, ways, calls.progress
        self._inference = Inference(fleet.scenario.fuzzy_net or standard_net())
        self._queues: defaultdict[_Track, list[_Member]] = defaultdict(list)
        """The trains that have been let onto each track, until their tails have left it, foremost first."""

    def _track(self, train: int, step: int) -> _Track:
        row = self._ways[train].steps[step]
        return int(row["line"]), bool(row["forward"])

    def enter(self, train: int, step: int) -> None:
        way = self._ways[train]
        if way.shared[step] and way.station[step - 1]:
            self._queues[self._track(train, step)].append(_Member(train, float(way.steps[step]["start_m"])))

    def restore(self, held: dict[int, range]) -> None:
        """Queue trains by where they stand. `held` gives each one's steps."""
        for train, steps in held.items():
            way = self._ways[train]
            for last in (step for step in steps if way.shared[step] and (step == steps[-1] or way.station[step + 1])):
                entry = next(step for step in range(last, 0, -1) if way.station[step - 1])
                self.enter(train, entry)
        for queue in self._queues.values():
            queue.sort(key=lambda member: member.entry_m - self._progress["head_m"][member.train])

    def leave(self, train: int, step: int) -> None:
        way = self._ways[train]
        if way.shared[step] and way.station[step + 1]:
            queue = self._queues[self._track(train, step)]
            if train in (trains := [member.train for member in queue]):
                del queue[trains.index(train)]

    def remove(self, train: int) -> None:
        way = self._ways[train]
        for track in {
            self._track(train, step) for step in range(1, way.last) if way.shared[step] > way.shared[step - 1]
        }:
            self._queues[track] = [member for member in self._queues[track] if member.train != train]

    def _ahead(self, train: int, step: int) -> list[tuple[int, float]]:
        """The trains ahead on this step's track, nearest first, each with its head's place on this train's route."""
        queue = self._queues[self._track(train, step)]
        own = next((index for index, member in enumerate(queue) if member.train == train), len(queue))
        entry_m = queue[own].entry_m if own < len(queue) else self._ways[train].steps[step]["start_m"]
        return [(other, self._progress["head_m"][other] - at_m + entry_m) for other, at_m in reversed(queue[:own])]

    def _tail_m(self, other: int, head_m: float) -> float:
        return float(head_m - self._fleet.journeys[other].stock.length_m)

    def limit(self, train: int, step: int, now_s: float) -> tuple[float, int | None]:
        """How far the train ahead lets an authority reach, and which train that is."""
        if not self._ways[train].shared[step] or not (ahead := self._ahead(train, step)):
            return math.inf, None
        leader, head_m = ahead[0]
        age_s = abs(now_s - self._progress["seen_s"][leader]) * (self._progress["speed_ms"][leader] > 0)
        limit_m = self._tail_m(leader, head_m) - TAIL_MARGIN_M - _MARGIN_A_SECOND_M * age_s
        return (float(limit_m) if math.isfinite(limit_m) else -math.inf), leader

    def admission(self, train: int, step: int, now_s: float, opposed: bool) -> Admission:
        """Whether the signal at the start of a shared block may clear."""
        row = self._ways[train].steps[step]
        ahead = self._ahead(train, step)
        inside = [(other, head_m) for other, head_m in ahead if not self._tail_m(other, head_m) > row["block_end_m"]]
        if not inside:
            return Admission(Proposal("green"))
        (leader, head_m), net = inside[0], self._inference.net
        seen, own, fuzzy = self._progress[leader], self._progress[train], self._claims.modes[row["section"]] == "fuzzy"
        for doubt, why in (
            (not now_s - seen["seen_s"] <= _STALE_S, "its report is stale"),
            (fuzzy and opposed, "opposing traffic is waiting"),
            (fuzzy and seen["speed_ms"] < net.least_leader_kmh * KMH, "it is slow"),
            (fuzzy and len(inside) > 1, "two trains are in the block"),
        ):
            if doubt:
                return Admission(Proposal("red"), leader, why)
        if not fuzzy:
            return Admission(Proposal("green"), leader)
        proposal = self._inference.propose(
            block_m=row["block_end_m"] - row["block_start_m"],
            train_m=self._fleet.journeys[leader].stock.length_m,
            remaining_m=row["block_end_m"] - head_m,
            gap_m=self._tail_m(leader, head_m) - own["head_m"],
            closing_ms=own["speed_ms"] - seen["speed_ms"],
        )
        return Admission(proposal, leader)

    def yellow_speed_ms(self, train: int, step: int) -> float:
        section = self._fleet.scenario.sections[self._ways[train].steps["section"][step]]
        return self._inference.net.yellow_speed_share * (section.speed_kmh or 0) * KMH
