"""A schedule as the calls that trains run to."""

from railtwin.messages.models import PlannedCall, PlannedRun
from railtwin.operations.events import events_of
from railtwin_timetabler.problem import Path, Problem, Schedule, Times


def planned_runs(problem: Problem, schedule: Schedule) -> tuple[PlannedRun, ...]:
    return tuple(planned_run(path, schedule[train]) for train, path in enumerate(problem.paths))


def planned_run(path: Path, times: Times) -> PlannedRun:
    prayers = [
        (duty.name, room) for duty in path.duties if not duty.is_waived(times) and (room := duty.room_used(times))
    ]
    calls = []
    for call, station in enumerate(path.stations):
        arrival_s, departure_s = times[events_of(call)]
        said = {name: room.stop_s for name, room in prayers if room.call == call}
        calls.append(
            PlannedCall(
                at=station,
                arrival_s=arrival_s if call > 0 else None,
                departure_s=departure_s if call < len(path.stations) - 1 else None,
                stops=path.stops[call] or departure_s > arrival_s,
                min_dwell_s=max([path.least_dwell_s[call], *said.values()]),
                prayer=" ".join(said),
            )
        )
    return PlannedRun(train=path.name, calls=tuple(calls))
