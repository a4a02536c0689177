"""The locks on blocks, throat routes and station tracks. Only trains that follow each other may share a block."""

from collections import Counter
from collections.abc import Iterator

from railtwin_wayside.claims import Pools, bits


class Locks:
    def __init__(self, pools: Pools) -> None:
        self._pools = pools
        self._holders: dict[int, list[int]] = {}
        self._held = 0
        self._tracks: dict[int, list[int | None]] = {pool: [None] * size for pool, size in pools.sizes.items()}
        """A list grows beyond its pool's size only while a train stands there without a route."""
        self._track_locks = Counter[tuple[int, int]]()

    def holders(self, claims: int) -> Iterator[int]:
        """For each claim, the latest first."""
        return (train for claim in bits(claims & self._held) for train in reversed(self._holders[claim]))

    def rival(self, train: int, claims: int) -> int | None:
        """Another train that holds one of the claims."""
        return next((other for other in self.holders(claims) if other != train), None) if claims & self._held else None

    def take(self, train: int, claim: int) -> None:
        self._holders.setdefault(claim, []).append(train)
        self._held |= claim

    def free(self, train: int, claim: int) -> None:
        self._holders[claim].remove(train)
        if not self._holders[claim]:
            self._held &= ~claim

    def trains_in(self, pool: int) -> list[int]:
        return [train for train in self._tracks[pool] if train is not None]

    def _open_tracks(self, pool: int) -> Iterator[int]:
        closed = self._pools.closed.get(pool, ())
        return (track for track, train in enumerate(self._tracks[pool]) if train is None and track not in closed)

    def has_room(self, train: int, pool: int) -> bool:
        return train in self._tracks[pool] or next(self._open_tracks(pool), None) is not None

    def is_overfull(self, pool: int) -> bool:
        return len(self._tracks[pool]) > self._pools.sizes[pool]

    def take_track(self, train: int, pool: int, number: int = 0) -> int:
        """The number of the track that the train has already, or else `number` if that is free, or else the first."""
        tracks = self._tracks[pool]
        self._track_locks[pool, train] += 1
        if train not in tracks:
            tracks += [None] * (None not in tracks)
            free = list(self._open_tracks(pool)) or [tracks.index(None)]
            tracks[number - 1 if number - 1 in free else free[0]] = train
        return min(tracks.index(train) + 1, self._pools.sizes[pool])

    def free_track(self, train: int, pool: int) -> None:
        self._track_locks[pool, train] -= 1
        if not self._track_locks[pool, train]:
            del self._track_locks[pool, train]
            tracks = self._tracks[pool]
            tracks[tracks.index(train)] = None
            if self.is_overfull(pool):
                tracks[tracks.index(None)] = tracks[-1]
                del tracks[-1]
