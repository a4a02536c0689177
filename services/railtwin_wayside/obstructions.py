"""The track under trains that stand or run without a route, and whom that is in the way of."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from railtwin.infrastructure.network import signals_between
from railtwin.infrastructure.throats import ThroatRoute, sections_beyond
from railtwin.messages.reasons import NO_REASON, Reason
from railtwin.operations.fleet import Fleet
from railtwin_wayside.cells import TAIL_MARGIN_M
from railtwin_wayside.claims import Claims
from railtwin_wayside.routes import Routes
from railtwin_wayside.signals import Signals


class Obstruction(NamedTuple):
    """One block or station track under a train."""

    place: int
    section: int
    forward: bool
    tail_m: float
    head_m: float
    """Both are from the start of the block."""
    throat: int
    """The claim on the throat route that leads into it, if the train stands across that."""
    station: int
    signal: str


class Obstructions:
    def __init__(self, fleet: Fleet, claims: Claims, routes: Routes, signals: Signals) -> None:
        self._fleet, self._claims, self._routes, self._signals = fleet, claims, routes, signals
        self._beyond = sections_beyond(fleet.scenario)
        self._of: dict[int, list[Obstruction]] = {}

    def __bool__(self) -> bool:
        return bool(self._of)

    def under(self, train: int, head_m: float) -> list[Obstruction]:
        way, found = self._claims.itineraries[train], []
        tail_m, steps = head_m - self._fleet.journeys[train].stock.length_m, self._routes.steps_under(train, head_m)
        for step in steps:
            place, section, forward, start_m = way.steps[["place", "section", "forward", "block_start_m"]][step].item()
            throat, signal = way.throat[step] * (step > steps.start), self._signals.protecting(train, step)
            span_m = tail_m - start_m, head_m - start_m
            found.append(Obstruction(place, section, forward, *span_m, throat, way.station[step], signal))
        if head_m > (end_m := way.steps["end_m"][-1]):
            found += self._off_its_route(train, head_m - end_m, outward=True)
        elif head_m < (start_m := way.steps["start_m"][0]):
            found += self._off_its_route(train, start_m - tail_m, outward=False)
        return found

    def _off_its_route(self, train: int, by_m: float, outward: bool) -> Iterator[Obstruction]:
        """Beyond its destination, or behind its origin. It could have taken any line that joins the station there."""
        scenario, route = self._fleet.scenario, self._fleet.journeys[train].route
        station, neighbour = (route[-1], route[-2]) if outward else route[:2]
        for index in self._beyond[station, scenario.section_index[station, neighbour]]:
            section = scenario.sections[index]
            forward = (section.start == station) == outward
            ends = (section.start, section.end) if forward else (section.end, section.start)
            places, signals = self._fleet.network.blocks(index, forward), signals_between(scenario, *ends)
            blocks, throat = list(zip(places, signals, strict=False)), ThroatRoute(station, index, not outward)
            count = math.ceil(by_m * section.blocks / scenario.open_line_m(section))
            for place, signal in blocks[:count] if outward else blocks[-count:]:
                yield Obstruction(place, index, forward, -math.inf, math.inf, self._claims.throats[throat], 0, signal)

    def put(self, train: int, found: list[Obstruction], reason: Reason = NO_REASON) -> bool:
        """In place of the train's earlier ones. Returns whether anything has changed."""
        before, locks = self._of.get(train, []), self._routes.locks[train]
        if found == before:
            return False
        for station in filter(None, (item.station for item in found)):
            locks.take_track(train, station)
        for station in filter(None, (item.station for item in before)):
            locks.free_track(train, station)
        self._signals.obstruct(train, {item.signal: reason for item in found if item.signal})
        self._of[train], self._routes.traffic_moved = found, True
        if not found:
            del self._of[train]
        return True

    def in_the_way(self, train: int, step: int, head_m: float) -> tuple[int, float] | None:
        """The train that obstructs a step for one whose head is at `head_m`, and where that one must stop."""
        way, areas, nearest = self._claims.itineraries[train], self._claims.areas, None
        place, section, forward, start_m = way.steps[["place", "section", "forward", "block_start_m"]][step].item()
        single = section >= 0 and self._fleet.scenario.sections[section].tracks == 1
        for other, items in self._of.items():
            for item in items if other != train and areas[other] == areas[train] else ():
                if item.throat & way.throat_needs[step] and head_m <= start_m:
                    stop_m = start_m
                elif section < 0:
                    if item.place != place or not self._routes.locks[train].is_overfull(train, step):
                        continue
                    stop_m = start_m
                elif single and item.section == section and item.forward != forward:
                    stop_m = start_m
                elif item.place == place and head_m <= start_m + item.head_m:
                    stop_m = start_m + (max(item.tail_m - TAIL_MARGIN_M, 0.0) if head_m > start_m else 0.0)
                else:
                    continue
                if nearest is None or stop_m < nearest[1]:
                    nearest = other, stop_m
        return nearest
