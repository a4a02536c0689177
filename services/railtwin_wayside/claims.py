"""What can be locked, each as one bit of an integer: a cell in one direction, a throat route, or a pool of tracks.

A pool is one track of a plan, or all the tracks of a station that has no plan. A group is the pools among which a train
may choose, and its claim says that all of them are full.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count

from railtwin.infrastructure.track_plans import ANY_TRACK, throat_conflicts
from railtwin.operations.fleet import Fleet
from railtwin.scenario.model import Scenario
from railtwin_wayside.cells import Cells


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


class Pools:
    """Those of one area."""

    def __init__(self) -> None:
        self.sizes: dict[int, int] = {}
        self.closed: dict[int, frozenset[int]] = {}
        """The tracks of a pool that may not be given, counted from 0."""
        self.groups_of: dict[int, list[int]] = {}
        self.members: dict[int, tuple[int, ...]] = {}
        """By group. A pool by itself is a group too, with the same claim."""


class Claims:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self.cells = fleet, Cells(fleet)
        self.modes = self.cells.modes
        scenario, conflicts = fleet.scenario, throat_conflicts(fleet.network.plans)
        self.area_of = areas = _areas(scenario)
        self.areas = [areas[journey.route[0]] for journey in fleet.journeys]
        """Of each train. Lines that no track joins number their claims apart, which keeps the integers short."""
        homes = [station.id for station in scenario.stations]
        homes += [section.start for section in scenario.sections for _ in range(section.tracks * section.blocks)]
        self._counters = {area: count() for area in areas.values()}
        self._numbers = [
            next(self._counters[areas[home]]) for place, home in enumerate(homes) for _ in self.cells.of_place(place)
        ]
        self.throats = {route: self._fresh(route.station) for route in conflicts}
        self.throat_needs = {route: sum(self.throats[other] for other in conflicts[route]) for route in conflicts}
        self.pools = {area: Pools() for area in self._counters}
        self._pool: dict[tuple[str, int], int] = {}
        self._groups: dict[tuple[str, frozenset[int]], int] = {}
        for place, plan in enumerate(fleet.network.plans.values()):
            name, pools = plan.station.id, self.pools[areas[plan.station.id]]
            for track in range(len(plan.tracks)) if plan.is_drawn else [ANY_TRACK]:
                pool = self._pool[name, track] = self._fresh(name) if plan.is_drawn else self.cell(place)
                pools.sizes[pool] = 1 if plan.is_drawn else len(plan.tracks)
                pools.groups_of[pool], pools.members[pool] = [pool], (pool,)
                self._groups[name, frozenset([pool])] = pool

    def _fresh(self, station: str) -> int:
        return 1 << (2 * next(self._counters[self.area_of[station]]))

    def cell(self, cell: int, forward: bool = True) -> int:
        return 1 << (2 * self._numbers[cell] + forward)

    def block(self, place: int, forward: bool) -> int:
        return sum(self.cell(cell, forward) for cell in self.cells.of_place(place))

    def pool(self, station: str, track: int) -> int:
        return self._pool[station, track if self._fleet.network.plans[station].is_drawn else ANY_TRACK]

    def group(self, station: str, members: tuple[int, ...]) -> int:
        if (key := (station, frozenset(members))) not in self._groups:
            pools, group = self.pools[self.area_of[station]], self._fresh(station)
            self._groups[key], pools.members[group] = group, members
            for pool in members:
                pools.groups_of[pool].append(group)
        return self._groups[key]

    def close(self, tracks: frozenset[tuple[str, int]]) -> None:
        """In place of the tracks that were closed before."""
        for pools in self.pools.values():
            pools.closed.clear()
        for station, track in tracks:
            closed, pool = self.pools[self.area_of[station]].closed, self.pool(station, track)
            closed[pool] = closed.get(pool, frozenset()) | {0 if self._fleet.network.plans[station].is_drawn else track}
