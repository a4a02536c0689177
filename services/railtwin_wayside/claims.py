"""What a train must find free to enter each stretch of its route, and what it then holds.

A claim is one bit of an integer: a cell in one direction, a throat route, or "this station is full".
A step is an index into a journey's stations and cells.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import accumulate, count
from operator import or_

from railtwin.arrays import Table
from railtwin.infrastructure.network import rearmost_stretches
from railtwin.infrastructure.throats import ThroatRoute, throat_conflicts
from railtwin.operations.fleet import Fleet, Journey
from railtwin.scenario.model import Scenario
from railtwin_wayside.cells import TAIL_MARGIN_M, Cells


def bits(mask: int) -> Iterator[int]:
    while mask:
        yield (lowest := mask & -mask)
        mask ^= lowest


def _areas(scenario: Scenario) -> dict[str, int]:
    """Stations that track joins have one number."""
    neighbours = defaultdict(list)
    for here, there in scenario.section_index:
        neighbours[here].append(there)
    areas: dict[str, int] = {}
    for number, station in enumerate(scenario.stations):
        pending = [station.id]
        while pending:
            if (name := pending.pop()) not in areas:
                areas[name] = number
                pending += neighbours[name]
    return areas


@dataclass(frozen=True, eq=False)
class Itinerary:
    """One entry a step in each list."""

    steps: Table
    places: list[int]
    shared: list[bool]
    """Whether a train may follow another into the step."""
    block: list[int]
    """The claim on the cell, or 0 in a station."""
    throat: list[int]
    """The claim on the throat route that leads into the step, or 0."""
    throat_needs: list[int]
    """The claims on the throat routes that conflict with that one."""
    station: list[int]
    """The claim that says that the station is full, or 0 on the open line."""
    needs: list[int]
    """Claims that nobody else may hold."""
    relies_on: list[int]
    """Claims that must be free for the step to be certain. The fuzzy net may refuse any block that is not empty."""
    onward: list[int]
    """What all later steps rely on."""
    standing: list[int]
    """Cells and throat routes under a train that has halted in the step."""
    standing_in: list[tuple[int, ...]]
    """Stations under a train that has halted in the step."""

    @cached_property
    def last(self) -> int:
        return len(self.places) - 1

    @cached_property
    def each_standing(self) -> list[tuple[int, ...]]:
        return [tuple(bits(claims)) for claims in self.standing]

    @cached_property
    def of_others(self) -> list[int]:
        """Every claim but those of a train that has halted in the step."""
        return [~(claims | sum(stations)) for claims, stations in zip(self.standing, self.standing_in, strict=True)]

    @cached_property
    def in_the_way(self) -> list[int]:
        """The claims that would keep such a train from running to its destination."""
        return [onward & others for onward, others in zip(self.onward, self.of_others, strict=True)]

    @cached_property
    def halts_m(self) -> list[float]:
        return list(self.steps["halt_m"].tolist())

    def is_refuge(self, step: int) -> bool:
        """Whether a train that halts there is inside a station, clear of both throats."""
        return not self.standing[step]


class Claims:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._cells = fleet, Cells(fleet)
        self.modes = self._cells.modes
        scenario, conflicts = fleet.scenario, throat_conflicts(fleet.scenario)
        areas = _areas(scenario)
        self.areas = [areas[journey.route[0]] for journey in fleet.journeys]
        """Of each train. Lines that no track joins number their claims apart, which keeps the integers short."""
        homes = [station.id for station in scenario.stations]
        homes += [section.start for section in scenario.sections for _ in range(section.tracks * section.blocks)]
        numbers = {area: count() for area in areas.values()}
        self._numbers = [
            next(numbers[areas[home]]) for place, home in enumerate(homes) for _ in self._cells.of_place(place)
        ]
        self.throats = {route: 1 << (2 * next(numbers[areas[route.station]])) for route in conflicts}
        self._throat_needs = {route: sum(self.throats[other] for other in conflicts[route]) for route in conflicts}
        self.tracks: dict[int, dict[int, int]] = {area: {} for area in numbers}
        """By area and the claim on a station."""
        for place, station in enumerate(scenario.stations):
            self.tracks[areas[station.id]][self._place(place)] = station.tracks
        known = {journey: self._itinerary(journey) for journey in dict.fromkeys(fleet.journeys)}
        self.itineraries = [known[journey] for journey in fleet.journeys]

    def _place(self, cell: int, forward: bool = True) -> int:
        return 1 << (2 * self._numbers[cell] + forward)

    def _block_needs(self, cell: int, section: int, forward: bool) -> int:
        needs = self._place(cell, forward)
        if self._fleet.scenario.sections[section].tracks == 1:
            places = self._fleet.network.blocks(section, forward)
            needs |= sum(self._place(other, not forward) for place in places for other in self._cells.of_place(place))
        return needs

    def _itinerary(self, journey: Journey) -> Itinerary:
        steps = self._cells.steps(journey)
        rows = steps[["cell", "section", "forward", "call"]].tolist()
        block, throat, throat_needs, station, needs = [], [], [], [], []
        for step, (place, section, forward, call) in enumerate(rows):
            behind = rows[step - 1][1] if step else section
            inward = section < 0
            route = ThroatRoute(journey.route[call], max(section, behind), inward) if behind != section else None
            block.append(0 if inward else self._place(place, forward))
            station.append(self._place(place) if inward else 0)
            throat.append(self.throats[route] if route else 0)
            own = station[-1] or self._block_needs(place, section, forward)
            throat_needs.append(self._throat_needs[route] if route else 0)
            needs.append(own | throat_needs[-1])
        relies_on = list(needs)
        for step, (place, section, forward, first) in enumerate(
            steps[["place", "section", "forward", "first"]].tolist()
        ):
            if first and section >= 0 and self.modes[section] == "fuzzy":
                relies_on[step] |= sum(self._place(cell, forward) for cell in self._cells.of_place(place))
        shared = [row[1] >= 0 and self.modes[row[1]] != "fixed" for row in rows]
        # On shared track the margin behind a train is as good as occupied: a follower could not draw up into it.
        tails, margins = (rearmost_stretches(steps, journey.stock.length_m + more_m) for more_m in (0, TAIL_MARGIN_M))
        rears = [
            margin if shared[tail] and shared[margin] else tail for tail, margin in zip(tails, margins, strict=True)
        ]
        spans = list(enumerate(rears, 1))
        return Itinerary(
            steps=steps,
            places=steps["place"].tolist(),
            shared=shared,
            block=block,
            throat=throat,
            throat_needs=throat_needs,
            station=station,
            needs=needs,
            relies_on=relies_on,
            onward=list(accumulate(relies_on[:0:-1], or_, initial=0))[::-1],
            standing=[reduce(or_, block[rear:end] + throat[rear + 1 : end]) for end, rear in spans],
            standing_in=[tuple(filter(None, station[rear:end])) for end, rear in spans],
        )
