"""Least-energy runs, as `railtwin plan --time` finds them."""

import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest

from railtwin.infrastructure.track_files import read_track
from railtwin.physics.forces import advance, effort_for, energy_j
from railtwin.physics.line import Line
from railtwin.physics.speed_profile import state_due
from railtwin.scenario.model import Alignment
from railtwin.scenario.stock import Stock
from railtwin.scenario.stock_files import read_stock
from railtwin_planner.interstation_run import Timing, run_over
from railtwin_planner.optimiser import Optimiser
from railtwin_planner.program import Program
from railway import COACH, save
from servers import railtwin, reference

MS_EETC = {  # time allowed and least energy, as found by Kouzoupis's solver
    "00_var_speed_limit_100": (1610, 342.58),
    "00_var_gradient_minusplus_6": (1480, 383.09),
    "00_var_gradient_plus_10": (1500, 496.83),
    "CH_Fribourg_Bern": (1270, 87.74),
}
HILLY = {"length_km": 6, "speed_kmh": 100, "speed_limits": [[3, 50], [3.2, 100]], "gradients": [[1, 8], [4, -12]]}


def interstation(stock=COACH, *speeds, **alignment):
    return run_over(Line.of(Alignment(**alignment or HILLY)), Stock(**stock), *speeds)


def intercity():
    return read_stock(reference("ttobench", "trains", "NL_Intercity_VIRM6.json"))


def driven(run, drive, step_s=0.25):
    """Follow a plan with the train service's own steps in time. Returns the distance and the net kWh."""
    profile, head_m, speed_ms, net_j = np.array([drive.at_m, drive.speed_ms, drive.time_s]), 0.0, run.start_ms, 0.0
    for now_s in np.arange(0, drive.duration_s - step_s / 2, step_s):
        rate_ms2 = (state_due(profile, now_s + step_s)[1] - speed_ms) / step_s
        effort = effort_for(run.stock, run.course, head_m, speed_ms, rate_ms2, step_s)
        after_m, after_ms, force_n = advance(run.stock, run.course, head_m, speed_ms, effort, False, step_s)
        _, drawn_j, returned_j = energy_j(run.stock, force_n, (speed_ms + after_ms) / 2, after_m - head_m)
        head_m, speed_ms, net_j = after_m, after_ms, net_j + drawn_j - returned_j
    return head_m, net_j / 3.6e6


@pytest.mark.parametrize("track", MS_EETC)
def test_ttobench_energies_hold_in_the_twins_physics(track):
    run = run_over(read_track(reference("ttobench", "tracks", f"{track}.json")), intercity(), 1.0, 1.0)
    allowed_s, their_kwh = MS_EETC[track]
    drive = Optimiser().within(run, allowed_s).drive
    head_m, kwh = driven(run, drive)
    assert drive.duration_s == pytest.approx(allowed_s, abs=0.1)
    assert head_m == pytest.approx(run.at_m[-1], abs=1)
    assert 0.97 * their_kwh < kwh < 1.003 * their_kwh
    assert kwh == pytest.approx(drive.net_j / 3.6e6, rel=0.005)


def test_every_ttobench_track_solves_and_more_time_takes_less_energy():
    optimiser = Optimiser()
    for track in sorted(reference("ttobench", "tracks").iterdir()):
        run = run_over(read_track(track), intercity())
        times_s = [run.fastest.duration_s * share for share in (1.02, 1.1, 1.5)]
        plans = [optimiser.within(run, allowed_s) for allowed_s in times_s]
        assert [plan.source for plan in plans] == ["optimal"] * 3, track.name
        assert [plan.drive.duration_s for plan in plans] == pytest.approx(times_s, abs=0.2)
        assert (np.diff([run.fastest.net_j, *(plan.drive.net_j for plan in plans)]) < 0).all()


