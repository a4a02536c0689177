"""A stock's own driving brake rate, and the time that its brake takes to build up."""

import numpy as np
import pytest

from railtwin.bundled import find
from railtwin.messages.models import Commands, Emergency, Protection
from railtwin.physics.line import Line
from railtwin.scenario.model import Alignment
from railtwin.scenario.stock_files import read_stock
from railtwin_atc.core import Atc
from railtwin_planner.interstation_run import run_over
from railway import COACH, SIX, line, scenario, sending, simulate, train
from random_brakes import with_random_brakes
from random_railway import random_scenario


def alone(track, driver="flat-out", route="AB", **stock):
    return scenario(track, train("1", route), driver=driver) | {"stock": {"coach": COACH | stock}}


@pytest.mark.parametrize(
    ("kind", "kmh"),
    [("typical-tram", 50), ("tehran-metro", 80), ("typical-regional", 120), ("typical-high-speed", 200)],
)
def test_with_its_own_brake_rate_a_train_is_within_3_percent_of_the_fastest_run(kind, kmh):
    stock = read_stock(find(kind, "stock"))
    keys = stock.model_dump(mode="json", exclude_unset=True) | {"driving_brake_ms2": stock.service_brake_ms2}
    run = simulate(alone(line("AB", length_km=1, speed_kmh=kmh, blocks=1)) | {"stock": {"coach": keys}})
    fastest_s = run_over(Line.of(Alignment(length_km=1, speed_kmh=kmh)), stock).fastest.duration_s
    assert run.is_clean
    assert 1 <= (run.arrival("1", "B") - run.departure("1", "A")) / fastest_s <= 1.03
    assert run.worst_stop_m("1") < 0.1
    assert not run.series(Commands, "1", "protection")[1].any()


@pytest.mark.parametrize(("asked_ms2", "driven_ms2"), [(0.3, 0.3), (0.9, 0.9), (3, 0.98 * 1.2)])
def test_a_driver_brakes_at_the_stocks_rate_but_within_the_service_brake(asked_ms2, driven_ms2):
    run = simulate(alone(line("AB"), service_brake_ms2=1.2, driving_brake_ms2=asked_ms2))
    assert -np.diff(run.trace("1")[2]).min() == pytest.approx(driven_ms2, rel=0.02)


@pytest.mark.parametrize("build_up_s", [0.5, 3, 12])
def test_build_up_lengthens_an_emergency_stop_as_an_even_rise_of_force_does(build_up_s):
    data = alone(line("AB", length_km=20), brake_build_up_s=build_up_s, davis_n=[0, 0, 0])
    orders = Emergency(time_s=SIX + 300, action="stop"), Emergency(time_s=SIX + 400, action="release")
    time_s, head_m, speed_ms = simulate(data, console=sending(*orders)).trace("1")
    last = np.flatnonzero((time_s[:-1] >= SIX + 300) & (np.diff(speed_ms) < -0.01))[0]
    from_ms, rate_ms2 = speed_ms[last], 0.75
    by_hand_m = from_ms**2 / (2 * rate_ms2) + from_ms * build_up_s / 2 - rate_ms2 * build_up_s**2 / 24
    assert head_m[time_s == SIX + 390][0] - head_m[last] == pytest.approx(by_hand_m, abs=1)


@pytest.mark.parametrize("build_up_s", [3, 25])
def test_a_clear_line_does_not_slow_a_train_whose_brake_is_slow(build_up_s):
    runs = [simulate(alone(line("AB", length_km=20, blocks=n), brake_build_up_s=build_up_s)) for n in (1, 8)]
    assert np.array_equal(runs[0].trace("1")[2], runs[1].trace("1")[2])


@pytest.mark.parametrize("seed", range(12))
def test_the_driver_needs_no_intervention_whatever_the_brakes(seed):
    run = simulate(with_random_brakes(random_scenario(seed, most_trains=5), seed))
    assert run.is_clean, run.summary["alarms"]
    assert run.summary["emergency_interventions"] == 0
    assert max(map(run.worst_stop_m, run.fleet.ids)) < 1


@pytest.mark.parametrize("seed", range(12))
def test_protection_alone_keeps_a_reckless_driver_safe_whatever_the_brakes(seed):
    rng = np.random.default_rng(seed)

    def reckless(_view):
        return 1.0 if seed % 2 else rng.choice([1, 1, 1, 1, 0, -0.5])

    data = with_random_brakes(random_scenario(seed, most_trains=4), seed)
    summary = simulate(data, atc=lambda fleet: Atc(fleet, reckless)).summary
    assert summary["safety_violations"] == summary["emergency_interventions"] == 0
    assert summary["service_interventions"] > 0


def test_protection_warns_before_it_brakes_a_train_whose_brake_is_slow():
    data = alone(line("AB", length_km=4, speed_kmh=160), brake_build_up_s=10)
    levels = simulate(data, atc=lambda fleet: Atc(fleet, lambda _: 1.0)).series(Commands, "1", "protection")[1]
    assert list(dict.fromkeys(levels)) == [Protection.NORMAL, Protection.WARNING, Protection.SERVICE]
