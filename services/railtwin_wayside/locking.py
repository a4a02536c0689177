"""The locks on blocks, throat routes and station tracks. This alone keeps trains apart."""

from railtwin_wayside.claims import Claims, bits


class Locks:
    def __init__(self, claims: Claims) -> None:
        self._ways = claims.itineraries
        self._holder: dict[int, int] = {}
        self._held = 0
        self._tracks: dict[int, list[int | None]] = {station: [None] * n for station, n in claims.tracks.items()}

    def in_the_way(self, train: int, step: int) -> int | None:
        """A train that holds something which this step needs. It can be the train itself, if it turns back."""
        way = self._ways[train]
        if (station := way.station[step]) and None not in self._tracks[station]:
            return self._tracks[station][0]
        for claim in bits(way.needs[step] & self._held):
            if self._holder[claim] != train or claim not in way.throat:
                return self._holder[claim]
        return None

    def lock(self, train: int, step: int) -> int | None:
        """Returns the number of the station track, if the step is a station."""
        if self.in_the_way(train, step) is not None:
            raise AssertionError("a route was about to be set over a locked one")
        way = self._ways[train]
        for claim in bits(way.block[step] | way.throat[step]):
            self._holder[claim] = train
            self._held |= claim
        if not way.station[step]:
            return None
        tracks = self._tracks[way.station[step]]
        tracks[track := tracks.index(None)] = train
        return track + 1

    def release(self, train: int, step: int) -> None:
        """The tail has left a step, and with it the throat that leads into the next."""
        way = self._ways[train]
        for claim in bits(way.block[step] | (way.throat[step + 1] if step < way.last else 0)):
            if self._holder.pop(claim, None) is not None:
                self._held &= ~claim
        if way.station[step]:
            tracks = self._tracks[way.station[step]]
            tracks[tracks.index(train)] = None
