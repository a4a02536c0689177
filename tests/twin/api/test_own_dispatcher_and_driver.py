import datetime
import itertools
import math
import random
from types import SimpleNamespace

import numpy as np
import pytest

import railtwin
from railtwin import GiveWay, Hold
from railway import SIX, line, scenario, train

#  A ──── B ──── C     single track; east stops at B, and west runs through
MEET = scenario(line("ABC", tracks=1), train("east", "ABC", stops={"B": 1}), train("west", "CBA"))
ALONE = scenario(line("ABC"), train("1", "ABC"))


def simulate(data, dispatch=None, drive=None, without=("planner", "timetabler", "dispatcher")):
    dispatcher, driver = dispatch and SimpleNamespace(dispatch=dispatch), drive and SimpleNamespace(drive=drive)
    return railtwin.simulate(data, without=without, dispatcher=dispatcher, driver=driver)


def departure_s(run, name, station):
    return run.events.set_index(["train", "station"]).departure_s[name, station]


def test_code_that_says_nothing_changes_nothing():
    assert simulate(MEET, lambda _: None, lambda _: None).events.equals(simulate(MEET).events)


def test_the_dispatcher_sees_the_times_that_are_recorded():
    seen = []
    run = simulate(MEET, seen.append)
    assert not any(call.cleared or call.departure_s for each in seen[0].trains.values() for call in each.calls)
    assert {each.state for traffic in seen for each in traffic.trains.values()} >= {"waiting", "running"}
    for name, each in seen[-1].trains.items():
        for call in each.calls[:-1]:
            assert call.departure_s == pytest.approx(departure_s(run, name, call.station), abs=0.1)


@pytest.mark.parametrize("station", "AB")
@pytest.mark.parametrize("without", [["planner"], []])
def test_a_hold_keeps_a_train_even_where_it_would_pass(station, without):
    run = simulate(ALONE, lambda _: [Hold("1", station, SIX + 1800)], without=without)
    assert (run.summary.arrived, run.summary.alarms) == (1, ())
    assert SIX + 1800 <= departure_s(run, "1", station) <= SIX + 1802


def test_a_hold_that_is_withdrawn_lets_the_train_go():
    run = simulate(ALONE, lambda traffic: [Hold("1", "B", SIX + 7200)] * (traffic.time_s < SIX + 3600))
    assert run.summary.arrived == 1
    assert SIX + 3600 <= departure_s(run, "1", "B") <= SIX + 3640


def test_a_hold_that_comes_too_late_is_refused():
    refused = []

    def dispatch(traffic):
        refused.extend(traffic.refused)
        return [Hold("1", "B", SIX + 7200)] * traffic.trains["1"].calls[1].cleared

    assert simulate(ALONE, dispatch).events.equals(simulate(ALONE).events)
    assert refused[0] == (Hold("1", "B", SIX + 7200), "the route is already set for 1")


def test_giving_way_moves_a_meet():
    run = simulate(MEET, lambda _: [GiveWay("east", "A", to="west")])
    assert run.summary.arrived == 2
    assert departure_s(run, "east", "A") >= run.events.arrival_s.iloc[-1]


def test_trains_told_to_wait_for_each_other_still_arrive():
    refused = []

    def dispatch(traffic):
        refused.extend(traffic.refused)
        return [GiveWay("east", "A", to="west"), GiveWay("west", "C", to="east")]

    assert simulate(MEET, dispatch).summary.arrived == 2
    assert "cannot come while" in refused[0][1]


@pytest.mark.parametrize("seed", range(4))
def test_random_instructions_and_efforts_are_safe(seed):
    chance = random.Random(seed)

    def dispatch(traffic):
        holds = [Hold("east", at, traffic.time_s + chance.uniform(0, 200)) for at in "AB"]
        orders = [GiveWay("east", "B", "west"), GiveWay("west", "B", "east"), GiveWay("west", "C", "east", "A")]
        return chance.sample([*holds, *orders, Hold("west", "B", traffic.time_s + 100)], 2)

    summary = simulate(MEET, dispatch, lambda _: chance.uniform(-0.5, 1)).summary
    assert (summary.arrived, summary.safety_violations) == (2, 0)


def test_protection_holds_a_driver_who_never_brakes():
    cabs = []
    summary = simulate(MEET, drive=lambda cab: cabs.append(cab) or 1).summary
    assert (summary.arrived, summary.safety_violations, summary.service_interventions > 0) == (2, 0, True)
    assert all(cab.speed_ms <= cab.permitted_ms + 0.01 for cab in cabs)


def test_a_driver_can_stop_by_the_cab_alone():
    def drive(cab):
        wanted_ms = min(cab.permitted_ms - 2, math.sqrt(0.5 * max(cab.stop_m - cab.head_m - 0.5, 0)))
        return max(min(wanted_ms - cab.speed_ms, 1), -1) if wanted_ms > 0 else -1

    assert simulate(MEET, drive=drive).summary.arrived == 2


def test_a_driver_who_never_starts_ends_in_a_standstill():
    assert [alarm.kind for alarm in simulate(ALONE, drive=lambda _: -1).summary.alarms] == ["standstill"]


