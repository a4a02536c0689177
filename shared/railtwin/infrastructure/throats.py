"""Which routes through a station's throats exclude each other.

A station has a throat at either end, and each section joins one of them. Sections that a train runs between lie at
opposite ends. Where several join one end they form a flat junction, side by side in the scenario's order.
"""

from collections import defaultdict
from typing import NamedTuple

from railtwin.scenario.model import Scenario


class ThroatRoute(NamedTuple):
    station: str
    section: int
    inward: bool


def throat_conflicts(scenario: Scenario) -> dict[ThroatRoute, list[ThroatRoute]]:
    """Every throat route, with those that it conflicts with, itself included."""
    conflicts = {}
    for station, sections in _throats(scenario):
        routes = [ThroatRoute(station, section, inward) for section in sections for inward in (True, False)]
        for route in routes:
            conflicts[route] = [other for other in routes if _conflict(scenario, route, other)]
    return conflicts


def sections_beyond(scenario: Scenario) -> dict[tuple[str, int], list[int]]:
    """For a station and a section that joins it, the sections at its other end."""
    throats = _throats(scenario)
    ends: defaultdict[str, list[list[int]]] = defaultdict(list)
    for station, sections in throats:
        ends[station].append(sections)
    return {
        (station, section): [other for end in ends[station] if end is not sections for other in end]
        for station, sections in throats
        for section in sections
    }


def _conflict(scenario: Scenario, one: ThroatRoute, other: ThroatRoute) -> bool:
    if one.inward == other.inward:
        return True  # they share the points at which the lines join or part
    arriving, leaving = (one, other) if one.inward else (other, one)
    if arriving.section == leaving.section:
        return scenario.sections[arriving.section].tracks == 1
    # Arrivals keep to the side of the first section, so one from a later section crosses departures to earlier ones.
    return arriving.section > leaving.section


def _throats(scenario: Scenario) -> list[tuple[str, list[int]]]:
    opposite: defaultdict[tuple[str, int], set[int]] = defaultdict(set)
    for way in {train.stations for train in scenario.trains}:
        for before, station, after in zip(way, way[1:], way[2:], strict=False):
            into, out = scenario.section_index[before, station], scenario.section_index[station, after]
            opposite[station, into].add(out)
            opposite[station, out].add(into)
    ends: dict[tuple[str, int], bool] = {}
    for index, section in enumerate(scenario.sections):
        for station, end in ((section.start, True), (section.end, False)):
            pending = [(index, end)]
            while pending:
                member, side = pending.pop(0)
                if (station, member) not in ends:
                    ends[station, member] = side
                    pending += [(other, not side) for other in sorted(opposite[station, member])]
    throats: defaultdict[tuple[str, bool], list[int]] = defaultdict(list)
    for (station, member), side in ends.items():
        throats[station, side].append(member)
    return [(station, sections) for (station, _), sections in throats.items()]
