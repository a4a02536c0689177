"""Prints how a run ended, for `run` and `up`."""

import json
from pathlib import Path

from railtwin.infrastructure.place_names import PlaceNames
from railtwin.messages.models import FAILURES
from railtwin.scenario.model import Scenario
from railtwin.units import clock_text
from railtwin_cli.output import ReportedError, say, show
from railtwin_twin.batch import outcome_text


def report_outcome(folder: Path, scenario: Scenario, as_json: bool) -> None:
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    show(summary, outcome_text(summary), as_json)
    alarms = sorted([*summary["alarms"], *summary["warnings"]], key=lambda alarm: alarm["time_s"])
    names = PlaceNames(scenario)
    listed = "\n".join(f"{clock_text(alarm['time_s'])} {names.within(alarm['text'])}" for alarm in alarms)
    if any(alarm["kind"] in FAILURES for alarm in alarms):
        raise ReportedError(listed)
    if listed:
        say(listed)
