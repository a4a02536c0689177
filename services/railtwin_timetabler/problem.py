"""A timetabling problem in whole seconds, free of physics and of any solver.

A train's events are numbered as in `railtwin.operations.events`. At the origin and the destination its arrival and its
departure are equal. A leg is the run from one station to the next.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from types import MappingProxyType
from typing import NamedTuple

from railtwin.operations.events import arrival_of, departure_of
from railtwin.operations.moments import Moment
from railtwin.operations.prayer_duties import Duty

Times = tuple[int, ...]
"""Of all a train's events."""
Tracks = tuple[int, ...]
"""For each call, a place in the station's plan, or `ANY_TRACK` where it has none."""
Losses = Mapping[int, int]
"""What is added to each leg."""


class Booking(NamedTuple):
    times: Times
    tracks: Tracks


Schedule = dict[int, Booking]
"""By the train's place in the scenario."""

MOST_EXTRA_S = 86400
"""No train is planned to take more than this beyond its least time."""
LEAST_STOP_S = 10
"""The shortest stop that is worth braking for."""


def dwell_s(times: Times, call: int) -> int:
    return times[departure_of(call)] - times[arrival_of(call)]


def leg_s(times: Times, leg: int) -> int:
    return times[arrival_of(leg + 1)] - times[departure_of(leg)]


class Claim(NamedTuple):
    """A station's track or a route to it, with those that it excludes."""

    part: Hashable
    excludes: frozenset[Hashable]


class Occupation(NamedTuple):
    """A train's use of a section's blocks, of a route through a throat, or of a track in a station's plan."""

    resource: Hashable
    rivals: tuple[Hashable, ...]
    """Resources that exclude this one altogether. Trains on the same resource follow each other part by part."""
    starts: tuple[Moment, ...]
    ends: tuple[Moment, ...]
    place: str
    kept: int = 0
    """So many of its last parts lie under the train at its destination, and stay taken until its stock leaves."""
    call: int = 0
    claims: Mapping[int, Claim] = MappingProxyType({})
    """If it depends on the train's track at `call`, what it takes with each."""

    @property
    def is_of_a_track(self) -> bool:
        return self.resource == self.place

    def excludes(self, track: int, other: "Occupation", other_track: int) -> bool:
        """Given that their resources are the same, or rivals."""
        if not self.claims:
            return True
        mine, theirs = self.claims.get(track), other.claims.get(other_track)
        return bool(mine and theirs and (theirs.part in mine.excludes or mine.part in theirs.excludes))

    def start_after_kept(self, first: "Occupation") -> Moment:
        """When this one needs what `first` keeps."""
        return self.starts[-first.kept if self.resource == first.resource else 0]


class Stay(NamedTuple):
    """A train takes any one track of a station without a plan, from `start` until just before `end`."""

    station: str
    start: Moment
    end: Moment
    kept: bool = False
    """It lasts until the train's stock leaves again."""
    at_origin: bool = False


@dataclass(frozen=True, eq=False)
class Path:
    """What the timetable must respect for one train."""

    name: str
    stations: tuple[str, ...]
    occupations: tuple[Occupation, ...]
    stays: tuple[Stay, ...]
    stops: tuple[bool, ...]
    """Where it stops in any case."""
    least_dwell_s: tuple[int, ...]
    tracks: tuple[Mapping[int, str | None], ...]
    """For each call, the tracks that it may take, with their ids. The best comes first."""
    leaves: Moment
    """When it frees the track at its origin."""
    fixed: Times | None = None
    """A train with fixed times is an obstacle, and the fields below do not apply."""
    weight: int = 0
    window_s: tuple[int, int] = (0, 0)
    least_run_s: tuple[int, ...] = ()
    most_stretch_s: tuple[int, ...] = ()
    """By how much each leg may be run slower."""
    losses_s: Mapping[int, Losses | None] = field(default_factory=dict)
    """For a call at which it need not stop, what a stop adds to each leg; None where it could not start again."""
    turnout_losses_s: Mapping[tuple[int, int], tuple[Losses, Losses]] = field(default_factory=dict)
    """By call and slower track, in place of those: if it passes, and if it stands."""
    duties: tuple[Duty, ...] = ()
    without_platform: frozenset[tuple[int, int]] = frozenset()
    """By call, such tracks where it could take one with a platform instead."""

    @cached_property
    def least_times(self) -> Times:
        """Counted from its departure."""
        dwells_s = (0, *self.least_dwell_s[1:-1])
        steps_s = [step_s for pair in zip(dwells_s, self.least_run_s, strict=True) for step_s in pair]
        return tuple(accumulate([*steps_s, 0], initial=0))

    @cached_property
    def best_tracks(self) -> Tracks:
        return tuple(next(iter(tracks)) for tracks in self.tracks)

    @cached_property
    def leaving_s(self) -> int:
        """The least time from its departure until it frees the track at its origin."""
        times = self.fixed or self.least_times
        return self.leaves.on(times) - times[0]

    @cached_property
    def longest_dwells_s(self) -> dict[tuple[int, int], int]:
        """By call and track. Passengers can reach a prayer room only from a platform."""
        stops_s = {room.call: room.stop_s for duty in self.duties for room in duty.rooms}
        return {at: max(stops_s[at[0]] - 1, 0) for at in sorted(self.without_platform) if at[0] in stops_s}

    def on(self, tracks: Tracks) -> "Path":
        """With no choice of tracks left."""
        return replace(self, tracks=tuple({track: ids[track]} for track, ids in zip(tracks, self.tracks, strict=True)))

    def runs_s(self, tracks: Tracks, stands: Sequence[bool]) -> list[int]:
        """The least time of each leg."""
        runs_s = list(self.least_run_s)
        for call, track in enumerate(tracks):
            stop_losses_s = self.losses_s.get(call) or {}
            for leg, loss_s in self.turnout_losses_s.get((call, track), ({}, stop_losses_s))[stands[call]].items():
                runs_s[leg] += loss_s
        return runs_s

    def extra_s(self, booking: Booking) -> int:
        return booking.times[-1] - booking.times[0] - self.least_times[-1]


