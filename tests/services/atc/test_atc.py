import json

import numpy as np
import pytest

from railtwin.messages.models import Commands, Protection
from railtwin_atc import core as atc_core
from railtwin_atc.controller import BASELINE, MEMORY, Gains, demand_ms2
from railtwin_atc.core import Atc
from railtwin_atc.fuzzy import bigness
from railtwin_train.core import Trains
from railtwin_wayside.core import Wayside
from railway import COACH, SIX, fleet_of, line, scenario, simulate, train
from random_railway import random_scenario
from servers import railtwin

PUBLISHED_RULES = ["BBBBB", "BBSBB", "BSSSB", "BBSBB", "BBBBB"]
DIP = {"length_km": 8, "speed_limits": [[4, 40], [4.2, 100]], "gradients": [[2, -15]]}


def test_the_gain_schedule_agrees_with_scikit_fuzzy():
    import skfuzzy

    universe = np.linspace(-1, 1, 5)
    sets = [skfuzzy.trimf(universe, [peak - 0.5, peak, peak + 0.5]) for peak in universe]
    big = np.array([[rule == "B" for rule in row] for row in PUBLISHED_RULES])
    for inputs in np.random.default_rng(0).uniform(-1.3, 1.3, (300, 2)):
        error, rate = ([skfuzzy.interp_membership(universe, s, np.clip(x, -1, 1)) for s in sets] for x in inputs)
        strengths = np.minimum.outer(error, rate)
        assert bigness(*inputs) == pytest.approx(strengths[big].sum() / strengths.sum())


def test_brake_percentage_scales_the_proportional_gain_alone():
    def demand(gains, brake_percent):
        return demand_ms2(gains, np.zeros(1, MEMORY)[0], brake_percent, 1.0, True)

    assert demand(Gains.fixed(0.3, 0.0), 100.0) == pytest.approx(demand(Gains.fixed(0.3, 0.0), 150.0) * 100 / 150)
    assert demand(Gains.fixed(0.0, 0.1), 100.0) == demand(Gains.fixed(0.0, 0.1), 150.0) == pytest.approx(0.1)


@pytest.mark.parametrize("driver", ["fuzzy", "pi"])
@pytest.mark.parametrize("stock", ["coach", "freight"])
def test_a_train_stops_on_the_mark_smoothly_and_on_time(driver, stock):
    data = scenario(line("ABC", **DIP), train("1", "ABC", stock=stock, stops={"B": 1}))
    run = simulate(data | {"driver": driver})
    assert run.is_clean
    assert run.worst_stop_m("1") < 0.1
    assert run.greatest_jerk("1") < 1
    assert abs(run.delay("1", "C")) <= 5
    assert not run.series(Commands, "1", "protection")[1].any()


def with_driver(monkeypatch, choose_effort):
    def drive(*arguments):
        arguments[-1][:] = choose_effort(len(arguments[-1]))

    monkeypatch.setattr(atc_core, "drive", drive)


@pytest.mark.parametrize("seed", range(12))
def test_protection_alone_keeps_a_reckless_driver_safe(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    with_driver(monkeypatch, lambda count: 1.0 if seed % 2 else rng.choice([1, 1, 1, 1, 0, -0.5, np.nan, 7], count))
    summary = simulate(random_scenario(seed, most_trains=5)).summary
    assert summary["safety_violations"] == summary["emergency_interventions"] == 0
    assert summary["service_interventions"] > 0


def test_protection_warns_before_it_brakes(monkeypatch):
    with_driver(monkeypatch, lambda _: 0.5)
    run = simulate(scenario(line("AB", length_km=15, speed_kmh=60), train("1", "AB")))
    levels = run.series(Commands, "1", "protection")[1]
    assert list(dict.fromkeys(levels)) == [Protection.NORMAL, Protection.WARNING, Protection.SERVICE]


def with_true_stock(data, **truth):
    """The train is not the one that its ATC was told about."""
    true_fleet = fleet_of(data | {"stock": {"coach": COACH | truth}})
    return simulate(data, train=lambda _: Trains(true_fleet))


def test_brakes_a_tenth_weaker_than_keyed_in_need_no_emergency():
    run = with_true_stock(scenario(line("AB", **DIP), train("1", "AB")), service_brake_ms2=0.54)
    assert run.is_clean
    assert run.summary["emergency_interventions"] == 0
    assert run.worst_stop_m("1") < 1


def test_the_emergency_brake_takes_over_from_a_failed_service_brake_and_stays_on_until_rest():
    data = scenario(line("AB", length_km=8, speed_limits=[[4, 40]]), train("1", "AB"))
    run = with_true_stock(data, service_brake_ms2=0.05, emergency_brake_ms2=0.75)
    assert run.is_clean
    levels, (_, head_m, speed_ms) = run.series(Commands, "1", "protection")[1], run.trace("1")
    tripped = (levels == Protection.EMERGENCY).argmax()
    at_rest = tripped + (speed_ms[tripped:] == 0).argmax()
    assert head_m[tripped] < 4000
    assert (levels[tripped:at_rest] == Protection.EMERGENCY).all()


def falling_silent(core, at_s):
    class Silenced(core):
        def step(self, now_s, inbox):
            return super().step(now_s, inbox) if now_s < at_s else []

    return Silenced


def test_a_train_brakes_when_its_commands_stop():
    run = simulate(scenario(line("AB", length_km=20), train("1", "AB")), atc=falling_silent(Atc, SIX + 200))
    time_s, _, speed_ms = run.trace("1")
    assert speed_ms[time_s == SIX + 202] < speed_ms[time_s == SIX + 201] - 0.7
    assert speed_ms[time_s == SIX + 240] == 0
    assert [alarm["text"] for alarm in run.summary["alarms"]] == ["train 1 never arrived: it cannot go on from A–B"]


def test_without_a_fresh_authority_a_train_stops_before_the_end_of_its_last():
    data = scenario(line("AB", length_km=20.75, blocks=2), train("1", "AB"))
    run = simulate(data, wayside=falling_silent(Wayside, SIX + 60))
    assert run.trace("1")[1][-1] == pytest.approx(375 + 10_000 - 5, abs=1)
    assert run.summary["safety_violations"] == run.summary["service_interventions"] == 0


def test_reproduce_compares_the_controllers_at_equal_tracking_error():
    result = json.loads(railtwin("reproduce", "atc", "--json").stdout)["atc"]
    means = {
        (controller, figure): np.exp(np.mean([np.log(run[controller][figure]) for run in result["experiments"]]))
        for controller in ("fuzzy", "pi")
        for figure in ("total_variation", "traction_kwh", "rms_error_ms", "max_jerk_ms3")
    }
    saving = 100 * (1 - means["fuzzy", "total_variation"] / means["pi", "total_variation"])
    assert len(result["experiments"]) == 4
    assert means["pi", "rms_error_ms"] == pytest.approx(means["fuzzy", "rms_error_ms"], rel=0.03)
    assert means["pi", "traction_kwh"] == pytest.approx(means["fuzzy", "traction_kwh"], rel=0.02)
    assert result["variation_saving_percent"] == pytest.approx(saving, abs=0.1)
    assert saving > 5
    assert list(result["pi_gains"].values()) == pytest.approx([BASELINE.small_p, BASELINE.small_i], abs=0.001)
