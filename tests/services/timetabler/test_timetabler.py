from dataclasses import replace

import pytest

from railtwin.errors import InputError, JobError
from railtwin.scenario.load import load_scenario
from railtwin_timetabler.cpsat import solve_with_cpsat
from railtwin_timetabler.formulation import formulate
from railtwin_timetabler.highs import solve_with_highs
from railtwin_timetabler.publication import planned_runs
from railtwin_timetabler.rules import broken_rules
from railtwin_timetabler.search import NoTimetableError, plan
from railtwin_timetabler.solver_pool import Limits
from railway import SIX, line, load, scenario, section, train
from servers import CASES

ROOM = {"prayer_room": True}
DAWN = {"windows": [["06:00", "06:30"]], "stop_min": 10, "origin_min": 30, "destination_min": 30}
HOUR = ["06:00", "07:00"]


def planned(data, solver=solve_with_cpsat):
    """Each train's calls by station."""
    problem = formulate(load(data))
    found = plan(problem, solver, Limits(60))
    assert found.status == "optimal"
    return {run.train: {call.at: call for call in run.calls} for run in planned_runs(problem, found.schedule)}


def on_paper(track, *trains, **keys):
    """Without stock there is no physics, and trains give their running times."""
    return {**track, "trains": [{key: value for key, value in t.items() if key != "stock"} for t in trains]} | keys


def fixed(name, *calls):
    return {"id": name, "stock": "coach", "calls": [{"at": at, "arrive": time, "depart": time} for at, time in calls]}


def journey_s(calls):
    first, *_, last = calls.values()
    return last.arrival_s - first.departure_s


@pytest.mark.parametrize("solver", [solve_with_cpsat, solve_with_highs], ids=["cpsat", "highs"])
def test_a_prayer_stop_costs_its_braking_and_starting_as_a_passenger_stop_does(solver):
    track = line("ABC", {"B": ROOM})
    passing, stopping, prayer_stops = (
        planned(scenario(track, train("1", "ABC", **keys), **rules), solver)["1"]
        for keys, rules in (({}, {}), ({"stops": {"B": 10}}, {}), ({}, {"prayer": DAWN}))
    )
    assert prayer_stops["B"].prayer == "06:00-06:30"
    assert prayer_stops["B"].min_dwell_s == 600
    assert journey_s(prayer_stops) == pytest.approx(journey_s(stopping), abs=3)
    assert journey_s(prayer_stops) > journey_s(passing) + 600 + 45


def test_a_prayer_stop_overlaps_a_passenger_stop_and_its_length_goes_by_station():
    track = line("ABCD", {"B": ROOM, "C": ROOM | {"prayer_stop_min": 12}})
    calls = planned(on_paper(track, train("1", "ABCD", run_min=[5, 5, 5], stops={"C": 4}), prayer=DAWN))["1"]
    assert [call.at for call in calls.values() if call.prayer] == ["C"]
    assert journey_s(calls) == (15 + 12) * 60


def test_the_first_station_rule_costs_more():
    data = on_paper(
        line("ABCD", {"B": ROOM, "C": ROOM}), train("1", "ABCD", run_min=[5] * 3, stops={"C": 4}), prayer=DAWN
    )
    problem = formulate(load(data))
    rules = (problem, replace(problem, first_room_only=True))
    assert [plan(rule, solve_with_cpsat, Limits(60)).objective_min for rule in rules] == [25, 29]


def test_whether_a_train_needs_a_stop_is_part_of_the_solution():
    calls = planned(scenario(line("ABC", {"B": ROOM}), train("1", "ABC", HOUR), prayer=DAWN))["1"]
    assert calls["A"].departure_s >= SIX + 1800
    assert not calls["B"].stops


def test_the_more_important_train_passes_at_a_meet():
    for vip, other in (("east", "west"), ("west", "east")):
        trains = [
            train(name, route, priority=2.5 if name == vip else 1)
            for name, route in (("east", "ABCD"), ("west", "DCBA"))
        ]
        calls = planned(scenario(line("ABCD", tracks=1), *trains))
        assert not any(calls[vip][at].stops for at in "BC")
        assert journey_s(calls[vip]) < journey_s(calls[other])


def test_long_trains_are_not_planned_to_meet_at_a_short_loop():
    trains = [train(name, route, stock="freight") for name, route in (("east", "ABC"), ("west", "CBA"))]
    assert planned(scenario(line("ABC", tracks=1), *trains))["east"]["A"].departure_s == SIX
    with pytest.raises(NoTimetableError, match="no timetable for east, west"):
        planned(scenario(line("ABC", {"B": {"track_length_m": 400}}, tracks=1), *trains))


@pytest.mark.parametrize(("blocks", "apart_min"), [(1, 22), (4, 7)])
def test_more_blocks_let_trains_follow_closer(blocks, apart_min):
    def pair(minute):
        return on_paper(
            line("AB", blocks=blocks), train("1", "AB", run_min=[20]), train("2", "AB", f"06:{minute:02}", run_min=[20])
        )

    assert journey_s(planned(pair(apart_min))["2"]) == 1200
    with pytest.raises(NoTimetableError):
        planned(pair(apart_min - 1))


def test_trains_do_not_converge_on_a_junction_together():
    track = {
        "stations": [{"id": name, "tracks": 4} for name in "ABJ"],
        "sections": [section("A", "J"), section("B", "J")],
    }
    calls = planned(scenario(track, train("1", "AJ"), train("2", "BJ", HOUR)))
    assert calls["2"]["J"].arrival_s > calls["1"]["J"].arrival_s + 60


