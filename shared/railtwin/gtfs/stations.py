"""The stations that a feed's stops and platforms make up."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from railtwin.formats.spelling import folded
from railtwin.formats.validation import suggestion
from railtwin.formats.values import LONGEST_NAME, as_name
from railtwin.gtfs import fields
from railtwin.gtfs.feed import Feed
from railtwin.gtfs.geometry import in_space_m
from railtwin.gtfs.trips import Trip

SAME_STATION_M = 300
_MOST_PARENTS = 2
"""A boarding area has a platform, which has a station."""


@dataclass(frozen=True)
class Place:
    id: str
    name: str
    lat: float
    lon: float


class _Stop(NamedTuple):
    line: int
    name: str
    lat: str
    lon: str
    parent: str


def read_stations(feed: Feed, trips: list[Trip]) -> dict[str, Place]:
    """The station of each stop that the trips use."""
    stops: dict[str, _Stop] = {}
    repeats: dict[str, int] = {}
    for line, (name, *cells) in feed.rows("stops", "stop_id stop_lat stop_lon", "stop_name parent_station"):
        stop = _Stop(line, cells[2], cells[0], cells[1], cells[3])
        if stops.setdefault(name, stop)[1:] != stop[1:]:
            repeats[name] = line
    first_use: dict[str, int] = {}
    for trip in trips:
        for call in trip.calls:
            first_use.setdefault(call.stop, call.line)
    needed = set(first_use)
    for _ in range(_MOST_PARENTS):
        needed |= {stops[name].parent for name in needed if name in stops and stops[name].parent}
    feed.require("stops", stop_id=needed)
    places: dict[str, Place] = {}
    by_id: dict[str, Place] = {}
    for name, line in first_use.items():
        if name not in stops:
            feed.complain("stop_times", line, f"unknown stop '{name}'{suggestion(name, stops)}")
        elif name in repeats:
            feed.complain("stops", repeats[name], f"stop '{name}' is defined twice")
        elif place := _place(feed, name, stops):
            places[name] = by_id.setdefault(place.id, place)
    feed.problems.refuse()
    ways = dict.fromkeys((trip.route.id, trip.route.mode, tuple(call.stop for call in trip.calls)) for trip in trips)
    _join_namesakes(feed, places, [way for *_, way in ways])
    _part_interchanges(feed, places, ways)
    return places


def _place(feed: Feed, name: str, stops: dict[str, _Stop]) -> Place | None:
    family = [name]
    while parent := stops[family[-1]].parent:
        if parent not in stops or len(family) > _MOST_PARENTS:
            cause = "leads round in a circle" if parent in stops else f"is unknown{suggestion(parent, stops)}"
            feed.complain("stops", stops[family[-1]].line, f"the parent_station '{parent}' {cause}")
            return None
        family.append(parent)
    members = [stops[member] for member in reversed(family)]
    placed = next((stop for stop in members if stop.lat or stop.lon), members[0])
    lat = feed.value("stops", placed.line, "stop_lat", fields.latitude, placed.lat)
    lon = feed.value("stops", placed.line, "stop_lon", fields.longitude, placed.lon)
    if lat is None or lon is None or not feed.value("stops", members[0].line, "stop_id", as_name, family[-1]):
        return None
    if lat == lon == 0:
        feed.complain("stops", placed.line, f"stop '{name}' lies at latitude and longitude 0; give its real place")
    label = next((stop.name for stop in members if stop.name), "")
    if label and not feed.value("stops", members[0].line, "stop_name", as_name, label[:LONGEST_NAME]):
        return None
    return Place(family[-1], label[:LONGEST_NAME], lat, lon)


def _join_namesakes(feed: Feed, places: dict[str, Place], ways: list[tuple[str, ...]]) -> None:
    """Many feeds have a stop for each direction, and no parent station."""
    in_turn = {frozenset((places[one], places[other])) for way in ways for one, other in pairwise(way)}
    kept: defaultdict[tuple[str, int], list[Place]] = defaultdict(list)
    joined: dict[Place, Place] = {}
    for place in sorted(set(places.values()), key=lambda place: place.id):
        name, band = folded(place.name), round(100 * place.lat)  # about a kilometre wide
        near = (
            other
            for step in (-1, 0, 1)
            for other in kept[name, band + step]
            if math.dist(*in_space_m([(place.lat, place.lon), (other.lat, other.lon)])) < SAME_STATION_M
        )
        if name and (twin := next((other for other in near if frozenset((place, other)) not in in_turn), None)):
            joined[place] = twin
        elif name:
            kept[name, band].append(place)
    places |= {stop: joined[place] for stop, place in places.items() if place in joined}
    if joined:
        feed.notes.append(f"{len(joined)} stop(s) are joined to another of the same name within {SAME_STATION_M} m")


def _part_interchanges(feed: Feed, places: dict[str, Place], ways: Iterable[tuple[str, str, tuple[str, ...]]]) -> None:
    """Metro and tram lines that only meet at a station cross on their own tracks, not at a flat junction."""
    ties: defaultdict[Place, defaultdict[str, set[Hashable]]] = defaultdict(lambda: defaultdict(set))
    for route, mode, way in ways:
        for pair in pairwise(way):
            for stop, other in (pair, pair[::-1]):
                ties[places[stop]][stop] |= {places[other], ("rail",) if mode == "rail" else ("route", route)}
    parted, taken = 0, {place.id for place in places.values()}
    for place, platforms in ties.items():
        groups = _groups(platforms)
        if len(groups) > 1 and len({tie for own in platforms.values() for tie in own if isinstance(tie, Place)}) > 2:
            parted += 1
            for group in groups[1:]:
                name = min(group)
                while name in taken:
                    name += "'"
                taken.add(name)
                places |= dict.fromkeys(group, replace(place, id=name))
    if parted:
        feed.notes.append(f"at {parted} interchange(s), lines that share no platform have a station each")


def _groups(platforms: dict[str, set[Hashable]]) -> list[list[str]]:
    """Platforms that share a route or a next station, directly or through others."""
    sharing = defaultdict(list)
    for stop, ties in platforms.items():
        for tie in ties:
            sharing[tie].append(stop)
    groups, left = [], dict(platforms)
    while left:
        group, pending = [], [next(iter(left))]
        while pending:
            if (stop := pending.pop()) in left:
                group.append(stop)
                pending += [other for tie in left.pop(stop) for other in sharing.pop(tie, ())]
        groups.append(group)
    return groups
