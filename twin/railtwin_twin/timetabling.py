"""`railtwin timetable`."""

import json
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from railtwin.formats.csv_output import write_csv
from railtwin.formats.output_folder import OutputFolder
from railtwin.messages.models import PlannedRun
from railtwin.runtime.process import Stop
from railtwin.scenario.load import ScenarioFile
from railtwin.svg.time_distance import time_distance_svg
from railtwin_cli.output import Progress, ReportedError, show
from railtwin_timetabler.formulation import formulate
from railtwin_timetabler.program import Solver
from railtwin_timetabler.publication import planned_runs
from railtwin_timetabler.search import NoTimetableError, plan
from railtwin_timetabler.solver_pool import Limits
from railtwin_twin.timetable_text import journeys_text, working_timetable_text

_FILES = ("timetable.csv", "timetable.txt", "diagram.svg", "summary.json")
_WRITING_SHARE = 0.03
"""Of the time limit, kept for writing the files."""


def solver_named(name: str) -> Solver:
    if name == "highs":
        from railtwin_timetabler.highs import solve_with_highs

        return solve_with_highs
    from railtwin_timetabler.cpsat import solve_with_cpsat

    return solve_with_cpsat


def plan_timetable(file: ScenarioFile, out: Path, limit_s: float, solver_name: str, as_json: bool) -> None:
    scenario, problem, solver = file.scenario, formulate(file), solver_named(solver_name)
    output, stop, started = OutputFolder(out, _FILES), Stop(), time.monotonic()
    deadline = started + limit_s * (1 - _WRITING_SHARE)
    limits = Limits(limit_s, scenario.seed, lambda: 0 if stop.asked else deadline - time.monotonic())
    try:
        found = plan(problem, solver, limits, Progress())
    except NoTimetableError as error:
        failure = {"status": error.status, "objective_min": None, "bound_min": None, "error": str(error)}
        if not any((out / name).exists() for name in (*_FILES[:-1], "events.csv")):
            with output.finishing() as draft:
                _write_summary(draft, failure)
        if as_json:
            show(failure, "", as_json)
        raise ReportedError(str(error)) from None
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
    with output.finishing() as draft:
        write_csv(draft / "timetable.csv", _rows(runs))
        (draft / "timetable.txt").write_text(working_timetable_text(scenario, runs), "utf-8")
        (draft / "diagram.svg").write_text(time_distance_svg(scenario, runs), "utf-8")
        _write_summary(draft, summary)
    show(summary, f"{journeys_text(scenario, runs)}\n\n{found.status}: {found}\nthe files are in {out}", as_json)


def _write_summary(folder: Path, summary: dict[str, Any]) -> None:
    (folder / "summary.json").write_text(json.dumps(summary, indent=2, ensure_ascii=False) + "\n", "utf-8")


def _rows(runs: tuple[PlannedRun, ...]) -> Iterator[tuple[object, ...]]:
    yield "train", "station", "arrival_s", "departure_s", "prayer"
    for run in runs:
        for call in run.calls:
            times_s = (None if time_s is None else round(time_s) for time_s in (call.arrival_s, call.departure_s))
            yield run.train, call.at, *times_s, call.prayer