class Link(NamedTuple):
    """A connection or a working: the onward train's event comes at least `gap_s` after the feeder's."""

    feeder: int
    arrival: int
    onward: int
    departure: int
    gap_s: int
    forms: bool = False
    """The feeder's stock becomes the onward train, and keeps its track meanwhile."""


@dataclass(frozen=True, eq=False)
class Problem:
    paths: tuple[Path, ...]
    tracks: Mapping[str, int]
    links: tuple[Link, ...]
    weight_unit: int
    """The weight of a train of priority 1."""
    first_room_only: bool = False
    """The earlier practice: stop at the first room that is reached within the window."""

    @cached_property
    def requests(self) -> list[int]:
        return [train for train, path in enumerate(self.paths) if path.fixed is None]

    @cached_property
    def obstacles(self) -> Schedule:
        return {t: Booking(path.fixed, path.best_tracks) for t, path in enumerate(self.paths) if path.fixed is not None}

    @cached_property
    def forms(self) -> dict[int, Link]:
        """By the train that arrives. Each chain of workings is in its order."""
        links = {link.feeder: link for link in self.links if link.forms}
        ordered = {}
        for train in sorted(links.keys() - self.formed_by.keys()):
            while train in links:
                ordered[train], train = links[train], links[train].onward
        return ordered

    @cached_property
    def formed_by(self) -> dict[int, int]:
        return {link.onward: link.feeder for link in self.links if link.forms}

    def share_stock(self, one: int, other: int) -> bool:
        """Whether one forms the other, and so cannot be in its way."""
        return self.formed_by.get(one) == other or self.formed_by.get(other) == one

    def with_next_workings(self, trains: Iterable[int]) -> list[int]:
        """These requests, and the requests that they form or are formed by."""
        found = dict.fromkeys(trains)
        for train in list(found):
            found |= dict.fromkeys([self.formed_by.get(train, train)])
            found |= dict.fromkeys([self.forms[train].onward] if train in self.forms else [])
        return [train for train in found if not self.paths[train].fixed]

    def with_their_workings(self, trains: list[int]) -> list[int]:
        """The same, on along each chain of workings as far as a train with fixed times."""
        while len(more := self.with_next_workings(trains)) > len(trains):
            trains = more
        return trains

    @cached_property
    def windows_s(self) -> list[tuple[int, int]]:
        """The departures that the workings before and after each train leave possible."""
        windows_s = [(path.fixed[0], path.fixed[0]) if path.fixed else path.window_s for path in self.paths]
        cycles = [
            (train, link.onward, self.paths[train].least_times[-1] + link.gap_s)
            for train, link in self.forms.items()
            if not (self.paths[train].fixed or self.paths[link.onward].fixed)
        ]
        for train, onward, cycle_s in cycles:
            windows_s[onward] = max(windows_s[onward][0], windows_s[train][0] + cycle_s), windows_s[onward][1]
        for train, onward, cycle_s in reversed(cycles):
            windows_s[train] = windows_s[train][0], min(windows_s[train][1], windows_s[onward][1] - cycle_s)
        return windows_s

    def cost(self, schedule: Schedule) -> int:
        """Weighted seconds beyond the least times."""
        paths = self.paths
        return sum(paths[t].weight * paths[t].extra_s(booked) for t, booked in schedule.items() if not paths[t].fixed)

    def objective_min(self, cost: float) -> float:
        """Priority times journey time, summed over the requested trains."""
        least = sum(self.paths[train].weight * self.paths[train].least_times[-1] for train in self.requests)
        return (least + cost) / self.weight_unit / 60


def precedences(first: Occupation, second: Occupation) -> dict[tuple[int, int], int]:
    """For `first` to go before `second`: the least time from an event of the one train to an event of the other."""
    parts = zip(first.ends, second.starts, strict=True) if first.resource == second.resource else None
    gaps_s: dict[tuple[int, int], int] = {}
    for end, start in parts or [(first.ends[-1], second.starts[0])]:
        gap_s = end.offset_s - start.offset_s
        gaps_s[end.event, start.event] = max(gap_s, gaps_s.get((end.event, start.event), gap_s))
    return gaps_s
