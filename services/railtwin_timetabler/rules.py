"""Checks a schedule against a problem directly, without the model that the solvers see."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from railtwin.operations.events import EVENTS_PER_CALL
from railtwin_timetabler.problem import (
    LEAST_STOP_S,
    Booking,
    Occupation,
    Path,
    Problem,
    Schedule,
    dwell_s,
    leg_s,
    precedences,
)


class Use(NamedTuple):
    train: int
    occupation: Occupation


def broken_rules(problem: Problem, schedule: Schedule) -> Iterator[str]:
    """Trains with fixed times are taken as given, even where they conflict with each other."""
    paths = problem.paths
    for train, booking in schedule.items():
        yield from (f"{paths[train].name} {fault}" for fault in _own_faults(paths[train], booking))
    for link in problem.links:
        feeder, onward = paths[link.feeder], paths[link.onward]
        if link.feeder not in schedule or link.onward not in schedule or (feeder.fixed and onward.fixed):
            continue
        first, second = schedule[link.feeder], schedule[link.onward]
        if second.times[link.departure] < first.times[link.arrival] + link.gap_s:
            yield f"{onward.name} misses its {'turnaround' if link.forms else 'connection'} from {feeder.name}"
        if link.forms and first.tracks[-1] != second.tracks[0]:
            yield f"{onward.name} does not leave from the track on which {feeder.name} arrives"
    for one, other, place in clashes(problem, schedule):
        yield f"{paths[one].name} and {paths[other].name} are too close in {place}"
    for station in overfull_stations(problem, schedule):
        yield f"{station} has more trains than tracks"


def _own_faults(path: Path, booking: Booking) -> Iterator[str]:
    times, tracks = booking
    if len(tracks) != len(path.tracks) or any(t not in serving for t, serving in zip(tracks, path.tracks, strict=True)):
        yield "is on a track that does not serve it"
        return
    if path.fixed or len(times) != EVENTS_PER_CALL * len(path.stations):
        if times != path.fixed:
            yield "does not have the calls that the scenario gives it"
        return
    if not path.window_s[0] <= times[0] == times[1] <= path.window_s[1]:
        yield "leaves outside its window"
    runs_s = path.runs_s(tracks, [dwell_s(times, call) > 0 for call in range(len(tracks))])
    for call in range(1, len(runs_s)):
        stands_s, losses_s = dwell_s(times, call), path.losses_s.get(call, {})
        if stands_s < path.least_dwell_s[call] or (losses_s and 0 < stands_s < LEAST_STOP_S):
            yield f"stops too briefly at {path.stations[call]}"
        if stands_s > path.longest_dwells_s.get((call, tracks[call]), stands_s):
            yield f"stops for prayer on a track without a platform at {path.stations[call]}"
        if stands_s and losses_s is None:
            yield f"could not start again from {path.stations[call]}"
    for leg, run_s in enumerate(runs_s):
        if not 0 <= leg_s(times, leg) - run_s <= path.most_stretch_s[leg]:
            yield f"runs too fast or too slowly to {path.stations[leg + 1]}"
    for duty in path.duties:
        if not (duty.is_waived(times) or duty.room_used(times)):
            yield f"has no {duty.name} prayer stop"


def clashes(problem: Problem, schedule: Schedule) -> Iterator[tuple[int, int, str]]:
    """Pairs of trains that want the same track at once, and where."""
    for (one, first), (other, second) in encounters(problem, schedule):
        movable = _is_movable(problem, one, first.kept) or _is_movable(problem, other, second.kept)
        if movable and first.excludes(schedule[one].tracks[first.call], second, schedule[other].tracks[second.call]):
            yield one, other, second.place


def encounters(problem: Problem, schedule: Schedule) -> Iterator[tuple[Use, Use]]:
    """Uses that are too close in time, unless the trains' tracks keep them apart."""
    kept_s = _kept_until_s(problem, schedule)

    def precedes(first: Use, second: Use) -> bool:
        (one, use), (other, other_use) = first, second
        times, later = schedule[one].times, schedule[other].times
        if use.kept and one in kept_s and other_use.start_after_kept(use).on(later) < kept_s[one]:
            return False
        return all(later[start] >= times[end] + gap_s for (end, start), gap_s in precedences(use, other_use).items())

    spans = [
        (min(start.on(times) for start in use.starts), max(end.on(times) for end in use.ends), train, index)
        for train, (times, _) in schedule.items()
        for index, use in enumerate(problem.paths[train].occupations)
    ]
    current: defaultdict[Hashable, list[tuple[int, Use]]] = defaultdict(list)
    for start_s, end_s, train, index in sorted(spans):
        use = Use(train, occupation := problem.paths[train].occupations[index])
        for resource in (occupation.resource, *occupation.rivals):
            current[resource] = [entry for entry in current[resource] if entry[0] > start_s]
            for _, earlier in current[resource]:
                apart = earlier.train == train or problem.share_stock(earlier.train, train)
                if not (apart or precedes(earlier, use) or precedes(use, earlier)):
                    yield earlier, use
        current[occupation.resource].append((max(end_s, kept_s.get(train, end_s)) if occupation.kept else end_s, use))


def _kept_until_s(problem: Problem, schedule: Schedule) -> dict[int, int]:
    """For each train that forms another, when that one frees its track; at the soonest, if it has no times yet."""
    until_s = {}
    for train, link in problem.forms.items():
        if train in schedule:
            onward = problem.paths[link.onward]
            soonest_s = problem.windows_s[link.onward][0] + onward.leaving_s
            leaves_s = onward.leaves.on(schedule[link.onward].times) if link.onward in schedule else soonest_s
            until_s[train] = max(leaves_s, schedule[train].times[-1] + link.gap_s + onward.leaving_s)
    return until_s


def _is_movable(problem: Problem, train: int, kept: int) -> bool:
    link = problem.forms.get(train) if kept else None
    return not problem.paths[train].fixed or (link is not None and not problem.paths[link.onward].fixed)


def overfull_stations(problem: Problem, schedule: Schedule) -> list[str]:
    """Stations that at some time hold more trains than tracks, a requested one among them."""
    kept_s, changes = _kept_until_s(problem, schedule), []
    for train, (times, _) in schedule.items():
        for stay in problem.paths[train].stays:
            if not (stay.at_origin and problem.formed_by.get(train) in schedule):
                end_s, movable = stay.end.on(times), _is_movable(problem, train, stay.kept)
                end_s = max(end_s, kept_s.get(train, end_s)) if stay.kept else end_s
                changes += [(stay.station, stay.start.on(times), 1, movable), (stay.station, end_s, -1, movable)]
    overfull, present, requested = {}, 0, 0
    for station, _, change, is_request in sorted(changes):
        present, requested = present + change, requested + change * is_request
        if change > 0 and requested and present > problem.tracks[station]:
            overfull[station] = True
    return list(overfull)
