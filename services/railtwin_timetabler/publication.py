"""A schedule as the calls that trains run to."""

from collections.abc import Sequence

from railtwin.messages.models import PlannedCall, PlannedRun
from railtwin.operations.events import events_of
from railtwin_timetabler.problem import Booking, Path, Problem, Schedule, Tracks


def planned_runs(problem: Problem, schedule: Schedule) -> tuple[PlannedRun, ...]:
    return tuple(planned_run(path, schedule[train]) for train, path in enumerate(problem.paths))


def tracks_named(path: Path, ids: Sequence[str | None]) -> Tracks:
    """The best track stands for an id that is not one of the path's."""
    return tuple(
        next((track for track, known in serving.items() if known == name), best)
        for serving, best, name in zip(path.tracks, path.best_tracks, ids, strict=True)
    )


def planned_run(path: Path, booking: Booking) -> PlannedRun:
    times, tracks = booking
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
                track=path.tracks[call][tracks[call]],
            )
        )
    return PlannedRun(train=path.name, calls=tuple(calls))
