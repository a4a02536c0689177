"""What a train must find free to enter each stretch of its route, and what it then holds.

A claim is one bit of an integer: a block in one direction, a throat route, or "this station is full".
A step is an index into a journey's stretches.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from operator import or_

from railtwin.fleet import Fleet, Journey
from railtwin.network import rearmost_stretches
from railtwin.throats import ThroatRoute, throat_conflicts


def bits(mask: int) -> Iterator[int]:
    while mask:
        yield (lowest := mask & -mask)
        mask ^= lowest


@dataclass(frozen=True, eq=False)
class Itinerary:
    """One entry a step in each list."""

    places: list[int]
    block: list[int]
    """The claim on the block, or 0 in a station."""
    throat: list[int]
    """The claim on the throat route that leads into the step, or 0."""
    station: list[int]
    """The claim that says that the station is full, or 0 on the open line."""
    needs: list[int]
    """Claims that nobody else may hold."""
    onward: list[int]
    """The needs of all later steps together."""
    standing: list[int]
    """Blocks and throat routes under a train that has halted in the step."""
    standing_in: list[tuple[int, ...]]
    """Stations under a train that has halted in the step."""

    @property
    def last(self) -> int:
        return len(self.places) - 1

    def is_refuge(self, step: int) -> bool:
        """Whether a train that halts there is inside a station, clear of both throats."""
        return not self.standing[step]


class Claims:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self.tracks = {self._place(place): station.tracks for place, station in enumerate(fleet.scenario.stations)}
        conflicts = throat_conflicts(fleet.scenario)
        first_throat = 2 * len(fleet.network.place_names)
        self._throat = {route: 1 << (first_throat + index) for index, route in enumerate(conflicts)}
        self._throat_needs = {route: sum(self._throat[other] for other in conflicts[route]) for route in conflicts}
        known = {journey: self._itinerary(journey) for journey in dict.fromkeys(fleet.journeys)}
        self.itineraries = [known[journey] for journey in fleet.journeys]

    @staticmethod
    def _place(place: int, forward: bool = True) -> int:
        return 1 << (2 * place + forward)

    def _block_needs(self, place: int, section: int, forward: bool) -> int:
        needs = self._place(place, forward)
        if self._fleet.scenario.sections[section].tracks == 1:
            needs |= sum(self._place(other, not forward) for other in self._fleet.network.blocks(section, forward))
        return needs

    def _itinerary(self, journey: Journey) -> Itinerary:
        rows = journey.stretches[["place", "section", "forward", "call"]].tolist()
        block, throat, station, needs = [], [], [], []
        for step, (place, section, forward, call) in enumerate(rows):
            behind = rows[step - 1][1] if step else section
            inward = section < 0
            route = ThroatRoute(journey.route[call], max(section, behind), inward) if behind != section else None
            block.append(0 if inward else self._place(place, forward))
            station.append(self._place(place) if inward else 0)
            throat.append(self._throat[route] if route else 0)
            own = station[-1] or self._block_needs(place, section, forward)
            needs.append(own | (self._throat_needs[route] if route else 0))
        spans = list(enumerate(rearmost_stretches(journey.stretches, journey.stock.length_m), 1))
        return Itinerary(
            places=[row[0] for row in rows],
            block=block,
            throat=throat,
            station=station,
            needs=needs,
            onward=list(accumulate(needs[:0:-1], or_, initial=0))[::-1],
            standing=[reduce(or_, block[rear:end] + throat[rear + 1 : end]) for end, rear in spans],
            standing_in=[tuple(filter(None, station[rear:end])) for end, rear in spans],
        )
