"""The problem that is left once a run is under way."""

from dataclasses import replace

from railtwin.errors import JobError
from railtwin.messages.models import Replan
from railtwin.scenario.model import Scenario
from railtwin.units import clock_text
from railtwin_timetabler.duties import duties_of
from railtwin_timetabler.problem import Problem, Schedule


def with_new_windows(scenario: Scenario, problem: Problem, schedule: Schedule, request: Replan, from_s: int) -> Problem:
    """Raises if the request would move a train that has left by `from_s`, or to before then."""
    paths = list(problem.paths)
    for name, (earliest_s, latest_s) in request.depart_s.items():
        path = paths[train := scenario.train_index[name]]
        if path.fixed:
            raise JobError(f"{name} has fixed times")
        if min(schedule[train][0], latest_s) < from_s:
            raise JobError(f"{name}: only departures from {clock_text(from_s)} on can be changed")
        path = replace(path, window_s=(round(earliest_s), round(latest_s)))
        paths[train] = replace(path, duties=duties_of(scenario, path))
    return replace(problem, paths=tuple(paths))


def remaining(problem: Problem, schedule: Schedule, request: Replan, now_s: float, from_s: int) -> Problem:
    """Trains that leave before `from_s`, and late ones, become obstacles, on the times that they will really keep."""
    paths = []
    for train, path in enumerate(problem.paths):
        late_s = round(request.late_s.get(path.name, 0))
        if path.fixed or late_s or schedule[train][0] < from_s:
            times = tuple(time_s + late_s * (time_s + late_s > now_s) for time_s in schedule[train])
            paths.append(replace(path, fixed=times, duties=()))
        else:
            paths.append(replace(path, window_s=(max(path.window_s[0], from_s), path.window_s[1])))
    return replace(problem, paths=tuple(paths))
