"""What a train's blocking times keep from other trains: sections, throats and station tracks, with the headway."""

import math

import numpy as np

from railtwin.infrastructure.track_plans import ThroatRoute
from railtwin.operations.blocking_times import BlockingBounds, blocks_on_paper, track_on_paper
from railtwin.operations.events import arrival_of, departure_of
from railtwin.operations.flat_out import FlatOut
from railtwin.operations.moments import Moment
from railtwin.scenario.model import Scenario, Train
from railtwin_timetabler.problem import Occupation, Stay


class RunOccupations:
    """Of a train whose physics is known."""

    def __init__(self, scenario: Scenario, run: FlatOut) -> None:
        self._scenario, self._run, self._route = scenario, run, run.journey.route
        bounds = BlockingBounds(run)
        self._taken, self._released = bounds.taken, bounds.released
        self._stations: list[int] = np.flatnonzero(run.journey.stretches["section"] < 0).tolist()

    def stays(self) -> tuple[Stay, ...]:
        calls = zip(self._route, self._stations, strict=True)
        return tuple(Stay(station, self._taken[step], self._released[step]) for station, step in calls)

    def occupations(self, throats: dict[ThroatRoute, list[ThroatRoute]]) -> tuple[Occupation, ...]:
        found = []
        for call, leg in enumerate(self._scenario.legs(self._route)):
            found.append(self._on_section(call, leg))
            leaving, arriving = (ThroatRoute(self._route[call + inward], leg[0], inward) for inward in (False, True))
            for route, step in ((leaving, self._stations[call] + 1), (arriving, self._stations[call + 1])):
                # Within one section, the blocks keep trains apart already.
                if rivals := tuple(other for other in throats[route] if other.section != route.section):
                    span = (self._taken[step],), (self._released[step - 1],)
                    found.append(Occupation(route, rivals, *span, f"the throat of {route.station}"))
        return tuple(found)

    def _on_section(self, call: int, leg: tuple[int, bool]) -> Occupation:
        run, headway_s = self._run, _headway_s(self._scenario)
        steps = range(self._stations[call] + 1, self._stations[call + 1])
        entries_s = [
            math.floor(run.seconds(run.marks_m[call], run.journey.stretches["start_m"][step])) for step in steps
        ]
        entries_s[0] = 0  # headways count from departure to arrival at the ends of a section, as planners count them
        starts = [
            Moment(departure_of(call), min(self._taken[step].offset_s, entry_s - headway_s))
            for step, entry_s in zip(steps, entries_s, strict=True)
        ]
        ends = [self._released[step] for step in steps]
        ends[-1] = max(ends[-1], Moment(arrival_of(call + 1), 0))
        return _on_section(self._scenario, leg, starts, ends)


def plain_occupations(scenario: Scenario, train: Train, runs_s: list[int]) -> tuple[Occupation, ...]:
    """Of a train of which only the running times are known."""
    headway_s, length_m = _headway_s(scenario), scenario.stock[train.stock].length_m if train.stock else 0
    occupations = []
    for call, (leg, run_s) in enumerate(zip(scenario.legs(train.stations), runs_s, strict=True)):
        overhangs = length_m > scenario.station(train.stations[call + 1]).track_length_m
        taken, released = blocks_on_paper(call, scenario.sections[leg[0]].blocks, run_s, overhangs)
        starts = [Moment(event, offset_s - headway_s) for event, offset_s in taken]
        occupations.append(_on_section(scenario, leg, starts, released))
    return tuple(occupations)


def plain_stays(train: Train) -> tuple[Stay, ...]:
    """At the stations on the way."""
    return tuple(Stay(station, *track_on_paper(call)) for call, station in enumerate(train.stations[1:-1], 1))


def _headway_s(scenario: Scenario) -> int:
    return round(60 * scenario.headway_min)


def _on_section(scenario: Scenario, leg: tuple[int, bool], starts: list[Moment], ends: list[Moment]) -> Occupation:
    index, forward = leg
    section = scenario.sections[index]
    rivals = ((index, not forward),) if section.tracks == 1 else ()
    return Occupation(leg, rivals, tuple(starts), tuple(ends), section.label)
