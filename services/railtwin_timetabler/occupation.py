"""What a train's blocking times keep from other trains: sections, throats and station tracks, with the headway."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from railtwin.infrastructure.network import rearmost_stretches
from railtwin.operations.blocking_times import BlockingBounds, blocks_on_paper, track_on_paper
from railtwin.operations.events import arrival_of, departure_of
from railtwin.operations.flat_out import FlatOut
from railtwin.operations.moments import Moment
from railtwin.scenario.model import Scenario, Train
from railtwin_timetabler.problem import Occupation, Stay
from railtwin_timetabler.station_uses import Span, StationUses


class RunOccupations:
    """Of a train whose physics is known. Its blocking times span those of `runs`, on its fastest and slowest tracks."""

    def __init__(self, scenario: Scenario, runs: Sequence[FlatOut], dwells_s: Sequence[int]) -> None:
        self._scenario, self._run, journey = scenario, runs[0], runs[0].journey
        bounds = [BlockingBounds(run, dwells_s) for run in runs]
        self._taken: list[Moment] = list(map(min, zip(*(each.taken for each in bounds), strict=True)))
        self._released: list[Moment] = list(map(max, zip(*(each.released for each in bounds), strict=True)))
        self._stations: list[int] = np.flatnonzero(journey.stretches["section"] < 0).tolist()
        self._rearmost = rearmost_stretches(journey.stretches, journey.stock.length_m)[-1]
        self.leaves = self._released[0]

    def _span(self, taken: int, released: int) -> Span:
        return Span(self._taken[taken], self._released[released], released >= self._rearmost)

    def stays(self, stations: StationUses) -> tuple[Stay, ...]:
        return tuple(s for call, step in enumerate(self._stations) for s in stations.stay(call, self._span(step, step)))

    def occupations(self, stations: StationUses) -> tuple[Occupation, ...]:
        found = [*stations.track(0, self._span(0, 0))]
        for call, leg in enumerate(self._scenario.legs(self._run.journey.route)):
            here, there = self._stations[call : call + 2]
            found.append(self._on_section(call, leg))
            found += stations.throat(call, False, self._span(here + 1, here))
            found += stations.throat(call + 1, True, self._span(there, there - 1))
            found += stations.track(call + 1, self._span(there, there))
            found += stations.fouled_throat(call + 1, self._span(there, there))
            if there != self._stations[-1]:
                found += stations.overlap(call + 1, Span(self._taken[there], Moment(arrival_of(call + 1), 1)))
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
        return _on_section(self._scenario, leg, starts, ends, sum(step >= self._rearmost for step in steps))


def plain_occupations(
    scenario: Scenario, train: Train, runs_s: list[int], stations: StationUses
) -> tuple[Occupation, ...]:
    """Of a train of which only the running times are known. Throats count only at stations with a plan."""
    headway_s, length_m = _headway_s(scenario), scenario.stock[train.stock].length_m if train.stock else 0
    occupations = []
    for call, (leg, run_s) in enumerate(zip(scenario.legs(train.stations), runs_s, strict=True)):
        overhangs = length_m > scenario.station(train.stations[call + 1]).track_length_m
        taken, released = blocks_on_paper(call, scenario.sections[leg[0]].blocks, run_s, overhangs)
        starts = [Moment(event, offset_s - headway_s) for event, offset_s in taken]
        kept = overhangs and call == len(runs_s) - 1
        occupations.append(_on_section(scenario, leg, starts, released, kept))
        for inward, event in ((False, departure_of(call)), (True, arrival_of(call + 1))):
            if stations.is_drawn(call + inward):
                span = Span(Moment(event, -headway_s), released[-1] if inward else Moment(event, 0), kept and inward)
                occupations += stations.throat(call + inward, inward, span)
    for call, span in _plain_spans(train):
        occupations += stations.track(call, span)
        occupations += stations.fouled_throat(call, span) if call else ()
    return tuple(occupations)


def plain_stays(scenario: Scenario, train: Train, stations: StationUses) -> tuple[Stay, ...]:
    """At the stations on the way, and where its stock turns round."""
    counts = [train.id in scenario.formed_by, *[True] * (len(train.stations) - 2), bool(train.forms)]
    return tuple(stay for call, span in _plain_spans(train) if counts[call] for stay in stations.stay(call, span))


def _plain_spans(train: Train) -> Iterator[tuple[int, Span]]:
    for call in range(len(train.stations)):
        yield call, Span(*track_on_paper(call), call == len(train.stations) - 1)


def _headway_s(scenario: Scenario) -> int:
    return round(60 * scenario.headway_min)


def _on_section(
    scenario: Scenario, leg: tuple[int, bool], starts: list[Moment], ends: list[Moment], kept: int
) -> Occupation:
    index, forward = leg
    section = scenario.sections[index]
    rivals = ((index, not forward),) if section.tracks == 1 else ()
    return Occupation(leg, rivals, tuple(starts), tuple(ends), section.label, kept)
