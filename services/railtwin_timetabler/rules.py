"""Checks a schedule against a problem directly, without the model that the solvers see."""

from collections import defaultdict
from collections.abc import Hashable, Iterator

from railtwin.operations.events import EVENTS_PER_CALL
from railtwin_timetabler.problem import (
    LEAST_STOP_S,
    Occupation,
    Path,
    Problem,
    Schedule,
    Times,
    dwell_s,
    leg_s,
    precedences,
)


def broken_rules(problem: Problem, schedule: Schedule) -> Iterator[str]:
    """Trains with fixed times are taken as given, even where they conflict with each other."""
    paths = problem.paths
    for train, times in schedule.items():
        yield from (f"{paths[train].name} {fault}" for fault in _own_faults(paths[train], times))
    for link in problem.links:
        feeder, onward = paths[link.feeder], paths[link.onward]
        judged = link.feeder in schedule and link.onward in schedule and not (feeder.fixed and onward.fixed)
        if judged and schedule[link.onward][link.departure] < schedule[link.feeder][link.arrival] + link.gap_s:
            yield f"{onward.name} misses its connection from {feeder.name}"
    for one, other, place in clashes(problem, schedule):
        yield f"{paths[one].name} and {paths[other].name} are too close in {place}"
    for station in overfull_stations(problem, schedule):
        yield f"{station} has more trains than tracks"


def _own_faults(path: Path, times: Times) -> Iterator[str]:
    if path.fixed or len(times) != EVENTS_PER_CALL * len(path.stations):
        if times != path.fixed:
            yield "does not have the calls that the scenario gives it"
        return
    if not path.window_s[0] <= times[0] == times[1] <= path.window_s[1]:
        yield "leaves outside its window"
    runs_s = list(path.least_run_s)
    for call in range(1, len(runs_s)):
        stands_s, losses_s = dwell_s(times, call), path.losses_s.get(call, {})
        if stands_s < path.least_dwell_s[call] or (losses_s and 0 < stands_s < LEAST_STOP_S):
            yield f"stops too briefly at {path.stations[call]}"
        if stands_s and losses_s is None:
            yield f"could not start again from {path.stations[call]}"
        for leg, loss_s in losses_s.items() if stands_s and losses_s else ():
            runs_s[leg] += loss_s
    for leg, run_s in enumerate(runs_s):
        if not 0 <= leg_s(times, leg) - run_s <= path.most_stretch_s[leg]:
            yield f"runs too fast or too slowly to {path.stations[leg + 1]}"
    for duty in path.duties:
        if not (duty.is_waived(times) or duty.room_used(times)):
            yield f"has no {duty.name} prayer stop"


def clashes(problem: Problem, schedule: Schedule, buffer_s: int = 0) -> Iterator[tuple[int, int, str]]:
    """Pairs of trains that want the same track within `buffer_s` of each other, and where."""
    spans = [
        (min(start.on(times) for start in use.starts), max(end.on(times) for end in use.ends), train, index)
        for train, times in schedule.items()
        for index, use in enumerate(problem.paths[train].occupations)
    ]
    current: defaultdict[Hashable, list[tuple[int, int, Occupation]]] = defaultdict(list)
    for start_s, end_s, train, index in sorted(spans):
        use = problem.paths[train].occupations[index]
        for resource in (use.resource, *use.rivals):
            current[resource] = [entry for entry in current[resource] if entry[0] + buffer_s > start_s]
            for _, other, earlier in current[resource]:
                if other != train and not (problem.paths[train].fixed and problem.paths[other].fixed):
                    one, two = (use, schedule[train]), (earlier, schedule[other])
                    if max(_slack_s(*one, *two), _slack_s(*two, *one)) < buffer_s:
                        yield other, train, use.place
        current[use.resource].append((end_s, train, use))


def _slack_s(first: Occupation, first_times: Times, second: Occupation, second_times: Times) -> int:
    return min(
        second_times[start] - first_times[end] - gap_s for (end, start), gap_s in precedences(first, second).items()
    )


def overfull_stations(problem: Problem, schedule: Schedule) -> list[str]:
    """Stations that at some time hold more trains than tracks, a requested one among them."""
    changes = sorted(
        (stay.station, moment.on(times), change, problem.paths[train].fixed is None)
        for train, times in schedule.items()
        for stay in problem.paths[train].stays
        for moment, change in ((stay.start, 1), (stay.end, -1))
    )
    overfull, present, requested = {}, 0, 0
    for station, _, change, is_request in changes:
        present, requested = present + change, requested + change * is_request
        if change > 0 and requested and present > problem.tracks[station]:
            overfull[station] = True
    return list(overfull)
