"""From when until when each train of a platoon had each piece of track, as the twin ran it."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from railtwin.arrays import Floats, Record
from railtwin.operations.blocking_times import OVERLAP_TIME_S, overlaps_m, wanted_work
from railtwin.operations.flat_out import FlatOut
from railtwin.physics.braking import braking_work
from railtwin_twin.capacity.trial import Platoon

_SLICES_A_SECTION, _LEAST_SLICES_A_BLOCK = 80, 4
_JUST_BEYOND_M = 0.01


class BlockingTime(NamedTuple):
    train: int
    part: Literal["line", "throat", "track"]
    from_m: float
    to_m: float
    """A throat is a point, so its two ends are equal."""
    taken_s: int
    free_s: int
    track: int = 0
    """Of a station, from 0."""


def blocking_times(platoon: Platoon, stretches: range) -> Iterator[BlockingTime]:
    """Times are seconds from the start of the trial."""
    journey = platoon.fleet.journeys[0]
    all_stretches, beyond_m = journey.stretches, overlaps_m(FlatOut(platoon.fleet, 0, (True,) * len(journey.route)))
    for index in stretches:
        stretch = all_stretches[index]
        if stretch["section"] >= 0:
            yield from _on_the_line(platoon, stretch, beyond_m[index])
            continue
        yield from _in_a_station(platoon, stretch, beyond_m[index])
        for before in (before for before in (index - 1, index) if 0 <= before < len(all_stretches) - 1):
            at_m = stretch["end_m" if before == index else "start_m"]
            times_s = zip(_locked_s(platoon, at_m), _released_s(platoon, at_m, beyond_m[before]), strict=True)
            yield from (BlockingTime(train, "throat", at_m, at_m, *pair) for train, pair in enumerate(times_s))


def _first_s(values: Floats, level: float) -> list[int]:
    """When each train's column first reaches a level."""
    return list((values >= level).argmax(axis=0).tolist())


def _given_s(platoon: Platoon, at_m: float) -> list[int]:
    return _first_s(platoon.authorities_m, at_m + _JUST_BEYOND_M)


def _locked_s(platoon: Platoon, at_m: float) -> list[int]:
    """Of the route beyond a signal, which clears once that is set."""
    setting_s = math.ceil(platoon.fleet.scenario.interlocking.route_setting_s)
    return [given_s - setting_s for given_s in _given_s(platoon, at_m)]


def _cleared_s(platoon: Platoon, at_m: float, overlap_m: float = 0.0) -> list[int]:
    """A train that arrives leaves the network, and with that whatever it stands on."""
    heads_m, clear_m = platoon.heads_m, at_m + platoon.fleet.journeys[0].stock.length_m
    cleared = (heads_m > clear_m + overlap_m) | ((heads_m >= heads_m[-1]) & (platoon.speeds_ms == 0))
    if overlap_m:
        seconds, routed = (
            np.arange(len(heads_m))[:, None],
            platoon.authorities_m != np.roll(platoon.authorities_m, 1, 0),
        )
        moved_s = np.maximum.accumulate(seconds * ((platoon.speeds_ms != 0) | routed))
        cleared |= (heads_m > clear_m) & (seconds >= moved_s + OVERLAP_TIME_S)
    return list(cleared.argmax(axis=0).tolist())


def _released_s(platoon: Platoon, at_m: float, overlap_m: float) -> list[int]:
    release_s = math.ceil(platoon.fleet.scenario.interlocking.release_s)
    return [cleared_s + release_s for cleared_s in _cleared_s(platoon, at_m, overlap_m)]


def _in_a_station(platoon: Platoon, station: Record, overlap_m: float) -> Iterator[BlockingTime]:
    from_m, to_m = station["start_m"], station["end_m"]
    plan = platoon.fleet.network.plans[platoon.fleet.journeys[0].route[station["call"]]]
    free_from_s = [-math.inf] * len(plan.tracks)
    times_s = zip(_locked_s(platoon, from_m), _released_s(platoon, to_m, overlap_m), strict=True)
    for train, (taken_s, free_s) in enumerate(times_s):
        soonest = int(np.argmin(np.maximum(free_from_s, taken_s)))
        track = platoon.tracks[train, station["call"]] - 1 if plan.is_drawn else soonest
        free_from_s[track] = free_s
        yield BlockingTime(train, "track", from_m, to_m, taken_s, free_s, track)


def _on_the_line(platoon: Platoon, block: Record, overlap_m: float) -> Iterator[BlockingTime]:
    """Where trains may share a block it is cut into slices, each of which stands for the point in its middle."""
    scenario, from_m, to_m = platoon.fleet.scenario, block["start_m"], block["end_m"]
    block_free_s = _cleared_s(platoon, to_m)
    if scenario.signalling == "fixed":
        times_s = zip(_locked_s(platoon, from_m), _released_s(platoon, to_m, overlap_m), strict=True)
        yield from (BlockingTime(train, "line", from_m, to_m, *pair) for train, pair in enumerate(times_s))
        return
    driving, speeds_ms = platoon.fleet.rolling(0)[2], np.maximum(platoon.speeds_ms, 0)
    wanted = wanted_work(
        driving, np.maximum(platoon.heads_m, 0), speeds_ms, platoon.fleet.journeys[0].stock.brake_build_up_s
    )
    slices = max(_SLICES_A_SECTION // scenario.sections[block["section"]].blocks, _LEAST_SLICES_A_BLOCK)
    for start_m, end_m in pairwise(np.linspace(from_m, to_m, slices + 1).tolist()):
        at_m = (start_m + end_m) / 2
        taken_s, free_s = _given_s(platoon, at_m), _cleared_s(platoon, at_m)
        if scenario.signalling == "moving":  # an authority reaches as far as it can, but counts once it is needed
            taken_s = np.maximum(taken_s, _first_s(wanted, braking_work(driving, np.array([at_m]))[0])).tolist()
        else:  # a train has all of its block, but for what is given to a follower
            free_s = np.maximum(free_s, np.minimum(block_free_s, [*taken_s[1:], block_free_s[-1]])).tolist()
        times_s = zip(taken_s, free_s, strict=True)
        yield from (BlockingTime(train, "line", start_m, end_m, *pair) for train, pair in enumerate(times_s))
