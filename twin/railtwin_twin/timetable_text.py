"""A timetable for people to read."""

from collections import defaultdict
from collections.abc import Sequence

from rich.cells import cell_len

from railtwin.infrastructure.place_names import PlaceNames, isolated
from railtwin.messages.models import PlannedCall, PlannedRun
from railtwin.scenario.model import Scenario
from railtwin.units import clock_text

_TRAINS_A_PAGE = 8


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    padded = ((cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)) for row in rows)
    return "\n".join("  ".join(cells).rstrip() for cells in padded)


def _minute(time_s: float | None) -> str:
    return clock_text(time_s or 0, with_seconds=False)


def journeys_text(scenario: Scenario, runs: Sequence[PlannedRun]) -> str:
    name = PlaceNames(scenario).station
    rows = [["train", "from", "leaves", "to", "arrives", "prayer stops"]]
    for run in runs:
        first, last = run.calls[0], run.calls[-1]
        prayers = ", ".join(f"{name(call.at)} {_minute(call.arrival_s)}" for call in run.calls if call.prayer)
        ends = name(first.at), _minute(first.departure_s), name(last.at), _minute(last.arrival_s)
        rows.append([isolated(run.train), *ends, prayers])
    return _aligned(rows)


def working_timetable_text(scenario: Scenario, runs: Sequence[PlannedRun]) -> str:
    """For each route, one row a station and one column a train."""
    routes: defaultdict[tuple[str, ...], list[PlannedRun]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.calls[0].departure_s or 0):
        routes[tuple(call.at for call in run.calls)].append(run)
    name, title = PlaceNames(scenario).station, isolated(scenario.name or "Timetable")
    pages = [f"{title}\nA time in brackets is a pass. P marks a prayer stop. Hours run on past 24."]
    for route, trains in routes.items():
        for first in range(0, len(trains), _TRAINS_A_PAGE):
            page = trains[first : first + _TRAINS_A_PAGE]
            rows = [["", "", *(f" {isolated(run.train)}" for run in page)]]
            for index, station in enumerate(route):
                rows += _station_rows(name(station), [run.calls[index] for run in page])
            pages.append(f"{name(route[0])} → {name(route[-1])}\n{_aligned(rows)}")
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
    if any(call.track for call in calls):
        rows.append(["" if rows else station, "track", *(f" {isolated(call.track or '')}" for call in calls)])
    return rows
