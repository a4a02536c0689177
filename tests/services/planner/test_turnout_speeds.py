"""A train keeps its time through the track that it is given, with the planner or without it."""

import pytest

from railtwin.messages.models import Profiles
from railtwin_planner.runs import RunPlanner
from railtwin_planner.service import speed_planner
from railway import SIX, line, scenario, simulate, timed

IN_B = 9625, 10375 + 260
PLANNERS = pytest.mark.parametrize("cores", [{}, {"planner": speed_planner}], ids=["steady", "planned"])


def on_track(train, call, track):
    train["calls"][call]["track"] = track
    return train


def with_loop(*trains, **keys):
    #  A ════════╤═ B 1 ═╤════════ C
    #            ╰─ B 2 ─╯  40 km/h
    return scenario(line("ABC", {"B": {"layout": "passing_loop"}}, length_km=10, speed_kmh=140), *trains, **keys)


def express(name="express", start=0):
    return timed(name, ("A", start), ("B", start + 8), ("C", start + 16.5), stock="coach")


def plans_of(run, name):
    return [plan for batch in run.heard[Profiles] for plan in batch.plans if plan.train == name]


def planned_kmh(plan, from_m, to_m):
    return 3.6 * plan.speed_ms[(from_m <= plan.at_m) & (plan.at_m <= to_m)].max()


def assert_on_time(run, name, station, within_s=3):
    assert run.is_clean
    assert run.summary["service_interventions"] == 0
    assert abs(run.delay(name, station)) <= within_s


@PLANNERS
@pytest.mark.parametrize("driver", ["fuzzy", "pi", "mpc"])
def test_a_train_that_is_timetabled_to_stop_in_a_loop_is_on_time(driver, cores):
    stopper = on_track(timed("1", ("A", 0), ("B", 8, 9), ("C", 17.5), stock="coach"), 1, 2)
    run = simulate(with_loop(stopper, driver=driver), **cores)
    assert run.track("1", "B") == "2"
    assert_on_time(run, "1", "B")
    assert_on_time(run, "1", "C")


@pytest.mark.parametrize("driver", ["fuzzy", "mpc"])
def test_one_profile_takes_a_train_through_its_loop_and_saves_energy(driver):
    data = with_loop(on_track(express(), 1, 2), driver=driver)
    planned, steady = simulate(data, planner=speed_planner), simulate(data)
    (plan,) = plans_of(planned, "express")
    assert 35 < planned_kmh(plan, *IN_B) < 40
    for run in (planned, steady):
        assert_on_time(run, "express", "B", within_s=10)
        assert_on_time(run, "express", "C")
    assert planned.summary["energy_kwh"] < 0.97 * steady.summary["energy_kwh"]


@PLANNERS
def test_a_train_that_is_sent_through_the_loop_makes_up_the_time(cores):
    run = simulate(with_loop(express(), disturbances=[{"station": "B", "track": 1, "closed": True}]), **cores)
    assert run.track("express", "B") == "2"
    assert_on_time(run, "express", "C")
    if cores:
        first, *_, last = plans_of(run, "express")
        assert planned_kmh(last, *IN_B) < 40 < 60 < planned_kmh(first, *IN_B)


def test_a_train_that_gets_the_main_line_after_all_does_not_slow_for_the_loop():
    closure = {"station": "B", "track": 2, "closed": True}
    run = simulate(with_loop(on_track(express(), 1, 2), disturbances=[closure]), planner=speed_planner)
    assert run.track("express", "B") == "1"
    assert run.fastest_kmh("express", *IN_B) > 50
    assert_on_time(run, "express", "C")


def test_a_profile_is_made_again_for_the_wrong_line():
    track = line("ABCD", length_km=6, speed_kmh=140, tracks=2, wrong_line_kmh=50)
    train = timed("1", ("A", 0), ("B", 5.5), ("C", 13.25), ("D", 19), stock="coach")
    train["calls"][1]["arrive"] = train["calls"][1]["depart"] = "06:07"
    closure = {"section": ["B", "C"], "closed": True, "one_way": True}
    run = simulate(scenario(track, train, disturbances=[closure]), planner=speed_planner)
    assert planned_kmh(plans_of(run, "1")[-1], 7000, 12000) < 50 < planned_kmh(plans_of(run, "1")[0], 7000, 12000)
    assert_on_time(run, "1", "D")


