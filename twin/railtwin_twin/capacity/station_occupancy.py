"""How much of a timetable's span each station's tracks and throats need, by compression as in UIC 406."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from railtwin.infrastructure.track_plans import ANY_TRACK, TrackPlan
from railtwin.messages.models import PlannedRun
from railtwin.operations.blocking_times import SET_AHEAD_S, TimetabledBlocking
from railtwin.operations.fleet import Fleet

_Span = tuple[float, float]


class StationShares(NamedTuple):
    tracks: float
    throats: float


class _Stay(NamedTuple):
    """A train's stock in one station, from its route in until it has left, in whichever working."""

    track_s: _Span
    entry_s: _Span | None
    exit_s: _Span | None
    row: int
    call: int


def station_occupancy(
    fleet: Fleet, runs: Sequence[PlannedRun], times: Sequence[TimetabledBlocking], span_s: float
) -> dict[str, StationShares]:
    """For each station that a train uses, the shares of its busiest track and its busier throat."""
    scenario, stays = fleet.scenario, defaultdict[str, list[_Stay]](list)
    own = [list(_stays(row, runs[row], times[row])) for row in range(len(runs))]
    for row, train in enumerate(scenario.trains):
        if train.forms:
            arriving, leaving = own[row][-1], own[scenario.train_index[train.forms]][0]
            track_s = arriving.track_s[0], max(arriving.track_s[1], leaving.track_s[1])
            own[row][-1] = arriving._replace(track_s=track_s, exit_s=leaving.exit_s)
        for stay in own[row][train.id in scenario.formed_by :]:
            stays[train.stations[stay.call]].append(stay)
    serving, shares = [fleet.track_choice.usual(train).tracks for train in scenario.trains], {}
    for name in (name for name in scenario.station_index if name in stays):
        plan, here = fleet.network.plans[name], sorted(stays[name], key=lambda stay: stay.track_s)
        free_s, busy_s, tracks = np.full(len(plan.tracks), -np.inf), np.zeros(len(plan.tracks)), []
        for stay in here:
            # As the interlocking does: the planned track if it is free, or else the best that is.
            planned = runs[stay.row].calls[stay.call].track
            choices = sorted(serving[stay.row][stay.call], key=lambda track: plan.tracks[track].id != planned)
            track = choices[int(np.maximum(free_s[choices], stay.track_s[0]).argmin())]
            free_s[track] = max(free_s[track], stay.track_s[1])
            busy_s[track] += stay.track_s[1] - stay.track_s[0]
            tracks.append(track)
        tracks_s = float(busy_s[ANY_TRACK] / len(plan.tracks) if not plan.is_drawn else busy_s.max())
        shares[name] = StationShares(tracks_s / span_s, _packed_routes_s(fleet, plan, here, tracks) / span_s)
    return shares


def _stays(row: int, run: PlannedRun, times: TimetabledBlocking) -> Iterator[_Stay]:
    stretches = times.run.journey.stretches
    stations = stretches[stretches["section"] < 0]
    in_s, out_s = times.released_s(stations["start_m"]).tolist(), times.released_s(stations["end_m"]).tolist()
    appears_s = (run.calls[0].departure_s or 0) - SET_AHEAD_S - times.run.fleet.scenario.interlocking.route_setting_s
    for call in range(len(stations)):
        entry_s = exit_s = None
        if call:
            entry_s = float(times.taken_s(call - 1, stations["start_m"][call : call + 1])[0]), in_s[call]
        if call < len(stations) - 1:
            exit_s = float(times.taken_s(call, stations["end_m"][call : call + 1])[0]), out_s[call]
        yield _Stay((entry_s[0] if entry_s else appears_s, out_s[call]), entry_s, exit_s, row, call)


def _packed_routes_s(fleet: Fleet, plan: TrackPlan, stays: list[_Stay], tracks: list[int]) -> float:
    """In their order, each move follows the last that it conflicts with. Parallel moves share their time."""
    moves = []
    for stay, track in zip(stays, tracks, strict=True):
        routes = fleet.track_choice.routes(fleet.scenario.trains[stay.row], stay.call, track, False, False)
        moves += [
            (span, route) for span, route in zip((stay.entry_s, stay.exit_s), routes, strict=True) if span and route
        ]
    free_s = {route: 0.0 for _, route in moves}
    rivals = {route: [other for other in free_s if plan.conflict(route, other)] for route in free_s}
    for (taken_s, released_s), route in sorted(moves):
        free_s[route] = max(free_s[other] for other in rivals[route]) + released_s - taken_s
    return max(free_s.values())
