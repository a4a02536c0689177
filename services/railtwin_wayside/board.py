"""Trains halted at steps, and the claims that they hold: the position from which the deadlock guard searches."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from railtwin_wayside.claims import Pools, bits
from railtwin_wayside.paths import Path


class Halt(NamedTuple):
    step: int
    pools: tuple[int, ...] = ()
    """One for each station under the train."""


GONE = Halt(-1)


class Board:
    def __init__(self, paths: Mapping[int, Path], pools: Pools) -> None:
        self._paths, self._pools = paths, pools
        self.halts: dict[int, Halt] = {}
        self.held = 0
        self._holders: defaultdict[int, set[int]] = defaultdict(set)
        self._of_others: dict[int, int] = {}
        self._room = {pool: max(size - len(pools.closed.get(pool, ())), 1) for pool, size in pools.sizes.items()}

    def put(self, train: int, halt: Halt) -> None:
        """Move a train. At `GONE` or its last step it leaves the board."""
        path, holders, groups_of = self._paths[train], self._holders, self._pools.groups_of
        if (before := self.halts.pop(train, None)) is not None:
            for claim in path.each_standing[before.step]:
                holders[claim].remove(train)
                if not holders[claim]:  # a train without a route may share a claim
                    self.held &= ~claim
            for pool in before.pools:
                holders[pool].discard(train)
                for group in groups_of[pool] if len(holders[pool]) < self._room[pool] else ():
                    self.held &= ~group
        if halt is GONE or halt.step == path.last:
            return
        self.halts[train], own = halt, path.standing[halt.step]
        self.held |= own
        for claim in path.each_standing[halt.step]:
            holders[claim].add(train)
        for pool in halt.pools:
            holders[pool].add(train)
            for group in groups_of[pool]:
                own |= group
                if not any(map(self.free_tracks, self._pools.members[group])):
                    self.held |= group
        self._of_others[train] = ~own

    def halt_at(self, train: int, step: int, chosen: Mapping[int, int] | None = None) -> Halt:
        """A train keeps the tracks that it has. Elsewhere it takes those `chosen`, or the one least needed."""
        path = self._paths[train]
        if (pools := path.only_pools[step]) is not None:
            return Halt(step, pools)
        now = self.halts.get(train)
        known = dict(zip(path.stations_under[now.step], now.pools, strict=True)) if now else {}
        known |= chosen or {}

        def rank(pool: int) -> tuple[bool, int]:
            return not (self.free_tracks(pool) or train in self._holders[pool]), len(self._pools.groups_of[pool])

        return Halt(step, tuple(known.get(at) or min(path.pools[at], key=rank) for at in path.stations_under[step]))

    def held_against(self, train: int) -> int:
        return self.held & self._of_others[train] if train in self.halts else self.held

    def obstacles(self, train: int) -> int:
        return self._paths[train].onward[self.halts[train].step] & self.held & self._of_others[train]

    def holders(self, claims: int) -> list[int]:
        members = self._pools.members
        return [
            t for claim in bits(claims) for each in members.get(claim, (claim,)) for t in sorted(self._holders[each])
        ]

    def free_tracks(self, pool: int) -> int:
        return max(self._room[pool] - len(self._holders[pool]), 0)

    def in_the_way_of(self, trains: Iterable[int]) -> list[int]:
        """Those trains, the trains in their way, the trains in the way of those, and so on."""
        found, seen = dict.fromkeys(trains), 0
        queue = list(found)
        for train in queue:
            if fresh := self.obstacles(train) & ~seen:
                seen |= fresh
                for other in self.holders(fresh):
                    if other not in found:
                        found[other] = None
                        queue.append(other)
        return queue
