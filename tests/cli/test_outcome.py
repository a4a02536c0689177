import json
from contextlib import contextmanager

import pytest

from invoking import command
from railtwin.messages.models import Alarm
from railtwin.operations.runnable import runnable_fleet
from railtwin_cli.outcome import report_outcome
from railtwin_cli.output import ReportedError
from railtwin_twin.live.up import LiveRun
from railway import SIX, line, load, scenario, train

QUEUE, DEVICE, VIOLATION = (
    Alarm(time_s=SIX + index, kind=kind, trains=("1",), place="", text=f"some {kind}")
    for index, kind in enumerate(("queue", "equipment", "violation"))
)
WARNINGS = "warning: 06:00:00 some queue\nwarning: 06:00:01 some equipment\n"
DATA = scenario(line("AB"), train("1", "AB"))


def test_only_what_fails_a_run_is_an_error(tmp_path, capsys):
    figures = "arrived trains safety_violations total_delay_s max_delay_s energy_kwh train_steps wall_s"
    alarms = {"alarms": [VIOLATION.model_dump(), DEVICE.model_dump()], "warnings": [QUEUE.model_dump()]}
    (tmp_path / "summary.json").write_text(json.dumps(dict.fromkeys(figures.split(), 1) | alarms))
    with pytest.raises(ReportedError, match=r"^06:00:02 some violation$"):
        report_outcome(tmp_path, load(DATA).scenario, as_json=False)
    assert capsys.readouterr().err == WARNINGS


def test_a_live_twin_that_is_stopped_lists_its_alarms_and_does_not_fail(tmp_path, capsys, monkeypatch):
    @contextmanager
    def stopped_run(settings, choice, log, view, say):
        board = view(runnable_fleet(file := load(DATA)))
        for alarm in (QUEUE, DEVICE, VIOLATION):
            board.hear(alarm)
        yield LiveRun(file.scenario, tmp_path, finished=False)

    monkeypatch.setattr("railtwin_twin.live.up.live_run", stopped_run)
    command("up")
    said = f"the twin was stopped; its alarms so far:\n{WARNINGS}error: 06:00:02 some violation\n"
    assert capsys.readouterr().err == said
