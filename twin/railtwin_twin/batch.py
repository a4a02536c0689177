"""`railtwin run`."""

import json
from dataclasses import replace
from pathlib import Path

from railtwin.errors import InputError, JobError
from railtwin.infrastructure.place_names import PlaceNames
from railtwin.messages.models import FAILURES
from railtwin.runtime.local import new_id, run_locally
from railtwin.runtime.process import Stop
from railtwin.scenario.model import Scenario
from railtwin.units import clock_text
from railtwin_cli.output import ReportedError, say, show
from railtwin_twin.assembly import build_core
from railtwin_twin.checks import prepare_run
from railtwin_twin.live.launcher import launch
from railtwin_twin.settings import Settings


def run_scenario(settings: Settings, broker: str | None, log: Path | None, as_json: bool) -> None:
    assert settings.out
    if not broker and (log or settings.shards > 1):
        raise InputError("--record and --shards need --broker")
    stop = Stop()
    file, fleet = prepare_run(settings, stop, log)
    if broker:
        complete = launch(file.scenario, replace(settings, twin=f"run-{new_id()}"), broker, stop, log=log)
    else:
        complete = run_locally(file.scenario, [build_core(name, fleet, settings) for name in settings.services], stop)
    if not complete:
        raise JobError(f"the run was stopped; what it had recorded is in {settings.out / 'partial'}")
    report_outcome(settings.out, file.scenario, as_json)


def report_outcome(folder: Path, scenario: Scenario, as_json: bool) -> None:
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    text = (
        f"{summary['arrived']} of {summary['trains']} trains arrived, "
        f"with {summary['safety_violations']} safety violations\n"
        f"delay at destinations: {summary['total_delay_s']:.0f} s in all, {summary['max_delay_s']:.0f} s at most\n"
        f"energy: {summary['energy_kwh']:,.0f} kWh\n"
        f"{summary['train_steps']:,} train-steps in {summary['wall_s']:.1f} s"
    )
    show(summary, text, as_json)
    alarms = sorted([*summary["alarms"], *summary["warnings"]], key=lambda alarm: alarm["time_s"])
    names = PlaceNames(scenario)
    listed = "\n".join(f"{clock_text(alarm['time_s'])} {names.within(alarm['text'])}" for alarm in alarms)
    if any(alarm["kind"] in FAILURES for alarm in alarms):
        raise ReportedError(listed)
    if listed:
        say(listed)
