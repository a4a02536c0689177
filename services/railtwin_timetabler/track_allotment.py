"""Chooses tracks for trains whose times are settled, one station after another.

It gives trains with fixed calls their tracks before the search, and afterwards settles the choices that cost no time.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import product

from railtwin.operations.events import arrival_of
from railtwin_timetabler.problem import Booking, Problem, Schedule, dwell_s, leg_s
from railtwin_timetabler.rules import broken_rules, encounters
from railtwin_timetabler.soonest import soonest_schedule

_Call = tuple[int, int]
"""A train and one of its calls. That at the origin of a formed train counts as the last of the train before."""
_Costs = Mapping[int, int]
"""Of each track."""

_PASSING, _A_SECOND_LOST, _A_SECOND_LATE = 3, 10, 100
"""Beside 1 for each place that a stopping train's track is from its best."""
_SHARED_THROAT, _SHARED_TRACK, _BOTH_FIXED = 5_000, 50_000, 100
_MOST_STATES = 200


def with_tracks_for_fixed_trains(problem: Problem) -> Problem:
    """They avoid each other first, then turnouts that would make them late, and then the requests' likely tracks."""
    if all(len(tracks) == 1 for path in problem.paths if path.fixed for tracks in path.tracks):
        return problem
    schedule = soonest_schedule(problem)

    def costs(train: int, call: int) -> _Costs:
        path, found = problem.paths[train], _preferences(problem, schedule, train, call)
        for track in found:
            for leg, loss_s in path.turnout_losses_s.get((call, track), ({}, {}))[0].items():
                spare_s = max(leg_s(path.fixed, leg) - path.least_run_s[leg], 0) if path.fixed else 0
                found[track] += max(loss_s - spare_s, 0) * (_A_SECOND_LATE if path.fixed else _A_SECOND_LOST)
        return found

    allotted = _allotted(problem, schedule, costs)
    paths = (path.on(allotted[train].tracks) if path.fixed else path for train, path in enumerate(problem.paths))
    return replace(problem, paths=tuple(paths))


def with_tidy_tracks(problem: Problem, schedule: Schedule) -> Schedule:
    """Among tracks that give the same running times, each train takes its best, and one that passes comes first."""

    def costs(train: int, call: int) -> _Costs:
        losses_s = problem.paths[train].turnout_losses_s
        own_s = losses_s.get((call, schedule[train].tracks[call]))
        stands_s, longest_s = dwell_s(schedule[train].times, call), problem.paths[train].longest_dwells_s
        return {
            track: cost
            for track, cost in _preferences(problem, schedule, train, call).items()
            if losses_s.get((call, track)) == own_s and stands_s <= longest_s.get((call, track), stands_s)
        }

    tidy = _allotted(problem, schedule, costs)
    return schedule if tidy == schedule or any(broken_rules(problem, tidy)) else tidy


def _preferences(problem: Problem, schedule: Schedule, train: int, call: int) -> dict[int, int]:
    path = problem.paths[train]
    stands = path.stops[call] or dwell_s(schedule[train].times, call) > 0
    return {track: place * (1 if stands else _PASSING) for place, track in enumerate(path.tracks[call])}


def _allotted(problem: Problem, schedule: Schedule, costs: Callable[[int, int], _Costs]) -> Schedule:
    paths = problem.paths

    def shared(train: int, call: int) -> _Call:
        before = problem.formed_by.get(train)
        return (train, call) if call or before is None else (before, len(paths[before].stations) - 1)

    own: dict[_Call, _Costs] = {}
    for train, path in enumerate(paths):
        for call in range(len(path.stations)):
            found, other = costs(train, call), own.get(shared(train, call))
            own[shared(train, call)] = {t: c + other[t] for t, c in found.items() if t in other} if other else found
    order = sorted(own, key=lambda at: (paths[at[0]].stations[at[1]], schedule[at[0]].times[arrival_of(at[1])]))
    places = {at: place for place, at in enumerate(order)}
    clashes: list[defaultdict[tuple[int, int, int], int]] = [defaultdict(int) for _ in order]
    for (one, first), (two, second) in encounters(problem, schedule):
        here, there = shared(one, first.call), shared(two, second.call)
        weight = _SHARED_TRACK if first.is_of_a_track else _SHARED_THROAT
        weight *= _BOTH_FIXED if paths[one].fixed and paths[two].fixed else 1
        for track, other_track in product(own[here], own[there]) if first.claims and here != there else ():
            if first.excludes(track, second, other_track):
                earlier, later = sorted([(places[here], track), (places[there], other_track)])
                clashes[later[0]][later[1], *earlier] += weight
    chosen = _cheapest([own[at] for at in order], clashes)
    return {
        train: Booking(times, tuple(chosen[places[shared(train, call)]] for call in range(len(tracks))))
        for train, (times, tracks) in schedule.items()
    }


def _cheapest(own: list[_Costs], clashes: list[defaultdict[tuple[int, int, int], int]]) -> list[int]:
    """A track for each call. `clashes` has, for each, the cost by its track, an earlier call and that one's track.

    It is dynamic programming, whose state is the tracks of those earlier calls that still bear on a later one.
    """
    needed_until = {earlier: place for place, costs in enumerate(clashes) for _, earlier, _ in costs}
    states: dict[tuple[tuple[int, int], ...], int] = {(): 0}
    steps = []
    for place, costs in enumerate(own):
        reached, ways = dict[tuple[tuple[int, int], ...], int](), {}
        for (state, so_far), track in product(states.items(), costs):
            cost = so_far + costs[track] + sum(clashes[place].get((track, *earlier), 0) for earlier in state)
            after = tuple(each for each in (*state, (place, track)) if needed_until.get(each[0], 0) > place)
            if after not in reached or cost < reached[after]:
                reached[after], ways[after] = cost, (state, track)
        states = dict(heapq.nsmallest(_MOST_STATES, reached.items(), key=lambda item: item[1]))
        steps.append({after: ways[after] for after in states})
    state, chosen = (), []
    for ways in reversed(steps):
        state, track = ways[state]
        chosen.append(track)
    return chosen[::-1]