def test_fixed_trains_are_obstacles_and_keep_even_times_that_clash():
    obstacles = [fixed(name, ("B", "06:00"), ("A", "06:10")) for name in ("x", "y")]
    calls = planned(on_paper(line("AB", tracks=1), *obstacles, train("1", "AB", ["06:00", "06:12"], run_min=[5])))
    assert [calls[name][at].departure_s - SIX for name, at in (("x", "B"), ("y", "B"), ("1", "A"))] == [0, 0, 720]


def test_a_connection_holds_the_onward_train_and_makes_it_stop():
    link = {"from": "feeder", "to": "onward", "at": "B", "transfer_min": 5}
    calls = planned(scenario(line("ABC"), train("feeder", "CB"), train("onward", "ABC"), connections=[link]))
    assert calls["onward"]["B"].departure_s == calls["feeder"]["B"].arrival_s + 300


def test_no_stop_is_planned_where_the_train_could_not_start_again():
    track = line("ABC", {"B": ROOM}, gradients=[[4.3, 35]], speed_kmh=80)
    track["sections"][1]["gradients"] = [[0, 35], [0.4, 0]]
    assert not planned(scenario(track, train("1", "ABC", stock="freight")))["1"]["B"].stops
    with pytest.raises(NoTimetableError, match="1 reaches no prayer room"):
        planned(scenario(track, train("1", "ABC", stock="freight"), prayer=DAWN))
    with pytest.raises(JobError, match="train 1 stalls in B–C"):
        planned(scenario(track, train("1", "ABC", stock="freight", stops={"B": 1})))


def bystanders():
    return [train(f"other{hour}", "ABC", [f"{hour:02}:00", f"{hour:02}:30"], run_min=[5, 5]) for hour in (3, 4, 9)]


@pytest.mark.parametrize(
    ("trains", "keys", "text"),
    [
        (
            [train("310", "ABC", run_min=[40, 5])],
            {"prayer": DAWN},
            "310 reaches no prayer room between 06:00 and 06:30, and is on its way then: 310 leaves A at 06:00",
        ),
        (
            [train("1", "ABC", run_min=[5, 5]), train("2", "ABC", ["06:01", "06:05"], run_min=[5, 5])],
            {},
            "no timetable for 1, 2 meets all of these: 1 leaves A at 06:00; 2 leaves A between 06:01 and 06:05; "
            "trains keep the headway in A–B",
        ),
        (
            [fixed("x", ("A", "06:00"), ("B", "06:30")), train("1", "ABC", "06:10", run_min=[5, 5])],
            {},
            "no timetable for x, 1 meets all of these: x has fixed times; 1 leaves A at 06:10; "
            "trains keep the headway in A–B",
        ),
        (
            [train("1", "AB", run_min=[30]), train("2", "BC", "06:20", run_min=[5])],
            {"connections": [{"from": "1", "to": "2", "at": "B", "transfer_min": 5}]},
            "no timetable for 1, 2 meets all of these: 1 leaves A at 06:00; 2 leaves B at 06:20; "
            "2 leaves B 5 min after 1 arrives",
        ),
        (
            [train("1", "ABC", run_min=[25, 5]), train("2", "CBA", run_min=[25, 5])],
            {"prayer": DAWN},
            "no timetable for 1, 2 meets all of these: 1 leaves A at 06:00; 2 leaves C at 06:00; 1 stops at a prayer "
            "room between 06:00 and 06:30; 2 stops at a prayer room between 06:00 and 06:30; "
            "B has 1 track(s)",
        ),
    ],
    ids=["prayer", "headway", "fixed train", "connection", "station tracks"],
)
def test_an_infeasible_request_names_just_the_trains_and_rules_in_conflict(trains, keys, text):
    with pytest.raises(NoTimetableError) as caught:
        planned(on_paper(line("ABC", {"B": ROOM | {"tracks": 1}}), *trains, *bystanders(), **keys))
    assert (caught.value.status, str(caught.value)) == ("infeasible", text)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (on_paper(line("AB"), train("1", "AB")), "train 1: give run_min"),
        (scenario(line("AB"), train("1", "AB"), prayer={"method": "tehran"}), "station A: prayer times need its lat"),
    ],
)
def test_what_a_timetable_lacks_is_named(data, cause):
    with pytest.raises(InputError, match=cause):
        formulate(load(data))


def test_a_search_that_ends_on_its_budget_is_repeatable_and_its_bound_is_true():
    problem = formulate(load_scenario(str(CASES / "timetable-30.yaml")))
    first, second = (plan(problem, solve_with_cpsat, Limits(5, seed=3)) for _ in range(2))
    assert first == second
    assert first.status == "feasible"
    assert 16636 <= first.bound_min <= 16673 < first.objective_min  # a timetable of 16673 min is known


def test_a_search_that_is_cut_short_still_gives_a_valid_timetable():
    problem, reports = formulate(load_scenario(str(CASES / "timetable-30.yaml"))), []
    limits = Limits(600, wall_left_s=lambda: 0 if any("gap" in text for text in reports) else 9)
    found = plan(problem, solve_with_cpsat, limits, reports.append)
    assert (found.status, found.repeatable, list(broken_rules(problem, found.schedule))) == ("feasible", False, [])
