"""The twin runs what the timetabler plans."""

import json

import numpy as np
import pytest
import yaml

from railtwin.bundled import bundled
from railtwin.messages.models import Authorities, Phase, Replan, Timetable
from railtwin.runtime.core import Core
from railtwin.scenario.load import load_scenario
from railtwin_planner.service import speed_planner
from railtwin_timetabler import service
from railtwin_timetabler.formulation import formulate
from railtwin_timetabler.service import planning_timetabler
from railtwin_timetabler.store import Store
from railway import SIX, fleet_of, line, scenario, simulate, train
from random_railway import random_scenario

pytestmark = pytest.mark.usefixtures("own_cache")


def assert_runs_to_plan(data):
    run = simulate(data | {"disturbances": []}, timetabler=planning_timetabler, planner=speed_planner)
    assert run.is_clean
    assert np.nanmax([abs(event[3] - event[2]) for event in run.events]) <= 30
    assert not [reason for batch in run.heard[Authorities] for reason in batch.reason if reason.startswith("held for")]
    return run


@pytest.mark.parametrize("name", bundled("scenarios"))
def test_a_shipped_timetable_is_still_valid(name):
    file = load_scenario(name, seed=5)
    assert Store(file.scenario).fetch(formulate(file)), "run scripts/ship_timetables.py"


def test_undisturbed_main_line_trains_keep_time_and_meet_no_red_signal():
    run = assert_runs_to_plan(yaml.safe_load(bundled("scenarios")["iran-north"].read_text("utf-8")))
    prayers = [(plan.train, call.at) for plan in run.heard[Timetable][0].runs for call in plan.calls if call.prayer]
    assert len(prayers) > 10
    assert all(run.departure(*stop) - run.arrival(*stop) >= 1200 for stop in prayers)
    assert run.summary["missed_connections"] == 0


@pytest.mark.parametrize("seed", range(25))
def test_so_do_trains_on_random_railways_planned_with_no_headway_to_spare(monkeypatch, seed):
    monkeypatch.setattr(service, "_BUDGET_S", 1)
    data = random_scenario(seed, most_trains=6) | {"headway_min": 0}
    assert_runs_to_plan(data | {"trains": [t | {"depart": [t["depart"], "07:30"]} for t in data["trains"]]})


def test_a_timetable_is_cached_by_its_inputs_and_checked_before_use(own_cache):
    def is_planned_afresh(**keys):
        reports = []
        planning_timetabler(fleet_of(scenario(line("AB"), train("1", "AB"), **keys)), reports.append)
        return bool(reports)

    assert is_planned_afresh()
    assert not is_planned_afresh(name="renamed", disturbances=[{"train": "1", "at": "A", "hold_min": 1}])
    (stored,) = (own_cache / "timetables").iterdir()
    for damage in ("{", json.dumps({"1": [SIX, SIX, SIX + 1, SIX + 1]}), json.dumps({"1": [SIX]})):
        stored.write_text(damage)
        assert is_planned_afresh()
    assert is_planned_afresh(supplement_percent=10)


def replanned(**request):
    class Console(Core):
        name, phase, reads = "console", Phase.MOVE, ()

        def step(self, now_s, inbox):
            return [Replan(time_s=now_s, **request)] if now_s == SIX + 30 else []

    trains = train("1", "AB", run_min=[10]), train("2", "BA", ["06:12", "07:00"])
    return simulate(
        scenario(line("AB", tracks=1), *trains), timetabler=planning_timetabler, console=lambda _: Console()
    )


def test_a_new_window_takes_effect_at_a_set_time_and_the_train_runs_to_it():
    run = replanned(depart_s={"2": (SIX + 7200, SIX + 7200)})
    assert [(table.revision, table.time_s - SIX) for table in run.heard[Timetable]] == [(1, -5), (2, 335)]
    assert run.departure("2", "B") == SIX + 7200
    assert run.heard[Timetable][0].runs[0] == run.heard[Timetable][1].runs[0]


def test_trains_that_have_not_left_are_planned_around_a_late_one():
    assert replanned(late_s={"1": 2700}).heard[Timetable][1].runs[1].calls[0].departure_s >= SIX + 600 + 2700 + 120


@pytest.mark.parametrize(
    ("request_", "refusal"),
    [
        ({"depart_s": {"1": (SIX + 900, SIX + 900)}}, "1: only departures from 06:06:35 on can be changed"),
        ({"depart_s": {"2": (SIX + 500, SIX + 600)}}, "no timetable for 1, 2"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused_and_changes_nothing(request_, refusal):
    first, second = replanned(**request_).heard[Timetable]
    assert second.refusal.startswith(refusal)
    assert (second.revision, second.runs) == (1, first.runs)
