"""Plans each variant's timetable, runs the days that the folder does not hold yet, and writes the results."""

import contextlib
import json
import os
import time
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from railtwin.errors import JobError
from railtwin.formats.csv_output import write_csv
from railtwin.formats.output_folder import OutputFolder
from railtwin.messages.models import Timetable
from railtwin.operations.runnable import runnable_fleet
from railtwin.runtime.process import Stop
from railtwin_cli.output import Progress, ReportedError, say, show
from railtwin_timetabler.duties import unreckonable_prayers
from railtwin_timetabler.service import planning_timetabler, unplanned_timetabler
from railtwin_twin.study.comparison import Comparison, compare
from railtwin_twin.study.days import Base
from railtwin_twin.study.one_day import CHECKS, COUNTING_STRANDED, MEASURES, Figures, Job, code_digest
from railtwin_twin.study.report import figure, interval, report_html
from railtwin_twin.study.variants import Variant, variants_of
from railtwin_twin.study.workers import on_a_cluster, on_local_cores

_FILES = ("days.csv", "comparison.csv", "report.html", "summary.json")
_FIGURES = TypeAdapter(dict[str, int | float])


@dataclass(frozen=True)
class Study:
    scenario: str
    variants: list[str]
    days: int
    seed: int | None
    out: Path
    jobs: int | None
    scheduler: str | None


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


def _timetable(variant: Variant, stop: Stop) -> Timetable:
    fleet = runnable_fleet(variant.file)
    if "timetabler" in variant.without:
        return Timetable(time_s=0, runs=unplanned_timetabler(fleet).runs)
    variant.file.refuse(unreckonable_prayers(fleet.scenario))
    try:
        return Timetable(time_s=0, runs=planning_timetabler(fleet, Progress(), lambda: stop.asked).runs)
    except JobError as error:
        raise JobError(f"variant {variant.name}: {error}") from None


def _run(study: Study, jobs: list[Job], stop: Stop) -> dict[str, Figures | str]:
    journal, started_s = _Journal(study.out), time.monotonic()
    outcomes: dict[str, Figures | str] = {job.key: found for job in jobs if (found := journal.fetch(job))}
    left = list({job.key: job for job in jobs if job.key not in outcomes}.values())
    say(f"{len(left)} runs to make" + f"; {len(outcomes)} are in {study.out} already" * bool(outcomes))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if study.scheduler:
        coming = on_a_cluster(left, study.scheduler, lambda: stop.asked)
    else:
        coming = on_local_cores(left, study.jobs or cores, lambda: stop.asked)
    for done, (job, outcome) in enumerate(coming, 1):
        outcomes[job.key] = outcome
        if not isinstance(outcome, str):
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
        lines.append(f"{heading}: mean, worst day, and difference with its 95 % interval")
        for row in (row for row in comparisons if row.measure == measure):
            lines.append(
                f"  {row.variant:{width}}{figure(row.mean):>10}{figure(row.worst):>10}  {interval(row)}".rstrip()
            )
    return "\n".join(lines)


def run_study(study: Study, as_json: bool) -> None:
    stop, variants, code = Stop(), variants_of(study.scenario, study.variants), code_digest()
    base, output = variants[0].file.scenario, OutputFolder(study.out, _FILES)
    seed, timetables = base.seed if study.seed is None else study.seed, [_timetable(v, stop) for v in variants]
    jobs = [
        Job(variant.name, day, variant.file.scenario, timetable, variant.without, Base(base, timetables[0]), seed, code)
        for day in range(1, study.days + 1)
        for variant, timetable in zip(variants, timetables, strict=True)
    ]
    outcomes = {} if stop.asked else _run(study, jobs, stop)
    if stop.asked:
        raise JobError(f"the study was stopped; the same command goes on from the days that are in {study.out}")
    days: dict[str, dict[int, Figures]] = {variant.name: {} for variant in variants}
    rows: list[tuple[object, ...]] = [("variant", "day", *MEASURES, *CHECKS, "fault")]
    faults = []
    for job in jobs:
        figures = {} if isinstance(outcome := outcomes[job.key], str) else outcome
        rows.append((job.variant, job.day, *map(figures.get, (*MEASURES, *CHECKS)), fault := _fault(outcome)))
        if not fault:
            days[job.variant][job.day] = figures
        elif figures and not figures["safety_violations"]:
            faults.append(f"{job.variant}, day {job.day}, is left out of delay and energy: {fault}")
            days[job.variant][job.day] = {measure: figures[measure] for measure in COUNTING_STRANDED}
        else:
            faults.append(f"{job.variant}, day {job.day}, is left out: {fault}")
    comparisons = list(compare(days))
    summary = {"scenario": base.name, "seed": seed, "days": study.days, "faults": faults}
    summary["comparison"] = [row._asdict() for row in comparisons]
    with output.finishing() as draft:
        write_csv(draft / "days.csv", rows)
        write_csv(draft / "comparison.csv", [Comparison._fields, *comparisons])
        title = f"{base.name or 'A study'}: {study.days} days"
        (draft / "report.html").write_text(report_html(title, days, comparisons, faults), "utf-8")
        (draft / "summary.json").write_text(json.dumps(summary, indent=2, ensure_ascii=False) + "\n", "utf-8")
    show(summary, _table(comparisons), as_json)
    if faults:
        raise ReportedError("\n".join(faults))
