"""Frees what a train has left behind: once its tail is clear of the overlap too, and the release time has run."""

from collections import deque
from dataclasses import dataclass, field

from railtwin.arrays import Table
from railtwin.operations.blocking_times import OVERLAP_TIME_S
from railtwin.scenario.model import Interlocking
from railtwin_wayside.locking import Locks
from railtwin_wayside.signals import Signals


@dataclass
class Held:
    """What is freed when a train's tail leaves one step."""

    claims: list[int] = field(default_factory=list)
    pools: list[int] = field(default_factory=list)
    signals: list[tuple[str, int]] = field(default_factory=list)
    """Each with the train that it is at red for."""


class Releases:
    def __init__(self, timing: Interlocking, locks: list[Locks], signals: Signals, watches: Table) -> None:
        self._release_s, self._locks, self._signals, self._watches = timing.release_s, locks, signals, watches
        self._in_overlaps: list[tuple[int, Held, float]] = []
        self._timed: deque[tuple[float, int, Held]] = deque()

    def add(self, train: int, held: Held, now_s: float, beyond_m: float | None = None) -> None:
        """`beyond_m` is where the head is when the tail has cleared the overlap."""
        if beyond_m is not None:
            self._in_overlaps.append((train, held, beyond_m))
        elif self._release_s:
            self._timed.append((now_s + self._release_s, train, held))
        else:
            self._free(train, held)

    def forget_overlaps(self, train: int, now_s: float) -> None:
        """Of a train that has arrived, or given up its route."""
        waiting, self._in_overlaps = self._in_overlaps, []
        for other, held, beyond_m in waiting:
            self.add(other, held, now_s, None if other == train else beyond_m)

    def work(self, now_s: float) -> bool:
        """Returns whether anything may have been freed."""
        waiting, self._in_overlaps, freed = self._in_overlaps, [], False
        for train, held, beyond_m in waiting:
            watch = self._watches[train]
            stands = watch["speed_ms"] == 0 and now_s >= watch["moved_s"] + OVERLAP_TIME_S
            freed |= (clear := bool(watch["head_m"] > beyond_m or stands))
            self.add(train, held, now_s, None if clear else beyond_m)
        while self._timed and self._timed[0][0] <= now_s:
            self._free(*self._timed.popleft()[1:])
            freed = True
        return freed

    def _free(self, train: int, held: Held) -> None:
        for claim in held.claims:
            self._locks[train].free(train, claim)
        for pool in held.pools:
            self._locks[train].free_track(train, pool)
        for name, holder in held.signals:
            self._signals.vacated(name, holder)
