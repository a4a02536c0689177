"""The planner in the twin, with each kind of driver."""

import numpy as np
import pytest

from railtwin.messages.models import Guidance, Profiles, Timetable
from railtwin.runtime.core import Inbox
from railtwin_planner import runs
from railtwin_planner.core import Planner
from railtwin_planner.program import Program
from railtwin_planner.service import BackgroundWorker, speed_planner
from railtwin_timetabler.service import unplanned_timetabler
from railway import SIX, line, scenario, simulate, train
from random_railway import random_scenario

ROLLING = line("ABCD", length_km=8, speed_kmh=140, gradients=[[2, 6], [5, -6]])


def day(*trains, planner=speed_planner, **keys):
    data = scenario(ROLLING, *(trains or [train("1", "ABCD", stops={"C": 1})]), supplement_percent=10, **keys)
    return simulate(data, **({"planner": planner} if planner else {}))


def plans(run):
    return [(batch.time_s, plan) for batch in run.heard[Profiles] for plan in batch.plans]


@pytest.mark.parametrize("driver", ["fuzzy", "pi", "mpc"])
def test_a_profile_saves_energy_and_keeps_time(driver):
    run, plain = day(driver=driver), day(driver=driver, planner=None)
    assert run.is_clean
    assert run.summary["energy_kwh"] < 0.97 * plain.summary["energy_kwh"]
    assert abs(run.delay("1", "B")) <= 11
    assert (run.delay("1", "C"), run.delay("1", "D")) == pytest.approx((0, 0), abs=2)
    assert bool(run.heard[Guidance]) == (driver == "mpc")
    assert (run.summary["speed_plans"], run.summary["planner_failures"]) == (2, 0)


def test_a_train_may_have_a_driver_of_its_own():
    run = day(train("steady", "ABCD"), train("hasty", "DCBA", driver="flat-out"))
    assert run.delay("hasty", "A") < -50
    assert {plan.train for _, plan in plans(run)} == {"steady"}


def test_identical_runs_are_solved_once_with_one_program(monkeypatch):
    solved, solve = [], Program.solve
    monkeypatch.setattr(Program, "solve", lambda program, *given: solved.append(program) or solve(program, *given))
    trains = [train(str(hour), "ABC", f"{hour}:00", stops={"B": 1}) for hour in (6, 7, 8)]
    assert day(*trains).summary["speed_plans"] == 6
    assert (len(solved), len(set(solved))) == (2, 1)


def test_a_solver_failure_is_counted_and_the_train_keeps_time_without_it(monkeypatch):
    monkeypatch.setattr(Program, "solve", lambda *_: None)
    run = day(driver="mpc")
    assert run.summary["planner_failures"] >= 2
    assert abs(run.delay("1", "D")) <= 2


def test_no_train_waits_for_a_slow_solver():
    run = day(planner=lambda fleet: Planner(fleet, BackgroundWorker(fleet), solving_s=200))
    assert run.departure("1", "A") == SIX
    assert plans(run)[0][0] == SIX + 195
    assert abs(run.delay("1", "D")) <= 2


def test_a_train_that_has_drifted_gets_a_new_profile_from_where_it_is():
    run = day(train("1", "ABCD"), disturbances=[{"train": "1", "at": "A", "hold_min": 0.7}])
    time_s, again = plans(run)[1]
    trace_s, head_m, _ = run.trace("1")
    assert again.at_m[0] == pytest.approx(head_m[trace_s == time_s][0], abs=100)
    assert abs(run.delay("1", "D")) <= 2


def test_a_profile_allows_for_a_temporary_limit():
    run = day(train("1", "ABCD"), disturbances=[{"section": ["B", "C"], "speed_kmh": 100}])
    plan = plans(run)[1][1]  # the first was ordered before the wayside had announced the limit
    assert plan.speed_ms[(plan.at_m >= 8000) & (plan.at_m <= 16260)].max() < 100 / 3.6 < plan.speed_ms.max()
    assert run.is_clean


def test_a_new_target_time_brings_a_new_profile():
    def retiming(fleet):
        core = unplanned_timetabler(fleet)
        (table,) = core.step(0.0, Inbox())
        later = table.model_copy(deep=True)
        later.runs[0].calls[-1].arrival_s += 120
        core.step = lambda now_s, _: {SIX - 5: [table], SIX + 115: [later]}.get(now_s, [])
        return core

    run = simulate(scenario(ROLLING, train("1", "ABCD")), planner=speed_planner, timetabler=retiming)
    first, second = (plan.due_s[-1] for _, plan in plans(run))
    assert second - first == pytest.approx(120, abs=1)
    assert run.arrival("1", "D") == pytest.approx(run.heard[Timetable][1].runs[0].calls[-1].arrival_s, abs=2)


@pytest.mark.parametrize("driver", ["fuzzy", "mpc"])
def test_a_profile_that_ignores_the_limits_widens_nothing(monkeypatch, driver):
    def reckless(_planner, _row, order):
        at_m = np.linspace(order.start_m, order.timings[-1].at_m, 20)
        return runs.Result("optimal", np.array([at_m, np.full(20, 60.0), (at_m - at_m[0]) / 20]))

    monkeypatch.setattr(runs.RunPlanner, "plan", reckless)
    run = simulate(random_scenario(3) | {"driver": driver}, planner=speed_planner)
    assert run.is_clean
    assert run.summary["speed_plans"] > 0


@pytest.mark.parametrize("seed", range(16))
def test_random_railways_stay_safe_and_smooth_under_every_driver(seed):
    data = random_scenario(seed, most_trains=6)
    for index, each in enumerate(data["trains"]):
        each["driver"] = ["fuzzy", "mpc", "pi", "flat-out"][(seed + index) % 4]
    run = simulate(data, planner=speed_planner)
    assert run.is_clean, run.summary["alarms"]
    assert run.summary["emergency_interventions"] == 0
    assert max(map(run.greatest_jerk, run.fleet.ids)) < 1
    assert max(map(run.worst_stop_m, run.fleet.ids)) < 1
