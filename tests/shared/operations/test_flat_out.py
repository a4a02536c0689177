"""Every way of asking for a running time gives the same answer."""

import math

import numpy as np
import pytest

from railtwin.operations.flat_out import FlatOut, Performance, hindered_s
from railway import fleet_of, line, scenario, train

STOPS = (True, False, True)


@pytest.fixture(scope="module")
def fleet():
    return fleet_of(scenario(line("ABC"), train("one", "ABC")))


def test_legs_take_the_same_time_however_they_are_asked_for(fleet):
    runs_s, one = FlatOut(fleet, 0, STOPS).runs_s, Performance(fleet, 0)
    choices_s = one.leg_choices_s(np.array(STOPS))
    assert one.legs_s(STOPS) == pytest.approx(runs_s, abs=0.5)
    assert [choices_s[0, 1, 0], choices_s[1, 0, 1]] == pytest.approx(runs_s, abs=0.5)


def test_less_traction_takes_longer_and_none_takes_for_ever(fleet):
    full_s, half_s, none_s = (Performance(fleet, 0, share).legs_s(STOPS) for share in (1, 0.5, 0))
    assert full_s[0] + 20 < half_s[0] < math.inf
    assert none_s.tolist() == [math.inf, math.inf]


def test_a_temporary_limit_is_kept(fleet):
    assert Performance(fleet, 0).run(1000.0, 10.0, 3000.0, 9000.0, 10.0) == pytest.approx((200, 10))


def test_a_hindrance_that_ends_halfway_costs_half():
    assert [hindered_s(100, 200, lasting_s) for lasting_s in (-5, 100, 300)] == [100, 150, 200]
