"""Plans each variant's timetable, runs the days that the folder does not hold yet, and writes the results."""

import contextlib
import json
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from railtwin.errors import JobError
from railtwin.formats.csv_output import write_csv
from railtwin.formats.output_folder import OutputFolder
from railtwin.messages.models import Timetable
from railtwin.operations.runnable import runnable_fleet
from railtwin_timetabler.duties import unreckonable_prayers
from railtwin_timetabler.service import planning_timetabler, unplanned_timetabler
from railtwin_twin.progress import Progress, Say, quietly
from railtwin_twin.study.comparison import Comparison, compare
from railtwin_twin.study.days import Base
from railtwin_twin.study.one_day import CHECKS, COUNTING_STRANDED, MEASURES, Figures, Job, code_digest
from railtwin_twin.study.report import figure, interval, report_html
from railtwin_twin.study.stops import StationPunctuality, by_station
from railtwin_twin.study.variants import Variant
from railtwin_twin.study.workers import on_a_cluster, on_local_cores

_LAST_COLUMNS = ("fuel_l", "stop_punctuality_percent", "stop_delay_s")
"""They follow `fault`, so that a program which counts columns still finds the others."""
DAY_COLUMNS = (
    "variant",
    "day",
    *(key for key in MEASURES if key not in _LAST_COLUMNS),
    *CHECKS,
    "fault",
    *_LAST_COLUMNS,
)
_FILES = ("days.csv", "comparison.csv", "stops.csv", "report.html", "summary.json")
_FIGURES = TypeAdapter(dict[str, int | float])


@dataclass(frozen=True)
class StudyPlan:
    days: int
    seed: int | None
    out: Path | None
    jobs: int | None
    scheduler: str | None


class Findings(NamedTuple):
    summary: dict[str, Any]
    rows: list[tuple[object, ...]]
    """Of `DAY_COLUMNS`."""
    comparisons: list[Comparison]
    stops: list[StationPunctuality]
    text: str
    page: str


