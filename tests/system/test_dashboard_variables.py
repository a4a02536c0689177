"""Which run a dashboard shows, by Grafana's own variable logic under Node, on a real InfluxDB."""

import json
import os
import subprocess
import time
from pathlib import Path

import pytest

from railtwin_recorder.influx import InfluxSettings, InfluxWriter
from servers import ROOT, program, running

DASHBOARDS = ROOT / "deploy" / "grafana" / "dashboards"
PACKAGES = Path(os.environ.get("NODE_PATH") or ROOT / ".venv" / "grafana" / "node_modules")
DATABASE = "variables"


class Tab:
    def __init__(self, node):
        self._node, self.view = node, {}

    def _do(self, action, **request):
        print(json.dumps({"action": action} | request), file=self._node.stdin, flush=True)
        self.view = json.loads(self._node.stdout.readline())
        assert self.view["errors"] == []
        return {row[1] for row in self.view["panels"]["Total delay"]}

    def open(self, address=""):
        return self._do("open", file=str(DASHBOARDS / "delays.json"), address=address)

    def reload(self):
        return self.open(self.view["address"])

    def refresh(self):
        return self._do("refresh")

    def pick(self, name, value):
        return self._do("pick", name=name, value=value)


@pytest.fixture(scope="module")
def tab(influx):
    """Each action gives what the panel "Total delay" then shows."""
    if not (PACKAGES / "@grafana" / "scenes").exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Grafana's packages are not installed; see .ci/run")
    command = [program("node"), Path(__file__).with_name("grafana_page") / "page.js", influx.url, DATABASE]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with running(command, env=os.environ | {"NODE_PATH": str(PACKAGES)}, **pipes) as node:
        yield Tab(node)


@pytest.fixture
def record(influx):
    """Records a run whose one train, named for the run, arrives `delay_s` late."""

    def record(run, delay_s, days_ago=0):
        at_ns = time.time_ns() - days_ago * 86_400 * 10**9
        writer = InfluxWriter(InfluxSettings(influx.url, DATABASE))
        writer.write(
            [
                f'run,run={run} id="{run}" {at_ns}',
                f"train,run={run},train={run}-1 delay_s={delay_s} {at_ns}",
                f"event,run={run},train={run}-1 delay_s={delay_s},destination=1 {at_ns}",
            ]
        )
        assert writer.close() == (0, 0)

    influx.query(DATABASE, f"DROP DATABASE {DATABASE}")
    return record


def test_a_dashboard_opened_before_the_first_run_shows_it_and_then_the_next(tab, record):
    assert tab.open() == set()
    record("monday", 10)
    assert tab.refresh() == {10}
    record("early", 20)
    assert tab.refresh() == {20}
    assert tab.view["offered"]["train"] == ["early-1"]


def test_a_reload_shows_the_newest_run(tab, record):
    assert tab.open() == set()
    record("monday", 10, days_ago=20)
    assert tab.reload() == {10}
    record("early", 20)
    assert tab.reload() == {20}


def test_an_older_run_stays_until_all_is_picked_again(tab, record):
    record("monday", 10, days_ago=20)
    tab.open()
    record("tuesday", 20)
    tab.refresh()
    assert tab.view["offered"]["run"] == ["tuesday", "monday"]
    assert tab.pick("run", "monday") == {10}
    record("wednesday", 30)
    assert [tab.refresh(), tab.reload(), tab.refresh()] == [{10}] * 3
    assert tab.pick("run", "$__all") == {30}


def test_a_link_to_a_run_opens_it_and_one_to_no_run_comes_round_to_the_newest(tab, record):
    record("monday", 10)
    record("tuesday", 20)
    assert [tab.open("?var-run=monday"), tab.refresh()] == [{10}] * 2
    for run, delay_s, address in (("wednesday", 30, "?var-run="), ("thursday", 40, "?var-run=expired")):
        tab.open(address)
        tab.refresh()
        record(run, delay_s)
        assert tab.refresh() == {delay_s}


def test_every_dashboard_has_the_same_variables_and_no_panel_reads_the_choice_of_run():
    boards = [json.loads(path.read_text("utf-8")) for path in DASHBOARDS.glob("*.json")]
    assert all(board["templating"] == boards[0]["templating"] for board in boards)
    for board in boards:
        targets = [panel["targets"][0] for panel in board["panels"]] + [
            a["target"] for a in board["annotations"]["list"]
        ]
        assert all("${shown:" in target["query"] and "${run" not in target["query"] for target in targets)
