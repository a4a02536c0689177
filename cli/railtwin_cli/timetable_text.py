"""A timetable for people to read."""

from collections import defaultdict
from collections.abc import Sequence

from railtwin.messages.models import PlannedCall, PlannedRun
from railtwin.scenario.model import Scenario
from railtwin.units import clock_text

_TRAINS_A_PAGE = 8


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _minute(time_s: float | None) -> str:
    return clock_text(time_s or 0, with_seconds=False)


def journeys_text(runs: Sequence[PlannedRun]) -> str:
    rows = [["train", "from", "leaves", "to", "arrives", "prayer stops"]]
    for run in runs:
        first, last = run.calls[0], run.calls[-1]
        prayers = ", ".join(f"{call.at} {_minute(call.arrival_s)}" for call in run.calls if call.prayer)
        rows.append([run.train, first.at, _minute(first.departure_s), last.at, _minute(last.arrival_s), prayers])
    return _aligned(rows)


def working_timetable_text(scenario: Scenario, runs: Sequence[PlannedRun]) -> str:
    """For each route, one row a station and one column a train."""
    routes: defaultdict[tuple[str, ...], list[PlannedRun]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.calls[0].departure_s or 0):
        routes[tuple(call.at for call in run.calls)].append(run)
    pages = [
        f"{scenario.name or 'Timetable'}\nA time in brackets is a pass. P marks a prayer stop. Hours run on past 24."
    ]
    for route, trains in routes.items():
        for first in range(0, len(trains), _TRAINS_A_PAGE):
            page = trains[first : first + _TRAINS_A_PAGE]
            rows = [["", "", *(f" {run.train}" for run in page)]]
            for index, station in enumerate(route):
                rows += _station_rows(station, [run.calls[index] for run in page])
            pages.append(f"{route[0]} → {route[-1]}\n{_aligned(rows)}")
    return "\n\n".join(pages) + "\n"


def _station_rows(station: str, calls: list[PlannedCall]) -> list[list[str]]:
    def cell(call: PlannedCall, time_s: float | None, mark: bool) -> str:
        text = clock_text(time_s or 0)
        return f" {text}{' P' * mark}" if call.stops else f"({text})"

    rows = []
    if calls[0].arrival_s is not None and any(call.stops for call in calls):
        rows.append([station, "arr", *(cell(c, c.arrival_s, bool(c.prayer)) if c.stops else "" for c in calls)])
    if calls[0].departure_s is not None:
        rows.append(["" if rows else station, "dep", *(cell(call, call.departure_s, False) for call in calls)])
    return rows
