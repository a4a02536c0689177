"""Prints how a run ended, for `run` and `up`."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from railtwin.infrastructure.place_names import PlaceNames
from railtwin.messages.models import FAILURES, Alarm
from railtwin.scenario.model import Scenario
from railtwin.units import clock_text
from railtwin_cli.output import ReportedError, say, show
from railtwin_twin.batch import outcome_text


def report_outcome(folder: Path, scenario: Scenario, as_json: bool) -> None:
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    show(summary, outcome_text(summary), as_json)
    if failures := _warn([*summary["alarms"], *summary["warnings"]], scenario):
        raise ReportedError("\n".join(failures))


def report_alarms_so_far(alarms: Sequence[Alarm], scenario: Scenario) -> None:
    """For a run that was stopped, which is no failure whatever had happened in it."""
    if alarms:
        say("the twin was stopped; its alarms so far:")
        for line in _warn([alarm.model_dump() for alarm in alarms], scenario):
            say(f"error: {line}")


def _warn(alarms: Sequence[Mapping[str, Any]], scenario: Scenario) -> list[str]:
    """Prints the alarms that do not fail a run, and returns the lines of those that do."""
    names, failures = PlaceNames(scenario), []
    for alarm in sorted(alarms, key=lambda alarm: alarm["time_s"]):
        line = f"{clock_text(alarm['time_s'])} {names.within(alarm['text'])}"
        if alarm["kind"] in FAILURES:
            failures.append(line)
        else:
            say(f"warning: {line}")
    return failures