def test_it_keeps_the_limit_under_the_tail_and_beats_a_steady_speed():
    run = interstation()
    drive = Optimiser().within(run, 420).drive
    assert drive.speed_ms[(drive.at_m >= 3000) & (drive.at_m <= 3460)].max() <= 50 / 3.6 + 1e-9
    assert drive.duration_s == pytest.approx(run.steady(420).duration_s, abs=0.1)
    assert drive.net_j < 0.95 * run.steady(420).net_j


def test_regeneration_changes_the_plan():
    electric = interstation(COACH | {"regen_force_kn": 80, "regen_efficiency": 0.9})
    aware, blind = (Optimiser().within(run, 400).drive for run in (electric, interstation()))
    assert aware.net_j < 0.99 * electric.drive(blind.speed_ms).net_j


@pytest.mark.parametrize("passing_s", [150.0, 230.0])
def test_a_passing_point_is_kept_from_a_flying_start(passing_s):
    run = interstation(COACH, 20.0)
    drive = Optimiser().plan(run, [Timing(3000, passing_s, passing_s), Timing(6000, 450, 450)], 256).drive
    assert (np.interp(3000, drive.at_m, drive.time_s), drive.duration_s) == pytest.approx((passing_s, 450), abs=0.3)
    assert drive.speed_ms[0] == 20


def test_a_very_late_target_is_met_by_braking_where_coasting_would_be_too_fast():
    run = interstation(COACH, length_km=4, speed_kmh=100, gradients=[[0, -10]])
    drive = Optimiser().within(run, 1200).drive
    assert drive.duration_s == pytest.approx(1200, abs=0.5)
    assert drive.traction_j < 0.01 * run.fastest.traction_j


def test_a_solver_failure_falls_back_to_the_plain_profile(monkeypatch):
    monkeypatch.setattr(Program, "solve", lambda *_: None)
    plan = Optimiser().within(interstation(), 420)
    assert (plan.source, plan.drive.duration_s) == ("plain", pytest.approx(420, abs=0.1))


@pytest.fixture
def files(tmp_path):
    return "--track", save(HILLY, tmp_path, "track.yaml"), "--train", save(COACH, tmp_path, "train.yaml")


def test_too_early_a_target_gives_the_fastest_run_and_the_miss(files):
    fastest, hurried = (json.loads(railtwin("plan", *files, *more, "--json").stdout) for more in ([], ["--time", 100]))
    assert (hurried["time_s"], hurried["source"]) == (fastest["time_s"], "fastest")
    assert hurried["late_s"] == pytest.approx(fastest["time_s"] - 100)
    assert "misses 100 s by" in railtwin("plan", *files, "--time", 100).stdout


def test_the_plan_is_drawn_and_a_minute_is_priced(files, tmp_path):
    result = json.loads(railtwin("plan", *files, "--time", 420, "--curve", "--out", tmp_path, "--json").stdout)
    prices = [point["kwh_per_min"] for point in result["curve"][:-1]]
    assert prices == sorted(prices, reverse=True)
    assert prices[-1] > 0
    with (tmp_path / "plan.csv").open() as file:
        *_, last = csv.DictReader(file)
    assert [float(last[key]) for key in ("at_m", "time_s", "speed_ms")] == pytest.approx([6000, 420, 0], abs=0.1)
    for name, count in (("plan.svg", 4), ("curve.svg", 1)):
        assert len(ElementTree.parse(tmp_path / name).findall("{*}polyline")) == count


def test_reproduce_meets_the_reference_figures():
    result = json.loads(railtwin("reproduce", "planner", "--json").stdout)["planner"]
    # Accelerate, coast and brake on the paper's own force formula, integrated in steps of 5 cm.
    for row, exact_mj in zip(result["level_track"], (99.025, 64.191, 46.552), strict=True):
        assert 0.999 * exact_mj <= row["traction_mj"] <= exact_mj + 0.005 < row["steady_mj"]
    tracking = result["tracking"]
    assert tracking["on_time_and_mark_percent"] >= 95
    assert 0 < tracking["extra_traction_percent"] < 13.9
    assert abs(tracking["late_after_lost_traction_s"]) <= 0.5
    assert tracking["runs_over_the_limit"] == 0
