"""The timetable in which no train regards another, except the one that forms it."""

from dataclasses import replace

from railtwin_timetabler.problem import Booking, Problem, Schedule


def soonest_schedule(problem: Problem) -> Schedule:
    """A request leaves when its window opens, or as much later within it as its turnaround needs."""
    tracks = [list(path.best_tracks) for path in problem.paths]
    for train, link in problem.forms.items():
        if problem.paths[link.onward].fixed:
            tracks[train][-1] = tracks[link.onward][0]
        else:
            tracks[link.onward][0] = tracks[train][-1]
    schedule = dict(problem.obstacles)
    for train in dict.fromkeys([*problem.forms, *problem.requests]):
        if not (path := problem.paths[train]).fixed:
            leaves_s = path.window_s[0]
            if (before := problem.formed_by.get(train)) is not None:
                ready_s = schedule[before].times[-1] + problem.forms[before].gap_s
                leaves_s = min(max(leaves_s, ready_s), path.window_s[1])
            own = tuple(tracks[train])
            times = replace(path, least_run_s=tuple(path.runs_s(own, [False] * len(own)))).least_times
            schedule[train] = Booking(tuple(leaves_s + time_s for time_s in times), own)
    return dict(sorted(schedule.items()))
