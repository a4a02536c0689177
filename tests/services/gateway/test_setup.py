"""What `setup` tells a device of stations and workings."""

import pytest

from railtwin_gateway.setup import train_setup
from railway import fleet_of, line, scenario, train

#  A ════ B (two platform loops, and two through lines) ════ C      1 goes on as 2
RAILWAY = (
    line("ABC", {"B": {"layout": "four_tracks", "turnout_kmh": 36}}, tracks=2),
    train("1", "ABC", forms="2"),
    train("2", "CBA", "06:30"),
)


def test_a_station_with_a_plan_lists_its_tracks_in_order():
    stretches = train_setup(fleet_of(scenario(*RAILWAY)), 0).stretches
    (planned,) = (stretch for stretch in stretches if stretch.plan is not None)
    assert (planned.station, planned.tracks) == ("B", 4)
    assert [(track.id, track.limit_ms, track.platform) for track in planned.plan] == [
        ("1", pytest.approx(10), True),
        ("2", None, False),
        ("3", None, False),
        ("4", pytest.approx(10), True),
    ]


def test_a_train_is_told_what_it_is_formed_by_and_what_it_forms():
    setups = (train_setup(fleet_of(scenario(*RAILWAY)), row) for row in (0, 1))
    assert [(setup.formed_by, setup.forms) for setup in setups] == [(None, "2"), ("1", None)]
