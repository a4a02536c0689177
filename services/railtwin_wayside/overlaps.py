"""The overlap beyond a station's exit signal. While a train runs in, the throat at the far end is kept clear for it.

The overlap beyond any other signal is track of the next block, and `releases` sees to that.
"""

from typing import NamedTuple

from railtwin.operations.blocking_times import OVERLAP_TIME_S
from railtwin_wayside.itineraries import Choice
from railtwin_wayside.routes import Routes


class _Overlap(NamedTuple):
    step: int
    claim: int
    set_s: float


class Overlaps:
    def __init__(self, routes: Routes) -> None:
        self._routes = routes
        self._set: dict[int, _Overlap] = {}

    def set(self, train: int, step: int, choice: Choice, now_s: float) -> None:
        if step and choice.exit:
            self._set[train] = _Overlap(step, choice.exit, now_s)

    def in_the_way(self, train: int, route_needs: int, overlap_needs: int, now_s: float) -> int | None:
        """A train whose overlap this route or its overlap would foul, or whose route fouls this overlap."""
        routes, watches = self._routes, self._routes.watches
        self._set = {other: overlap for other, overlap in self._set.items() if self._holds(other, overlap, now_s)}
        for other, overlap in self._set.items():
            if (
                other != train
                and routes.locks[other] is routes.locks[train]
                and overlap.claim & (route_needs | overlap_needs)
            ):
                return other
        holders = routes.locks[train].holders(overlap_needs)
        return next((t for t in holders if t != train and now_s < watches["moved_s"][t] + OVERLAP_TIME_S), None)

    def _holds(self, train: int, overlap: _Overlap, now_s: float) -> bool:
        """Until the train stands in the station, or has its route out of it."""
        state, watch = self._routes.states.get(train), self._routes.watches[train]
        if state is None or state.granted != overlap.step:
            return False
        waits = now_s < max(watch["moved_s"], overlap.set_s) + OVERLAP_TIME_S
        return bool(waits and (watch["speed_ms"] > 0 or state.head < overlap.step))
