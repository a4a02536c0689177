import itertools
import math
import random
from types import SimpleNamespace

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
        ([Hold("east", "A", math.inf)], "until_s"),
        ([Hold("east", "A", 1e9)], "until_s"),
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