def test_a_train_that_creeps_for_ever_ends_the_run(monkeypatch):
    monkeypatch.setattr("railtwin_twin.api.time_limit._GRACE_S", 2000)
    with pytest.raises(railtwin.JobError, match="keeps a train from arriving"):
        simulate(ALONE, drive=lambda cab: 0.1 if cab.speed_ms < 0.1 else 0)


@pytest.mark.parametrize("effort", [math.nan, math.inf, 1.01, -2, "1", True, [1], 10**400])
def test_a_bad_effort_is_named(effort):
    with pytest.raises(railtwin.InputError, match=r"effort for train 1 at 05:59:5\d should be a number from -1 to 1"):
        simulate(ALONE, drive=lambda _: effort)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ("hold", "a list of Hold and GiveWay"),
        (Hold("east", "A", 0), "a list of Hold and GiveWay"),
        ([("east", "A")], "a Hold or a GiveWay"),
        (itertools.repeat(Hold("east", "A", 0)), "more than 100,000"),
        ([Hold("eats", "A", 0)], "unknown train 'eats'"),
        ([Hold(["east"], "A", 0)], "as text"),
        ([Hold("east", "D", 0)], "not on the route"),
        ([Hold("east", "C", 0)], "ends at C"),
        ([Hold("east", "A", math.nan)], "until_s.*seconds from midnight"),
        ([Hold("east", "A", "06:30")], "until_s.*seconds from midnight"),
        ([GiveWay("east", "B", "west", leaving="A")], "west ends at A"),
        ([GiveWay("east", "A", "east")], "to itself"),
    ],
)
def test_a_bad_answer_is_named(answer, cause):
    with pytest.raises(railtwin.InputError, match=f"answer at 05:59:55.*{cause}"):
        simulate(MEET, lambda _: answer)


@pytest.mark.parametrize("role", ["dispatch", "drive"])
def test_an_exception_reaches_the_caller_with_the_time(role):
    with pytest.raises(ZeroDivisionError) as caught:
        simulate(ALONE, **{role: lambda _: 1 / 0})
    assert "at 05:59:5" in caught.value.__notes__[0]


@pytest.mark.parametrize("until_s", [math.inf, 1e6, datetime.timedelta(days=9)])
def test_a_hold_with_no_end_lasts_until_it_is_withdrawn(until_s):
    run = simulate(ALONE, lambda traffic: [Hold("1", "B", until_s)] * (traffic.time_s < SIX + 1800), without=[])
    assert (run.summary.arrived, run.summary.alarms) == (1, ())
    assert SIX + 1800 <= departure_s(run, "1", "B") <= SIX + 1840


def test_a_train_that_is_held_for_ever_ends_the_run(monkeypatch):
    monkeypatch.setattr("railtwin_twin.api.time_limit._GRACE_S", 2000)
    seen = []
    with pytest.raises(railtwin.JobError, match="keeps a train from arriving"):
        simulate(ALONE, lambda traffic: seen.append(traffic) or [Hold("1", "B", math.inf)])
    assert not seen[-1].trains["1"].calls[1].cleared


@pytest.mark.parametrize("name", ["۳۱۰", "٣١٠", 310, 310.0, np.int64(310)])
def test_instructions_take_ids_as_a_scenario_does(name):
    data = scenario(line(["كرج", "7"]), train("۳۱۰", ["كرج", "7"]), train("2", ["7", "كرج"]))
    run = simulate(data, lambda _: [Hold(name, "كرج", SIX + 300), GiveWay(2, 7, name, leaving="كرج")])
    assert departure_s(run, "310", "کرج") >= SIX + 300
    assert departure_s(run, "2", "7") >= SIX + 290


@pytest.mark.filterwarnings("error")
def test_an_effort_may_be_a_float32():
    assert simulate(ALONE, drive=lambda cab: np.float32(cab.suggested_effort)).summary.arrived == 1


def test_the_cab_shows_the_next_station_and_when_the_train_is_due_there():
    cabs = []
    events = simulate(MEET, drive=cabs.append).events.set_index(["train", "station"])
    for name, route in (("east", "BC"), ("west", "BA")):
        own = [cab for cab in cabs if cab.train == name]
        ahead = list(dict.fromkeys((cab.next_station, cab.next_station_m, cab.due_s) for cab in own))
        assert [station for station, *_ in ahead] == list(route)
        for (station, at_m, due_s), centre_m in zip(ahead, (5000, 10000), strict=True):
            assert centre_m <= at_m <= centre_m + 375
            assert due_s == pytest.approx(events.planned_arrival_s[name, station], abs=0.1)
        changed_s = next(cab.time_s for cab in own if cab.next_station == route[1])
        assert changed_s == pytest.approx(events.arrival_s[name, "B"], abs=1)


def test_a_run_ends_ten_minutes_after_a_driver_has_stopped_the_last_train():
    cabs = []
    run = simulate(ALONE, drive=lambda cab: cabs.append(cab) or (-1 if cab.head_m > 6000 else None))
    (alarm,) = run.summary.alarms
    assert alarm.time_s == pytest.approx(max(cab.time_s for cab in cabs if cab.speed_ms) + 600, abs=2)