class _Journal:
    """One file for each finished day, named by all that it depends on."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / "finished"

    def fetch(self, job: Job) -> Figures | None:
        with contextlib.suppress(OSError, ValidationError):
            figures = _FIGURES.validate_json((self._folder / f"{job.key}.json").read_bytes())
            return figures if figures.keys() >= {*MEASURES, *CHECKS} else None
        return None

    def keep(self, job: Job, figures: Figures) -> None:
        try:
            self._folder.mkdir(exist_ok=True)
            (self._folder / f"{job.key}.json").write_text(json.dumps(figures))
        except OSError as error:
            raise JobError(f"{self._folder}: cannot keep a finished day: {error.strerror}") from None


def _timetable(variant: Variant, say: Say, stop: Callable[[], bool]) -> Timetable:
    fleet = runnable_fleet(variant.file)
    if "timetabler" in variant.without:
        return Timetable(time_s=0, runs=unplanned_timetabler(fleet).runs)
    variant.file.refuse(unreckonable_prayers(fleet.scenario))
    try:
        return Timetable(time_s=0, runs=planning_timetabler(fleet, Progress(say), stop).runs)
    except JobError as error:
        raise JobError(f"variant {variant.name}: {error}") from None


def _run(study: StudyPlan, jobs: list[Job], say: Say, stop: Callable[[], bool]) -> dict[str, Figures | str]:
    journal, started_s = _Journal(study.out) if study.out else None, time.monotonic()
    outcomes: dict[str, Figures | str] = {job.key: found for job in jobs if journal and (found := journal.fetch(job))}
    left = list({job.key: job for job in jobs if job.key not in outcomes}.values())
    say(f"{len(left)} runs to make" + f"; {len(outcomes)} are in {study.out} already" * bool(outcomes))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if study.scheduler:
        coming = on_a_cluster(left, study.scheduler, stop)
    else:
        coming = on_local_cores(left, study.jobs or cores, stop, silent=say is quietly)
    with contextlib.closing(coming):  # which ends the workers, whatever interrupts this loop
        for done, (job, outcome) in enumerate(coming, 1):
            outcomes[job.key] = outcome
            if journal and not isinstance(outcome, str):
                journal.keep(job, outcome)
            left_min = (time.monotonic() - started_s) / done * (len(left) - done) / 60
            failure = f" failed: {outcome}" * isinstance(outcome, str)
            say(f"{done}/{len(left)}  {job.variant}, day {job.day}{failure}; about {left_min:.0f} min to go")
    return outcomes


def _fault(outcome: Figures | str) -> str:
    if isinstance(outcome, str):
        return outcome
    stranded, violations = outcome["trains"] - outcome["arrived"], outcome["safety_violations"]
    return f"{stranded:g} trains never arrived, with {violations:g} safety violations" * bool(stranded or violations)


def _table(comparisons: list[Comparison]) -> str:
    width, lines = max((len(row.variant) for row in comparisons), default=0) + 2, []
    for measure, heading in MEASURES.items():
        if rows := [row for row in comparisons if row.measure == measure]:
            lines.append(f"{heading}: mean, worst day, and difference with its 95 % interval")
        for row in rows:
            lines.append(
                f"  {row.variant:{width}}{figure(row.mean):>10}{figure(row.worst):>10}  {interval(row)}".rstrip()
            )
    return "\n".join(lines)


def run_study(study: StudyPlan, variants: list[Variant], say: Say, stop: Callable[[], bool]) -> Findings:
    code = code_digest()
    base, output = variants[0].file.scenario, OutputFolder(study.out, _FILES) if study.out else None
    seed, timetables = base.seed if study.seed is None else study.seed, [_timetable(v, say, stop) for v in variants]
    jobs = [
        Job(variant.name, day, variant.file.scenario, timetable, variant.without, Base(base, timetables[0]), seed, code)
        for day in range(1, study.days + 1)
        for variant, timetable in zip(variants, timetables, strict=True)
    ]
    outcomes = {} if stop() else _run(study, jobs, say, stop)
    if stop():
        kept = f"; the same command goes on from the days that are in {study.out}" if study.out else ""
        raise JobError(f"the study was stopped{kept}")
    days: dict[str, dict[int, Figures]] = {variant.name: {} for variant in variants}
    rows: list[tuple[object, ...]] = []
    safe_days: dict[str, list[Figures]] = {variant.name: [] for variant in variants}
    faults = []
    for job in jobs:
        figures = {} if isinstance(outcome := outcomes[job.key], str) else outcome
        cells = {**figures, "variant": job.variant, "day": job.day, "fault": (fault := _fault(outcome))}
        rows.append(tuple(map(cells.get, DAY_COLUMNS)))
        if figures and not figures["safety_violations"]:
            safe_days[job.variant].append(figures)
        if not fault:
            days[job.variant][job.day] = figures
        elif figures and not figures["safety_violations"]:
            faults.append(f"{job.variant}, day {job.day}, is left out of delay and energy: {fault}")
            days[job.variant][job.day] = {measure: figures[measure] for measure in COUNTING_STRANDED}
        else:
            faults.append(f"{job.variant}, day {job.day}, is left out: {fault}")
    comparisons = list(compare(days))
    stops = [row for v in variants for row in by_station(v.name, v.file.scenario.station_index, safe_days[v.name])]
    summary = {"scenario": base.name, "seed": seed, "days": study.days, "faults": faults}
    summary["comparison"] = [row._asdict() for row in comparisons]
    page = report_html(f"{base.name or 'A study'}: {study.days} days", days, comparisons, stops, faults)
    if output:
        with output.finishing() as draft:
            write_csv(draft / "days.csv", [DAY_COLUMNS, *rows])
            write_csv(draft / "comparison.csv", [Comparison._fields, *comparisons])
            write_csv(draft / "stops.csv", [StationPunctuality._fields, *stops])
            (draft / "report.html").write_text(page, "utf-8")
            (draft / "summary.json").write_text(json.dumps(summary, indent=2, ensure_ascii=False) + "\n", "utf-8")
    return Findings(summary, rows, comparisons, stops, _table(comparisons), page)