def test_a_train_that_will_leave_by_the_wrong_line_expects_its_speed_as_it_runs_in():
    track = line("ABC", length_km=6, speed_kmh=140, tracks=2, wrong_line_kmh=25)
    closure = {"section": ["B", "C"], "closed": True, "one_way": True}
    train = timed("1", ("A", 0), ("B", 7, 12), ("C", 30), stock="coach")
    run = simulate(scenario(track, train, disturbances=[closure]), planner=speed_planner)
    arriving = [plan for plan in plans_of(run, "1") if plan.at_m[-1] < 7000]
    assert planned_kmh(arriving[-1], 5625, 6375) < 25 < planned_kmh(arriving[0], 5625, 6375)


def test_trains_through_the_same_loop_share_one_solution(monkeypatch):
    solved, solve = [], RunPlanner._solve
    monkeypatch.setattr(RunPlanner, "_solve", lambda self, row, order: solved.append(row) or solve(self, row, order))
    trains = on_track(express("1"), 1, 2), on_track(express("2", 12), 1, 2), express("3", 24)
    assert simulate(with_loop(*trains), planner=speed_planner).is_clean
    assert solved == [0, 2]


def test_a_formed_train_is_planned_from_the_end_of_its_turnaround_and_the_track_of_its_stock():
    out = on_track(timed("out", ("A", 0), ("B", 8), stock="coach"), 1, 2) | {"forms": "back", "turnaround_min": 5}
    back = timed("back", ("B", 13), ("A", 25), stock="coach")
    run = simulate(
        with_loop(out, back, disturbances=[{"train": "out", "at": "A", "hold_min": 4}]), planner=speed_planner
    )
    (plan,) = plans_of(run, "back")
    assert plan.due_s[0] == pytest.approx(run.departure("back", "B"), abs=2)
    assert plan.due_s[0] > SIX + 15 * 60
    assert planned_kmh(plan, 0, 375 + 260) < 40
    assert_on_time(run, "back", "A")


def test_a_train_that_changes_ends_is_planned_from_when_it_has_done_so():
    data = with_loop(
        timed("1", ("A", 0), ("B", 8, 13), ("A", 25), stock="coach"),
        disturbances=[{"train": "1", "at": "A", "hold_min": 4}],
    )
    data["stock"] = {"coach": data["stock"]["coach"] | {"reversal_min": 5}}
    run = simulate(data, planner=speed_planner)
    assert plans_of(run, "1")[-1].due_s[0] == pytest.approx(run.arrival("1", "B") + 300, abs=2)
    assert run.events[-1][3] == pytest.approx(SIX + 25 * 60, abs=3)


@PLANNERS
@pytest.mark.parametrize("driver", ["fuzzy", "mpc"])
def test_a_train_with_time_to_spare_takes_a_loop_at_the_speed_that_the_bank_beyond_needs(driver, cores):
    #                     ╱‾‾‾‾‾‾‾ C    The freight cannot start on more than 27 ‰.
    #  A _______ B ______╱
    track = line("ABC", {"B": {"layout": "passing_loop"}}, speed_kmh=80)
    track["sections"][1]["gradients"] = [[0, 0], [0.3, 32], [1.7, 0]]
    freight = on_track(timed("f", ("A", 0), ("B", 14), ("C", 28), stock="freight"), 1, 2)
    run = simulate(scenario(track, freight, driver=driver), **cores)
    assert run.track("f", "B") == "2"
    assert 30 < run.fastest_kmh("f", 4625, 5375 + 600) <= 40
    assert run.summary["planner_failures"] == 0
    assert_on_time(run, "f", "C", within_s=5)


def test_a_slow_run_into_a_loop_takes_no_longer_than_it_should():
    stopper = on_track(timed("1", ("A", 0), ("B", 9), stock="coach"), 1, 2)
    data = with_loop(stopper, disturbances=[{"train": "1", "section": ["A", "B"], "extra_min": 1}])
    data["stations"][1]["turnout_kmh"] = 15
    assert simulate(data).delay("1", "B") == pytest.approx(60, abs=3)
