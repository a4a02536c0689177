import numpy as np
import pytest

from railtwin.messages.models import Positions
from railtwin.physics.braking import permitted_speed_ms, protection_curve
from railtwin.physics.course import lay_course, row_at, slope_at
from railtwin.physics.forces import advance, energy_j, stock_table, tractive_force_n
from railtwin.physics.line import Line
from railtwin.scenario.model import Alignment
from railtwin.scenario.stock import Stock
from railway import COACH, line, scenario, simulate, train

NO_DRAG = {"davis_n": [0, 0, 0]}


def rolling(stock=None, **alignment):
    kind = Stock(**COACH | (stock or {}))
    course = lay_course(Line.of(Alignment(**{"length_km": 10, "speed_kmh": 160} | alignment)), kind)
    return stock_table([kind])[0], course, kind


@pytest.mark.parametrize(("speed_ms", "force_n"), [(0, 235e3), (8, 235e3), (20, 100e3), (40, 50e3)])
def test_tractive_effort_is_the_lesser_of_force_and_power(speed_ms, force_n):
    assert tractive_force_n(rolling()[0], float(speed_ms)) == pytest.approx(force_n)


@pytest.mark.parametrize(("kmh", "force_n"), [(0, 300e3), (18, 300e3), (54, 200e3), (90, 75e3), (200, 50e3)])
def test_a_curve_replaces_force_and_power(kmh, force_n):
    stock, *_ = rolling({"tractive_effort_kn": [[18, 300], [36, 300], [72, 100], [108, 50]]})
    assert tractive_force_n(stock, kmh / 3.6) == pytest.approx(force_n)


def test_rotating_mass_slows_the_start_but_gravity_acts_on_the_static_mass():
    stock, course, _ = rolling(NO_DRAG | {"rotating_mass": 1.1}, gradients=[[0, 10]])
    head_m, speed_ms, _ = advance(stock, course, 1000.0, 0.0, 1.0, False, 1.0)
    assert speed_ms == pytest.approx((235e3 - 450e3 * 9.81 * 0.01) / 495e3)
    assert head_m == pytest.approx(1000 + speed_ms / 2)


@pytest.mark.parametrize(("radius_m", "permille"), [(705, 1.0), (300, 2.653), (280, 2.0), (130, 5.0)])
def test_a_coasting_train_feels_davis_and_curve_resistance(radius_m, permille):
    stock, course, _ = rolling(curves=[[0, radius_m]])
    _, speed_ms, _ = advance(stock, course, 1000.0, 30.0, 0.0, False, 1.0)
    assert 30 - speed_ms == pytest.approx((7000 + 100 * 30 + 8 * 900 + 450 * 9.81 * permille) / 477e3, rel=1e-3)


@pytest.mark.parametrize(("emergency", "rate_ms2"), [(False, 0.6), (True, 1.1)])
def test_service_and_emergency_brakes(emergency, rate_ms2):
    stock, course, _ = rolling(NO_DRAG | {"emergency_brake_ms2": 1.1})
    assert advance(stock, course, 0.0, 30.0, -1.0, emergency, 1.0)[1] == pytest.approx(30 - rate_ms2)
    assert advance(stock, course, 0.0, 0.3, -1.0, emergency, 1.0)[:2] == pytest.approx((0.09 / (2 * rate_ms2), 0))


def test_a_train_never_rolls_back():
    stock, course, _ = rolling(gradients=[[0, 80]])
    assert advance(stock, course, 500.0, 0.0, 1.0, False, 1.0)[:2] == (500, 0)


def test_a_gradient_acts_on_the_part_of_the_train_that_is_on_it():
    _, course, _ = rolling(gradients=[[1, 20]])
    assert [slope_at(course, head_m) for head_m in (900.0, 1065.0, 1260.0)] == pytest.approx([0, 0.005, 0.02])


@pytest.mark.parametrize(("force_kn", "speed_ms", "electric_kn"), [(50, 10, 50), (200, 10, 100), (200, 40, 50)])
def test_regeneration_is_capped_by_force_and_power(force_kn, speed_ms, electric_kn):
    stock, *_ = rolling({"regen_force_kn": 100, "regen_power_kw": 2000, "regen_efficiency": 0.8})
    assert energy_j(stock, -1e3 * force_kn, float(speed_ms), 1.0) == pytest.approx((0, 0, 800 * electric_kn))


@pytest.mark.parametrize("seed", range(10))
def test_limits_and_braking_curve_agree_with_a_metre_by_metre_count(seed):
    rng = np.random.default_rng(seed)
    starts_m = np.sort(rng.choice(np.arange(10, 3000, 10), 8, replace=False))
    kmh = rng.choice([30, 60, 90, 140], 8)
    _, course, kind = rolling(length_km=3, speed_limits=list(zip(starts_m / 1000, kmh, strict=True)))
    on_track = np.append(160, kmh)[np.searchsorted(starts_m, np.arange(-260, 3000) + 0.5)] / 3.6
    under_train = np.array([on_track[metre : metre + 261].min() for metre in range(3000)])
    curve = protection_curve(course, kind)
    for metre in range(0, 3000, 37):
        assert course["limit_ms"][row_at(course, metre + 0.5)] == pytest.approx(under_train[metre])
        squares = np.append(under_train[metre:] ** 2, 0) + 2 * 0.54 * np.arange(3001 - metre)
        assert permitted_speed_ms(curve, metre + 1e-6, 3000.0) == pytest.approx(np.sqrt(squares.min()), abs=1e-3)


def test_energy_is_conserved_over_a_climb_and_its_descent():
    lossless = COACH | NO_DRAG | {"regen_force_kn": 500, "regen_efficiency": 1, "traction_efficiency": 1}
    hill = line("AB", gradients=[[1, 10], [4, 0]])
    run = simulate(scenario(hill, train("up", "AB"), train("down", "BA"), stock={"coach": lossless}))
    for name, height_m in (("up", 30), ("down", -30)):
        _, drawn_j, returned_j = run.series(Positions, name, "drawn_j", "regenerated_j")
        assert drawn_j[-1] - returned_j[-1] == pytest.approx(450e3 * 9.81 * height_m, rel=0.002)
    assert run.summary["energy_kwh"] == pytest.approx(0, abs=0.1)


def test_the_supply_pays_for_the_traction_losses():
    summary = simulate(
        scenario(line("AB"), train("1", "AB"), stock={"coach": COACH | {"traction_efficiency": 0.8}})
    ).summary
    assert summary["energy_kwh"] == pytest.approx(summary["traction_kwh"] / 0.8, abs=0.01)
