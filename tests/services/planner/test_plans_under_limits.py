"""A speed plan obeys a temporary limit only while that is in force, so the planner never makes a train later."""

import pytest
import yaml

from railtwin.messages.models import LiveDisturbance, Profiles
from railtwin_planner.service import speed_planner
from railway import SIX, line, scenario, sending, simulate, timed
from servers import CASES

EXPIRED = yaml.safe_load((CASES / "faults/expired-limit.yaml").read_text("utf-8"))


def limited(**times):
    return EXPIRED | {"disturbances": [{"section": ["B", "C"], "speed_kmh": 40} | times]}


def assert_no_later_for_the_planner(data, **cores):
    planned, plain = simulate(data, planner=speed_planner, **cores), simulate(data, **cores)
    assert planned.is_clean
    assert 60 < planned.delay("1", "D") <= plain.delay("1", "D") + 5


@pytest.mark.parametrize("driver", ["fuzzy", "pi", "mpc"])
def test_a_train_speeds_up_when_a_limit_ends(driver):
    run = simulate(EXPIRED | {"driver": driver}, planner=speed_planner)
    assert run.is_clean
    assert run.delay("1", "D") == pytest.approx(160, abs=10)


def test_a_train_does_not_slow_down_long_before_a_limit_begins():
    assert_no_later_for_the_planner(limited(**{"from": "06:18", "until": "07:00"}))


def test_a_late_train_ignores_a_limit_that_ends_before_it_gets_there():
    data = limited(**{"from": "06:00", "until": "06:15"})
    data["disturbances"].append({"train": "1", "at": "A", "hold_min": 8})
    assert_no_later_for_the_planner(data)


def test_a_train_speeds_up_when_a_limit_is_lifted():
    limit = LiveDisturbance(time_s=SIX + 30, kind="limit", section=("B", "C"), limit_ms=11)
    lift = LiveDisturbance(time_s=SIX + 900, kind="lift", section=("B", "C"))
    assert_no_later_for_the_planner(EXPIRED | {"disturbances": []}, console=sending(limit, lift))


def test_a_train_with_time_to_spare_has_its_new_plan_as_the_limit_ends():
    limit = {"section": ["A", "B"], "from": "06:00", "until": "06:05", "speed_kmh": 40}
    data = scenario(line("AB", length_km=20), timed("1", ("A", 0), ("B", 20), stock="coach"), disturbances=[limit])
    run = simulate(data, planner=speed_planner)
    last = run.heard[Profiles][-1]
    assert (last.time_s, last.plans[0].source) == (pytest.approx(SIX + 300, abs=5), "optimal")
    assert run.delay("1", "B") == pytest.approx(0, abs=2)
