"""Lays the sections of line, and sends each train that skips stations through them."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from railtwin.gtfs.distances import STRAIGHT, Distance, Pair, pair_of
from railtwin.gtfs.runs import Call, Run
from railtwin.scenario.ways import Ways
from railtwin.units import KMH

LEAST_SECTION_M = 80.0
# How much longer than a non-stop run's own distance the way through other stations may be
_DETOUR_IN_LINE, _DETOUR_IF_STRAIGHT, _DETOUR_IF_STOPPED_AT = 1.1, 1.3, 2.0
_FASTEST_ON_A_LOCAL_LINE_MS = 160 * KMH
_MOST_ROUNDS = 3


class Passage(NamedTuple):
    """A train's run over one section, with blank times shared out by distance."""

    enter_s: float
    leave_s: float
    run: int
    call: int
    """At the start of the section."""


@dataclass
class _Hop:
    """What is known of the runs between two stations that are called at in turn."""

    modes: set[str] = field(default_factory=set)
    beside: set[str] = field(default_factory=set)
    """The calls just before and after."""
    least_s: float = math.inf


@dataclass
class Layout:
    sections: dict[Pair, Distance]
    runs: list[Run]
    """With every station on the way."""
    passages: dict[tuple[str, str], list[Passage]]
    """By section and direction, in order of entry."""
    skipping: int
    fast_lines: int = 0

    def length_m(self, one: Call, other: Call) -> float:
        return self.sections[pair_of(one.station, other.station)].length_m

    def overtakings(self) -> Iterator[tuple[Passage, Passage]]:
        """Each train that leaves a section before one that entered it earlier, with that one."""
        for passages in self.passages.values():
            last = passages[0]
            for passage in passages[1:]:
                if passage.leave_s < last.leave_s and passage.enter_s > last.enter_s:
                    yield passage, last
                last = max(last, passage, key=lambda one: one.leave_s)


def lay_out(runs: list[Run], distances: dict[Pair, Distance]) -> Layout:
    """A non-stop run gets a line of its own if it overtakes between stations, as it could on four tracks."""
    distances = {pair: d._replace(length_m=max(round(d.length_m), LEAST_SECTION_M)) for pair, d in distances.items()}
    vias = _vias(runs, distances)
    through = len(vias)
    for _ in range(_MOST_ROUNDS):
        layout, hops = _laid(runs, distances, vias)
        if not (fast := {hops[passage.run][passage.call] for passage, _ in layout.overtakings()} & vias.keys()):
            break
        vias = {pair: via for pair, via in vias.items() if pair not in fast}
    return replace(layout, fast_lines=through - layout.skipping)


def _hops(runs: list[Run]) -> dict[Pair, _Hop]:
    hops: defaultdict[Pair, _Hop] = defaultdict(_Hop)
    for run in runs:
        for index, (one, other) in enumerate(pairwise(run.calls)):
            hop = hops[pair_of(one.station, other.station)]
            hop.modes.add(run.route.mode)
            hop.beside.update(call.station for call in run.calls[max(index - 1, 0) : index + 3])
            if one.depart_s is not None and other.arrive_s is not None:
                hop.least_s = min(hop.least_s, other.arrive_s - one.depart_s + 60)  # times may be to the minute
    return hops


def _vias(runs: list[Run], distances: dict[Pair, Distance]) -> dict[Pair, tuple[str, ...]]:
    """The stations that a non-stop run passes, with its ends. Shorter runs are laid first."""
    hops = _hops(runs)
    patterns: defaultdict[str, set[int]] = defaultdict(set)
    for number, way in enumerate({tuple(call.station for call in run.calls) for run in runs}):
        for station in way:
            patterns[station].add(number)
    lines: defaultdict[str, Ways] = defaultdict(Ways)
    vias = {}
    for pair in sorted(hops, key=lambda pair: (distances[pair].length_m, pair)):
        hop, (source, own_m) = hops[pair], distances[pair]
        most = _DETOUR_IF_STOPPED_AT if source == STRAIGHT else _DETOUR_IN_LINE
        if via := next(filter(None, (lines[mode].shortest(*pair, most * own_m) for mode in sorted(hop.modes))), None):
            legs = [pair_of(*leg) for leg in pairwise(via)]
            via_m = sum(distances[leg].length_m for leg in legs)
            if not hop.beside.isdisjoint(via[1:-1]):  # either it closes a ring, or it runs back the way that it came
                most = _DETOUR_IN_LINE
            elif not any(patterns[via[0]] & patterns[station] & patterns[via[-1]] for station in via[1:-1]):
                most = min(most, _DETOUR_IF_STRAIGHT)
            local_ms = max(distances[leg].length_m / hops[leg].least_s for leg in legs)
            if via_m <= most * own_m and via_m / hop.least_s <= max(_FASTEST_ON_A_LOCAL_LINE_MS, 1.5 * local_ms):
                vias[pair] = via
                continue
        for mode in hop.modes:
            lines[mode].join(*pair, own_m)
    return vias


def _laid(
    runs: list[Run], distances: dict[Pair, Distance], vias: dict[Pair, tuple[str, ...]]
) -> tuple[Layout, list[list[Pair]]]:
    """Also the hop that each of a run's sections is part of."""
    layout, all_hops = Layout({}, [], defaultdict(list), len(vias)), []
    for number, run in enumerate(runs):
        calls, hops = run.calls[:1], list[Pair]()
        for one, other in pairwise(run.calls):
            via = vias.get(pair := pair_of(one.station, other.station), pair)
            calls += [*map(Call, (via if via[0] == one.station else via[::-1])[1:-1]), other]
            hops += [pair] * (len(via) - 1)
        for one, other in pairwise(calls):
            pair = pair_of(one.station, other.station)
            layout.sections[pair] = distances[pair]
        layout.runs.append(replace(run, calls=calls))
        all_hops.append(hops)
        times_s = estimated_times_s(layout, calls)
        for index, (one, other) in enumerate(pairwise(calls)):
            passage = Passage(times_s[index][1], times_s[index + 1][0], number, index)
            layout.passages[one.station, other.station].append(passage)
    for passages in layout.passages.values():
        passages.sort()
    return layout, all_hops


def estimated_times_s(layout: Layout, calls: list[Call]) -> list[tuple[float, float]]:
    """Each arrival and departure."""
    at_m = [0.0, *accumulate(layout.length_m(*leg) for leg in pairwise(calls))]
    timed = [index for index, call in enumerate(calls) if call.arrive_s is not None]
    times_s: list[tuple[float, float]] = []
    for index, call in enumerate(calls):
        if call.arrive_s is not None and call.depart_s is not None:
            times_s.append((call.arrive_s, call.depart_s))
        else:
            before, after = timed[(following := bisect_left(timed, index)) - 1], timed[following]
            left_s, share = times_s[before][1], (at_m[index] - at_m[before]) / (at_m[after] - at_m[before])
            time_s = left_s + share * ((calls[after].arrive_s or 0) - left_s)
            times_s.append((time_s - call.assumed_dwell_s / 2, time_s + call.assumed_dwell_s / 2))
    return times_s
