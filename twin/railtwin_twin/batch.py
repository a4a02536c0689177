"""`railtwin run`."""

from dataclasses import replace
from pathlib import Path

from railtwin.errors import InputError, JobError
from railtwin.runtime.local import new_id, run_locally
from railtwin.runtime.process import Stop
from railtwin_cli.outcome import report_outcome
from railtwin_cli.output import say
from railtwin_twin.assembly import build_core
from railtwin_twin.checks import prepare_run
from railtwin_twin.live.launcher import launch
from railtwin_twin.settings import Settings


def run_scenario(settings: Settings, broker: str | None, log: Path | None, as_json: bool) -> None:
    assert settings.out
    if not broker and (log or settings.shards > 1):
        raise InputError("--record and --shards need --broker")
    stop = Stop()
    file, fleet = prepare_run(settings, stop, say, log)
    if broker:
        complete = launch(file.scenario, replace(settings, twin=f"run-{new_id()}"), broker, stop, log=log)
    else:
        complete = run_locally(file.scenario, [build_core(name, fleet, settings) for name in settings.services], stop)
    if not complete:
        raise JobError(f"the run was stopped; what it had recorded is in {settings.out / 'partial'}")
    report_outcome(settings.out, file.scenario, as_json)
