import numpy as np
import pytest

from railtwin.errors import InputError
from railtwin.messages.models import Commands, Emergency, LiveDisturbance, Protection, Restrictions
from railtwin.operations.disturbances.temporary_restrictions import TemporaryRestrictions
from railtwin_atc.core import Atc
from railtwin_gateway.setup import train_setup
from railtwin_wayside.core import Wayside
from railway import COACH, SIX, fleet_of, line, scenario, sending, simulate, train
from random_brakes import with_random_adhesion, with_random_brakes
from random_railway import random_scenario

A_TO_B = ("A", "B")
FRICTIONLESS = COACH | {"davis_n": [0, 0, 0], "rotating_mass": 1}


def slippery(track, stock=COACH, route="AB", **keys):
    disturbance = {"section": ["A", "B"], "adhesion": 0.03} | keys
    return scenario(track, train("1", route), driver="flat-out", disturbances=[disturbance], stock={"coach": stock})


def never_braking(fleet):
    return Atc(fleet, lambda _: 1.0)


@pytest.mark.parametrize(("driven_t", "share"), [(None, 1), (90, 0.2)])
def test_adhesion_caps_traction_by_the_driven_mass_and_even_the_emergency_brake_by_the_whole(driven_t, share):
    data = slippery(line("AB", length_km=10), FRICTIONLESS | {"adhesive_mass_t": driven_t})
    orders = Emergency(time_s=SIX + 100, action="stop"), Emergency(time_s=SIX + 300, action="release")
    run = simulate(data, console=sending(*orders))
    rates_ms2 = np.diff(run.trace("1")[2])
    assert run.is_clean
    assert (rates_ms2.max(), rates_ms2.min()) == pytest.approx((share * 0.03 * 9.81, -0.03 * 9.81))


def test_the_rail_is_dry_again_once_the_tail_has_left_the_section():
    run = simulate(slippery(line("ABC"), FRICTIONLESS, route="ABC"))
    _, head_m, speed_ms = run.trace("1")
    assert np.diff(speed_ms)[head_m[1:] > 5300].min() == pytest.approx(-0.75 * 0.6, abs=0.03)


@pytest.mark.parametrize("minute", ["06:02", "06:04", "06:04:30", "06:05"])
def test_whenever_adhesion_falls_the_driver_has_allowed_for_it(minute):
    run = simulate(slippery(line("AB", length_km=8, speed_kmh=160), **{"from": minute}))
    assert run.is_clean
    assert run.worst_stop_m("1") < 0.1
    assert run.series(Commands, "1", "protection")[1].max() < Protection.SERVICE


@pytest.mark.parametrize("second", range(120, 300, 30))
def test_protection_alone_stops_a_train_whenever_adhesion_is_lowered_in_a_run(second):
    data = slippery(line("AB", length_km=8, speed_kmh=160)) | {"disturbances": []}
    order = LiveDisturbance(time_s=SIX + second, kind="adhesion", section=A_TO_B, adhesion=0.02)
    run = simulate(data, atc=never_braking, console=sending(order))
    assert run.is_clean
    assert run.summary["emergency_interventions"] == 0


def test_an_atc_that_is_not_told_of_low_adhesion_passes_its_signal():
    data = slippery(line("AB", length_km=8, speed_kmh=160))
    dry = fleet_of(data | {"disturbances": []})
    assert simulate(data, atc=lambda _: Atc(dry), wayside=lambda _: Wayside(dry)).summary["safety_violations"] > 0


def test_a_clear_line_does_not_slow_a_train_on_low_adhesion():
    runs = [simulate(slippery(line("AB", length_km=20, blocks=n), **{"from": "06:05"})) for n in (1, 12)]
    assert np.array_equal(runs[0].trace("1")[2], runs[1].trace("1")[2])


def test_a_train_that_slips_on_a_bank_waits_for_the_rail_to_dry_and_stalls_if_it_never_will():
    bank, hauled = line("AB", gradients=[[0, 15]]), COACH | {"adhesive_mass_t": 80}
    waiting = simulate(slippery(bank, hauled, until="06:40"))
    assert waiting.is_clean
    assert waiting.arrival("1", "B") > SIX + 2400
    assert [alarm["kind"] for alarm in simulate(slippery(bank, hauled)).summary["alarms"]] == ["stall"]


def test_adhesion_on_which_no_brake_holds_is_refused_in_a_scenario_and_raised_in_a_run():
    data = slippery(line("AB", gradients=[[1, -35], [3, 0]]))
    with pytest.raises(InputError, match=r"descent in A–B with less than 0\.037"):
        fleet_of(data)
    restrictions = TemporaryRestrictions(fleet_of(data | {"disturbances": []}), ())
    restrictions.take(LiveDisturbance(time_s=SIX, kind="adhesion", section=A_TO_B, adhesion=0.01), SIX)
    assert restrictions.report(SIX).adhesion[0].adhesion == 0.037


def test_devices_are_told_of_the_brake_and_of_adhesion_before_it_falls_and_when_it_is_lifted():
    fleet = fleet_of(slippery(line("AB"), COACH | {"brake_build_up_s": 4}) | {"disturbances": []})
    assert train_setup(fleet, 0).stock.brake_build_up_s == 4
    restrictions = TemporaryRestrictions(fleet, ())
    assert restrictions.report(SIX).adhesion is None
    restrictions.take(LiveDisturbance(time_s=SIX, kind="adhesion", section=A_TO_B, adhesion=0.05, duration_s=60), SIX)
    (told,) = Restrictions.model_validate_json(restrictions.report(SIX).model_dump_json()).adhesion
    stopping_s = (100 / 3.6 - 0.5) / (0.75 * 0.6) + 4
    assert (told.from_s - SIX, told.until_s - told.from_s) == pytest.approx((stopping_s + 10, 60), abs=1)
    restrictions.take(LiveDisturbance(time_s=SIX + 1, kind="lift", section=A_TO_B), SIX + 1)
    assert restrictions.report(SIX + 1).adhesion == ()


def random_day(seed):
    data = random_scenario(seed, most_trains=4)
    return with_random_adhesion(with_random_brakes(data, seed) if seed % 3 else data, seed)


@pytest.mark.parametrize("seed", range(15))
def test_every_train_arrives_safely_whatever_the_adhesion(seed):
    data, orders = random_day(seed)
    run = simulate(data, console=sending(*orders))
    assert run.is_clean, run.summary["alarms"]
    assert run.summary["emergency_interventions"] == 0


@pytest.mark.parametrize("seed", range(15))
def test_protection_alone_keeps_a_reckless_driver_safe_whatever_the_adhesion(seed):
    data, orders = random_day(seed)
    summary = simulate(data, atc=never_braking, console=sending(*orders)).summary
    assert summary["safety_violations"] == summary["emergency_interventions"] == 0
    assert summary["service_interventions"] > 0
