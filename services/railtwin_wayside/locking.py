"""The locks on blocks, throat routes and station tracks. Only trains that follow each other may share a block."""

from collections import Counter

from railtwin_wayside.claims import Claims, bits


class Locks:
    def __init__(self, claims: Claims, area: int) -> None:
        self._ways, self._track_counts = claims.itineraries, claims.tracks[area]
        self._holders: dict[int, list[int]] = {}
        self._held = 0
        self._tracks: dict[int, list[int | None]] = {station: [None] * n for station, n in self._track_counts.items()}
        """A list grows beyond its station's tracks only while a train stands there without a route."""
        self._track_locks = Counter[tuple[int, int]]()

    def in_the_way(self, train: int, step: int) -> int | None:
        """A train that holds something which this step needs. It can be the train itself, if it turns back."""
        way = self._ways[train]
        if (station := way.station[step]) and self._free_tracks(station) <= 0:
            return self._trains_in(station)[0]
        for claim in bits(way.needs[step] & self._held & ~(way.block[step] if way.shared[step] else 0)):
            if self._holders[claim] != [train] or claim not in way.throat:
                return self._holders[claim][-1]
        return None

    def rival(self, train: int, step: int, in_throat: bool) -> int | None:
        """Another train that holds something which this one needs in a step that it is already in."""
        way = self._ways[train]
        if self.is_overfull(train, step):
            return next(other for other in self._trains_in(way.station[step]) if other != train)
        needs = way.needs[step] & ~(way.block[step] if way.shared[step] else 0)
        needs &= ~0 if in_throat else ~way.throat_needs[step]
        return next((t for claim in bits(needs & self._held) for t in self._holders[claim] if t != train), None)

    def _trains_in(self, station: int) -> list[int]:
        return [train for train in self._tracks[station] if train is not None]

    def _free_tracks(self, station: int) -> int:
        return self._track_counts[station] - len(self._tracks[station]) + self._tracks[station].count(None)

    def is_overfull(self, train: int, step: int) -> bool:
        return bool(station := self._ways[train].station[step]) and self._free_tracks(station) < 0

    def occupants(self, train: int, step: int) -> tuple[int, ...]:
        """Of the station that a step leads into, if it is full."""
        station = self._ways[train].station[step]
        return tuple(self._trains_in(station)) if station and self._free_tracks(station) <= 0 else ()

    def lock(self, train: int, step: int) -> int | None:
        """Returns the number of the station track, if the step is a station."""
        if self.in_the_way(train, step) is not None:
            raise AssertionError("a route was about to be set over a locked one")
        return self.seize(train, step, in_throat=True)

    def seize(self, train: int, step: int, in_throat: bool, track: int = 0) -> int | None:
        """Lock a step that a train is found to hold, whoever else does."""
        way = self._ways[train]
        for claim in bits(way.block[step] | (way.throat[step] if in_throat else 0)):
            self._holders.setdefault(claim, []).append(train)
            self._held |= claim
        return self.take_track(train, way.station[step], track) if way.station[step] else None

    def take_track(self, train: int, station: int, track: int = 0) -> int:
        """The track that the train has already, or else `track`, or else the first that is free."""
        tracks = self._tracks[station]
        self._track_locks[station, train] += 1
        if train not in tracks:
            tracks += [None] * (None not in tracks)
            tracks[track - 1 if tracks[track - 1 : track] == [None] else tracks.index(None)] = train
        return min(tracks.index(train) + 1, self._track_counts[station])

    def free_track(self, train: int, station: int) -> None:
        self._track_locks[station, train] -= 1
        if not self._track_locks[station, train]:
            del self._track_locks[station, train]
            tracks = self._tracks[station]
            tracks[tracks.index(train)] = None
            if len(tracks) > self._track_counts[station]:
                tracks[tracks.index(None)] = tracks[-1]
                del tracks[-1]

    def release(self, train: int, step: int, with_throat: bool) -> None:
        """The tail has left a step, and with it the throat that leads into the next, if that was locked."""
        way = self._ways[train]
        for claim in bits(way.block[step] | (way.throat[step + 1] if with_throat else 0)):
            self._holders[claim].remove(train)
            if not self._holders[claim]:
                self._held &= ~claim
        if way.station[step]:
            self.free_track(train, way.station[step])
