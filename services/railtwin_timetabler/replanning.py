"""The problem that is left once a run is under way."""

from dataclasses import replace

from railtwin.errors import JobError
from railtwin.messages.models import Replan
from railtwin.scenario.model import Scenario
from railtwin.units import clock_text
from railtwin_timetabler.duties import duties_of
from railtwin_timetabler.problem import Problem, Schedule, Times


def with_new_windows(scenario: Scenario, problem: Problem, schedule: Schedule, request: Replan, from_s: int) -> Problem:
    """Raises if the request would move a train that has left by `from_s`, or to before then."""
    paths = list(problem.paths)
    for name, (earliest_s, latest_s) in request.depart_s.items():
        path = paths[train := scenario.train_index[name]]
        if path.fixed:
            raise JobError(f"{name} has fixed times")
        if min(schedule[train].times[0], latest_s) < from_s:
            raise JobError(f"{name}: only departures from {clock_text(from_s)} on can be changed")
        path = replace(path, window_s=(round(earliest_s), round(latest_s)))
        paths[train] = replace(path, duties=duties_of(scenario, path))
    return replace(problem, paths=tuple(paths))


def remaining(problem: Problem, schedule: Schedule, request: Replan, now_s: float, from_s: int) -> Problem:
    """Trains that leave before `from_s`, and late ones, become obstacles, on the times that they will really keep."""
    late_s = [round(request.late_s.get(path.name, 0)) for path in problem.paths]

    def keeps_its_times(train: int) -> bool:
        return bool(problem.paths[train].fixed or late_s[train] or schedule[train].times[0] < from_s)

    def real_times(train: int) -> Times:
        return tuple(time_s + late_s[train] * (time_s + late_s[train] > now_s) for time_s in schedule[train].times)

    # A train whose stock comes in too late for its window is late too.
    for train, link in problem.forms.items():
        ready_s, leaves_s = real_times(train)[-1] + link.gap_s, schedule[link.onward].times[0]
        if late_s[train] and (keeps_its_times(link.onward) or ready_s > problem.windows_s[link.onward][1]):
            late_s[link.onward] = max(late_s[link.onward], ready_s - leaves_s)
    paths = []
    for train, path in enumerate(problem.paths):
        if keeps_its_times(train):
            paths.append(replace(path.on(schedule[train].tracks), fixed=real_times(train), duties=()))
        else:
            paths.append(replace(path, window_s=(max(path.window_s[0], from_s), path.window_s[1])))
    return replace(problem, paths=tuple(paths))
