"""A timetabling problem in whole seconds, free of physics and of any solver.

A train's events are numbered as in `railtwin.operations.events`. At the origin and the destination its arrival and its
departure are equal. A leg is the run from one station to the next.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from railtwin.operations.events import arrival_of, departure_of
from railtwin.operations.moments import Moment
from railtwin.operations.prayer_duties import Duty

Times = tuple[int, ...]
"""Of all a train's events."""
Schedule = dict[int, Times]
"""By the train's place in the scenario."""

MOST_EXTRA_S = 86400
"""No train is planned to take more than this beyond its least time."""
LEAST_STOP_S = 10
"""The shortest stop that is worth braking for."""


def dwell_s(times: Times, call: int) -> int:
    return times[departure_of(call)] - times[arrival_of(call)]


def leg_s(times: Times, leg: int) -> int:
    return times[arrival_of(leg + 1)] - times[departure_of(leg)]


class Occupation(NamedTuple):
    """A train's use of a section's blocks, or of a route through a throat."""

    resource: Hashable
    rivals: tuple[Hashable, ...]
    """Resources that exclude this one altogether. Trains on the same resource follow each other part by part."""
    starts: tuple[Moment, ...]
    ends: tuple[Moment, ...]
    place: str


class Stay(NamedTuple):
    """A train takes one of a station's tracks from `start` until just before `end`."""

    station: str
    start: Moment
    end: Moment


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
    fixed: Times | None = None
    """A train with fixed times is an obstacle, and the fields below do not apply."""
    weight: int = 0
    window_s: tuple[int, int] = (0, 0)
    least_run_s: tuple[int, ...] = ()
    most_stretch_s: tuple[int, ...] = ()
    """By how much each leg may be run slower."""
    losses_s: Mapping[int, Mapping[int, int] | None] = field(default_factory=dict)
    """For a call at which it need not stop, what a stop adds to each leg; None where it could not start again."""
    duties: tuple[Duty, ...] = ()

    @cached_property
    def least_times(self) -> Times:
        """Counted from its departure."""
        dwells_s = (0, *self.least_dwell_s[1:-1])
        steps_s = [step_s for pair in zip(dwells_s, self.least_run_s, strict=True) for step_s in pair]
        return tuple(accumulate([*steps_s, 0], initial=0))

    def extra_s(self, times: Times) -> int:
        return times[-1] - times[0] - self.least_times[-1]


class Link(NamedTuple):
    """A connection: the onward train's event comes at least `gap_s` after the feeder's."""

    feeder: int
    arrival: int
    onward: int
    departure: int
    gap_s: int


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
        return {train: path.fixed for train, path in enumerate(self.paths) if path.fixed is not None}

    def cost(self, schedule: Schedule) -> int:
        """Weighted seconds beyond the least times."""
        paths = self.paths
        return sum(paths[t].weight * paths[t].extra_s(times) for t, times in schedule.items() if not paths[t].fixed)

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
