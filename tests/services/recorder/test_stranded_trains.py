"""A train that never arrives makes no figure of a run look better."""

import pytest

from railtwin.runtime.core import Core
from railtwin.runtime.local import run_locally
from railtwin_atc.core import Atc
from railtwin_recorder.core import Recorder
from railtwin_timetabler.service import planning_timetabler, unplanned_timetabler
from railtwin_train.core import Trains
from railtwin_wayside.core import Wayside
from railway import SIX, Listener, fleet_of, line, scenario, simulate, timed, train

A_MINUTE = 10
"""What it costs at the default weight and priority."""


def closure(section, **keys):
    return [{"section": list(section), "from": "05:00", "closed": True} | keys]


@pytest.mark.parametrize("section", ["AB", "BC"], ids=["never starts", "stuck on the way"])
def test_a_closure_costs_more_the_longer_it_lasts_and_most_if_it_never_ends(section):
    trains = [train(str(number), "ABC", f"06:0{3 * number}") for number in range(3)]
    runs = [
        simulate(scenario(line("ABC"), *trains, disturbances=closure(section, **until)))
        for until in ({"until": "06:15"}, {"until": "07:00"}, {})
    ]
    short, long, endless = (run.summary["cost"] for run in runs)
    assert 0 < short < long < endless
    assert (runs[-1].summary["arrived"], runs[-1].summary["total_delay_s"]) == (0, 0)


def test_a_stalled_train_is_priced_to_the_end_of_the_run_and_a_day_more():
    no_traction = {"train": "1", "from": "06:00", "traction_percent": 0}
    run = simulate(scenario(line("AB"), train("1", "AB", priority=2), disturbances=[no_traction]))
    end_s = run.trace("1")[0][-1]
    assert run.summary["cost"] == pytest.approx(2 * A_MINUTE * (end_s - SIX + 86400) / 60, abs=0.1)


def test_only_the_calls_that_a_stranded_train_did_not_make_are_priced():
    def cost(*prices):
        calls = timed("1", ("A", 0), ("B", 5, 6), ("C", 11), stock="coach")
        calls["calls"] = [call | {"delay_cost": price} for call, price in zip(calls["calls"], prices, strict=True)]
        return simulate(scenario(line("ABC"), calls, disturbances=closure("BC"))).summary["cost"]

    assert cost(1, 0, 0) < 1
    assert cost(0, 1, 0) == cost(0, 0, 1) > A_MINUTE * 1440


@pytest.mark.parametrize("section", ["AB", "BC"], ids=["feeder", "onward"])
def test_a_connection_with_a_stranded_train_is_missed(section):
    link = {"from": "in", "to": "out", "at": "B", "transfer_min": 2}
    data = scenario(line("ABC"), train("in", "AB"), train("out", "BC", "06:10"), connections=[link])
    assert simulate(data | {"disturbances": closure(section)}).summary["missed_connections"] == 1


@pytest.mark.parametrize(("section", "missed"), [("AB", 0), ("BC", 1), ("CD", 0)], ids=["origin", "no room", "room"])
def test_a_stranded_train_misses_a_prayer_unless_it_stands_where_that_can_be_said(own_cache, section, missed):
    #  A ──── B ──── C (prayer room) ──── D
    prayer = {"windows": [["06:10", "06:25"]], "stop_min": 5, "origin_min": 5, "destination_min": 5}
    track = line("ABCD", {"C": {"prayer_room": True}}, length_km=12)
    data = scenario(track, train("1", "ABCD"), prayer=prayer, disturbances=closure(section))
    summary = simulate(data, timetabler=planning_timetabler).summary
    assert (summary["arrived"], summary["missed_prayers"]) == (0, missed)


def test_a_run_that_is_stopped_counts_the_delay_so_far_and_no_connection_that_is_yet_to_come():
    class Interruption(Core):
        name, phase, reads, asked = "interruption", Listener.phase, (), False

        def step(self, now_s, inbox):
            self.asked = now_s >= SIX + 300
            return []

    link = {"from": "in", "to": "out", "at": "B", "transfer_min": 2, "cost": 50}
    trains = train("in", "AB"), train("out", "BC", "07:00")
    hold = {"train": "in", "at": "A", "hold_min": 20}
    fleet, stop = fleet_of(scenario(line("ABC"), *trains, connections=[link], disturbances=[hold])), Interruption()
    cores = [make(fleet) for make in (Atc, unplanned_timetabler, Trains, Wayside, Recorder)]
    assert not run_locally(fleet.scenario, [*cores, stop], lambda: stop.asked)
    summary = cores[-1].results.summary()
    assert (summary["cost"], summary["missed_connections"]) == (5 * A_MINUTE, 0)
