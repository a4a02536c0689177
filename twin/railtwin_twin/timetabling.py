"""Searches for a timetable, and writes its files."""

import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from railtwin.formats.csv_output import write_csv
from railtwin.formats.output_folder import OutputFolder
from railtwin.messages.models import PlannedRun
from railtwin.scenario.load import ScenarioFile
from railtwin.scenario.model import Scenario
from railtwin.svg.time_distance import time_distance_svg
from railtwin_timetabler.formulation import formulate
from railtwin_timetabler.program import Solver
from railtwin_timetabler.publication import planned_runs
from railtwin_timetabler.search import NoTimetableError, plan
from railtwin_timetabler.solver_pool import Limits
from railtwin_twin.progress import Progress, Say
from railtwin_twin.timetable_text import journeys_text, working_timetable_text

COLUMNS = ("train", "station", "arrival_s", "departure_s", "prayer", "track")
_FILES = ("timetable.csv", "timetable.txt", "diagram.svg", "summary.json")
_WRITING_SHARE = 0.03
"""Of the time limit, kept for writing the files."""


class Planned(NamedTuple):
    scenario: Scenario
    runs: tuple[PlannedRun, ...]
    summary: dict[str, Any]
    text: str


def solver_named(name: str) -> Solver:
    if name == "highs":
        from railtwin_timetabler.highs import solve_with_highs

        return solve_with_highs
    from railtwin_timetabler.cpsat import solve_with_cpsat

    return solve_with_cpsat


def find_timetable(
    file: ScenarioFile, out: Path | None, limit_s: float, solver_name: str, say: Say, stop: Callable[[], bool]
) -> Planned:
    scenario, problem, solver = file.scenario, formulate(file), solver_named(solver_name)
    output, started = OutputFolder(out, _FILES) if out else None, time.monotonic()
    deadline = started + limit_s * (1 - _WRITING_SHARE)
    limits = Limits(limit_s, scenario.seed, lambda: 0 if stop() else deadline - time.monotonic())
    try:
        found = plan(problem, solver, limits, Progress(say))
    except NoTimetableError as error:
        if output and not any((output.folder / name).exists() for name in (*_FILES[:-1], "events.csv")):
            with output.finishing() as draft:
                _write_summary(draft, failure_summary(error))
        elif output:
            output.discard()
        raise
    runs = planned_runs(problem, found.schedule)
    summary = {
        "status": found.status,
        "objective_min": round(found.objective_min, 4),
        "bound_min": round(found.bound_min, 4),
        "gap_percent": round(found.gap_percent, 4),
        "trains": len(runs),
        "prayer_stops": sum(bool(call.prayer) for run in runs for call in run.calls),
        "solver": solver_name,
        "seed": scenario.seed,
        "repeatable": found.repeatable,
        "wall_s": round(time.monotonic() - started, 3),
    }
    if output:
        with output.finishing() as draft:
            write_csv(draft / "timetable.csv", [COLUMNS, *rows_of(runs)])
            (draft / "timetable.txt").write_text(working_timetable_text(scenario, runs), "utf-8")
            (draft / "diagram.svg").write_text(time_distance_svg(scenario, runs), "utf-8")
            _write_summary(draft, summary)
    return Planned(scenario, runs, summary, f"{journeys_text(scenario, runs)}\n\n{found.status}: {found}")


def failure_summary(error: NoTimetableError) -> dict[str, Any]:
    return {"status": error.status, "objective_min": None, "bound_min": None, "error": str(error)}


def _write_summary(folder: Path, summary: dict[str, Any]) -> None:
    (folder / "summary.json").write_text(json.dumps(summary, indent=2, ensure_ascii=False) + "\n", "utf-8")


def rows_of(runs: tuple[PlannedRun, ...]) -> Iterator[tuple[object, ...]]:
    for run in runs:
        for call in run.calls:
            times_s = (None if time_s is None else round(time_s) for time_s in (call.arrival_s, call.departure_s))
            yield run.train, call.at, *times_s, call.prayer, call.track or None
