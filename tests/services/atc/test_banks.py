"""A train that clears a bank flat out also clears it when it is paced, planned or slowed."""

import random

import pytest
import yaml

from railtwin.messages.models import LiveDisturbance, Targets, Timetable
from railtwin.physics.line import Line
from railtwin.scenario.model import Alignment
from railtwin.scenario.stock import Stock
from railtwin_planner.interstation_run import run_over
from railtwin_planner.optimiser import Optimiser
from railtwin_planner.service import speed_planner
from railway import FREIGHT, SIX, line, scenario, sending, simulate, timed
from servers import CASES

WAYS = [("fuzzy", True), ("pi", True), ("mpc", True), ("fuzzy", False), ("pi", False)]
each_way = pytest.mark.parametrize(("driver", "planned"), WAYS)
with_and_without_planner = pytest.mark.parametrize("planned", [True, False])


def case(name):
    return yaml.safe_load((CASES / "faults" / f"{name}.yaml").read_text("utf-8"))


def driven(data, driver="fuzzy", planned=True, **cores):
    return simulate(data | {"driver": driver}, **cores, **({"planner": speed_planner} if planned else {}))


def over_a_bank(minutes, permille=32, **keys):
    #               ╱‾‾‾‾‾‾‾ B    The freight cannot start on more than 27 ‰.
    #  A __________╱  km 5 to 6.6
    track = line("AB", length_km=10, speed_kmh=80, gradients=[[0, 0], [5, permille], [6.6, 0]])
    return scenario(track, timed("f", ("A", 0), ("B", minutes), stock="freight"), **keys)


def assert_on_time(run, within_s=5):
    assert run.is_clean
    assert run.delay("f", "B") == pytest.approx(0, abs=within_s)
    assert run.summary["planner_failures"] == run.summary["service_interventions"] == 0


@each_way
def test_a_train_with_time_to_spare_rushes_the_bank_and_is_on_time(driver, planned):
    assert_on_time(driven(case("slack-on-a-bank"), driver, planned))


def test_a_bank_that_is_only_just_cleared_flat_out_is_planned():
    data = case("slack-on-a-bank")
    data["sections"][0]["gradients"][1][1] = 34.7
    assert_on_time(driven(data))


def test_a_plan_that_crawls_over_summits_keeps_its_time():
    assert_on_time(driven(random_banks(2083), "mpc"), within_s=2)


@each_way
def test_it_slows_down_again_after_the_bank(driver, planned):
    run = driven(case("early-after-a-bank"), driver, planned)
    assert_on_time(run)
    assert run.summary["energy_kwh"] < 320


@pytest.mark.parametrize(("driver", "planned"), [*WAYS, ("flat-out", True)])
def test_a_slow_run_loses_its_time_away_from_the_bank(driver, planned):
    run = driven(case("slow-run-on-a-bank"), driver, planned)
    assert run.is_clean
    assert run.arrival("f", "B") == pytest.approx(SIX + 22 * 60, abs=5)


@with_and_without_planner
def test_a_weakened_train_rushes_a_bank_that_is_easy_at_full_power(planned):
    weak = {"train": "f", "from": "06:01", "until": "07:00", "traction_percent": 70}
    assert_on_time(driven(over_a_bank(25, permille=24, disturbances=[weak]), planned=planned), within_s=20)


def test_so_does_one_whose_traction_is_cut_during_the_run():
    cut = LiveDisturbance(time_s=SIX + 60, kind="traction", train="f", share=0.7)
    assert_on_time(driven(over_a_bank(25, permille=24), planned=False, console=sending(cut)))


@with_and_without_planner
def test_a_train_regains_its_speed_after_a_temporary_limit(planned):
    limit = {"section": ["A", "B"], "from": "06:00", "until": "06:08", "speed_kmh": 20}
    assert_on_time(driven(over_a_bank(22, disturbances=[limit]), planned=planned))


@with_and_without_planner
def test_a_train_clears_the_bank_before_a_limit_that_would_stall_it(planned):
    limit = {"section": ["A", "B"], "from": "06:10", "until": "07:00", "speed_kmh": 25}
    assert_on_time(driven(over_a_bank(25, disturbances=[limit]), planned=planned))


@with_and_without_planner
def test_a_later_target_does_not_stall_a_train(planned):
    (plan,) = driven(over_a_bank(12), planned=False).heard[Timetable][0].runs
    later = plan.model_copy(deep=True)
    later.calls[-1].arrival_s += 600
    run = driven(over_a_bank(12), planned=planned, console=sending(Targets(time_s=SIX + 200, runs=(later,))))
    assert run.is_clean
    assert run.arrival("f", "B") == pytest.approx(SIX + 22 * 60, abs=5)


def test_a_single_run_is_planned_over_a_bank():
    bank = Alignment(length_km=8, speed_kmh=80, gradients=[[0, 0], [5, 34], [6.8, 0]])
    interstation = run_over(Line.of(bank), Stock(**FREIGHT))
    plan, steady = Optimiser().within(interstation, 1500), interstation.steady(1500)
    assert plan.source == "optimal"
    assert (plan.drive.duration_s, steady.duration_s) == pytest.approx((1500, 1500), abs=2)


def random_banks(seed):
    """A scenario with a train that has time to spare, or None if it stalls even flat out."""
    rng = random.Random(seed)
    gradients, km = [[0, 0]], rng.uniform(1, 4)
    for _ in range(rng.randint(1, 3)):
        top_km = km + rng.uniform(0.3, 1.8)
        gradients += [[round(km, 2), rng.randint(26, 42)], [round(top_km, 2), rng.choice([-8, 0, 0, 10])]]
        km = top_km + rng.uniform(0.3, 3)
    track = line("AB", length_km=round(km + 0.5, 2), speed_kmh=rng.choice([60, 80]), gradients=gradients)
    stock = {"freight": FREIGHT | {"length_m": rng.choice([200, 600]), "mass_t": rng.choice([1200, 1400, 1600])}}
    fastest = driven(
        scenario(track, timed("f", ("A", 0), ("B", 1), stock="freight"), stock=stock), "flat-out", planned=False
    )
    if not fastest.is_clean:
        return None
    minutes = round((fastest.arrival("f", "B") - SIX) / 60 * rng.uniform(1.15, 2))
    return scenario(track, timed("f", ("A", 0), ("B", minutes), stock="freight"), stock=stock)


@pytest.mark.parametrize("seed", range(10))
def test_random_banks_that_can_be_climbed_are_climbed_on_time(seed):
    data = next(filter(None, map(random_banks, range(100 * seed, 100 * seed + 100))))
    assert_on_time(driven(data, *WAYS[seed % len(WAYS)]), within_s=30)
