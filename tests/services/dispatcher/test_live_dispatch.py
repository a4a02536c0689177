"""The dispatcher in the closed loop."""

from collections import Counter

import pytest

from railtwin.messages.models import Forecasts, Orders, Refusal, Targets
from railtwin.operations.fleet import Fleet
from railtwin_dispatcher.core import Dispatcher
from railtwin_planner.service import speed_planner
from railtwin_timetabler.service import planning_timetabler
from railway import SIX, line, scenario, simulate, timed, train
from random_railway import random_scenario


def dispatched(data, cores=None, **settings):
    return simulate(data | {"dispatch": settings}, dispatcher=Dispatcher, **(cores or {}))


def actions(run, *leaving_out):
    decisions = run.summary["decisions"]
    return [(d["action"], *d["trains"], d["place"]) for d in decisions if d["action"] not in ("speed_up", *leaving_out)]


def held(name, at, minutes):
    return {"train": name, "at": at, "hold_min": minutes}


def coach(name, *calls):
    return timed(name, *calls, stock="coach")


def late_at_the_start(minutes=4):
    return scenario(
        line("ABCD", length_km=10),
        coach("1", ("A", 0), ("B", 9), ("C", 17), ("D", 26)),
        disturbances=[held("1", "A", minutes)],
    )


def test_a_railway_on_time_is_left_alone():
    run = dispatched(late_at_the_start() | {"disturbances": []})
    assert (run.summary["decisions"], run.heard[Targets], run.heard[Orders]) == ([], [], [])
    assert {forecast.trains for forecast in run.heard[Forecasts]} == {()}


@pytest.mark.parametrize("cores", [{}, {"planner": speed_planner}], ids=["steady", "planner"])
def test_lost_time_is_made_up_evenly_and_under_none_it_is_kept(cores):
    run, kept = (dispatched(late_at_the_start(3), cores, strategy=strategy) for strategy in ("combined", "none"))
    assert kept.delay("1", "D") == pytest.approx(180, abs=25)
    assert run.delay("1", "D") < 30 < run.delay("1", "C") < run.delay("1", "B") < 160


def test_the_forecast_comes_true_and_names_the_cause():
    trains = coach("1", ("A", 0), ("B", 8), ("C", 16)), coach("2", ("C", 18), ("B", 26), ("A", 34))
    track = line("ABC", {"B": {"tracks": 1}}, length_km=10, tracks=1)
    run = dispatched(scenario(track, *trains, disturbances=[held("1", "A", 8)]))
    second = next(f for f in run.heard[Forecasts] if f.time_s > SIX + 600).trains[1]
    assert (second.train, second.cause, second.through) == ("2", "1 is held at A", ("1",))
    assert second.arrival_s[-1] == pytest.approx(run.arrival("2", "A"), abs=60)


def test_a_long_hold_stays_the_cause_when_a_small_loss_lies_ahead():
    disturbances = [held("1", "A", 30), {"section": ["C", "D"], "speed_kmh": 55}]
    run = dispatched(late_at_the_start() | {"disturbances": disturbances})
    after = [forecast for forecast in run.heard[Forecasts] if SIX + 1800 < forecast.time_s < SIX + 2400]
    assert {forecast.trains[0].cause for forecast in after} == {"1 is held at A"}


def test_the_dispatcher_cannot_see_the_scenarios_disturbances():
    def blind(fleet):
        return Dispatcher(Fleet(fleet.scenario.model_copy(update={"disturbances": ()})))

    disturbances = [held("1", "A", 3), {"section": ["C", "D"], "from": "06:15", "until": "06:25", "closed": True}]
    disturbances += [{"section": ["B", "C"], "from": "06:08", "until": "06:12", "speed_kmh": 40}]
    data = late_at_the_start() | {"disturbances": disturbances}
    run = dispatched(data)
    assert str(run.events) == str(simulate(data, dispatcher=blind).events)
    first_heard = {}
    for forecast in run.heard[Forecasts]:
        first_heard |= {t.cause: forecast.time_s - SIX for t in forecast.trains if t.cause not in first_heard}
    assert 900 <= first_heard["C–D is closed"] < 1020
    assert first_heard.get("B–C is limited to 40 km/h", 480) >= 480


@pytest.mark.parametrize(
    "disturbance",
    [{"section": ["B", "C"], "extra_min": 8}, {"from": "06:06", "until": "06:25", "traction_percent": 3}],
    ids=["slow run", "lost traction"],
)
def test_an_unannounced_loss_is_noticed_before_the_next_station(disturbance):
    data = late_at_the_start() | {"disturbances": [{"train": "1"} | disturbance]}
    data["sections"][1]["gradients"] = [[0, 4]]
    run = dispatched(data)
    noticed_s = min(f.time_s for f in run.heard[Forecasts] if f.trains and "running slowly in B–C" in f.trains[0].cause)
    assert noticed_s < run.arrival("1", "C") - 120


def connection(hold_min, cost):
    trains = coach("in", ("A", 0), ("B", 8)), coach("out", ("B", 12), ("C", 20))
    link = {"from": "in", "to": "out", "at": "B", "transfer_min": 3, "cost": cost}
    slow = {"train": "in", "section": ["A", "B"], "extra_min": hold_min}
    return scenario(line("ABC", length_km=10), *trains, connections=[link], disturbances=[slow])


def test_a_connection_is_held_for_its_whole_transfer_time():
    run = dispatched(connection(6, cost=50))
    assert 180 <= run.departure("out", "B") - run.arrival("in", "B") < 190
    assert actions(run) == [("hold_connection", "out", "in", "B")]
    assert (run.summary["missed_connections"], simulate(connection(6, 50)).summary["missed_connections"]) == (0, 1)


def test_a_connection_that_is_not_worth_the_wait_is_dropped_unless_the_strategy_forbids():
    run = dispatched(connection(25, cost=2))
    assert actions(run)[-1] == ("drop_connection", "out", "in", "B")
    assert run.delay("out", "C") < 30
    assert dispatched(connection(25, cost=2), strategy="speed").summary["missed_connections"] == 0


def test_nobody_waits_for_a_feeder_that_has_stalled():
    data = connection(0, cost=50) | {"disturbances": [{"train": "in", "from": "06:00", "traction_percent": 0}]}
    run = dispatched(data, strategy="none")
    assert run.delay("out", "C") < 30
    assert [alarm["kind"] for alarm in run.summary["alarms"]] == ["stall"]


def test_advice_changes_nothing():
    run = dispatched(connection(6, cost=50), advisory=True)
    assert str(run.events) == str(simulate(connection(6, cost=50)).events)
    assert [d["advisory"] for d in run.summary["decisions"] if d["action"] == "hold_connection"] == [True]


def express_behind_a_late_freight():
    freight = timed("freight", ("A", 0), ("B", 10), ("C", 26), ("D", 43), stock="freight")
    express = coach("express", ("A", 29), ("B", 35), ("C", 43), ("D", 52)) | {"priority": 3}
    track = line("ABCD", {"B": {"tracks": 3}}, length_km=18, speed_kmh=160, blocks=3)
    track["sections"][0]["length_km"] = 9
    return scenario(track, freight, express, disturbances=[held("freight", "A", 22)])


def test_an_express_overtakes_a_late_freight():
    run, unguided = dispatched(express_behind_a_late_freight()), simulate(express_behind_a_late_freight())
    assert actions(run) == [("overtake", "freight", "express", "B")]
    assert run.departure("express", "B") < run.departure("freight", "B")
    assert run.summary["cost"] < 0.8 * unguided.summary["cost"]
    assert "freight is held at A" in run.summary["decisions"][-1]["reason"]


def test_a_meet_moves_when_one_train_is_late():
    #  A ──── B ──── C ──── D ──── E      single track; they are planned to meet at C
    east = coach("east", ("A", 0), ("B", 8), ("C", 16, 18), ("D", 26), ("E", 34))
    west = coach("west", ("E", 0), ("D", 8), ("C", 16, 18), ("B", 26), ("A", 34))
    slow = {"train": "east", "section": ["A", "B"], "extra_min": 18}
    data = scenario(line("ABCDE", length_km=10, tracks=1), east, west, disturbances=[slow])
    run, kept = dispatched(data), dispatched(data, strategy="none")
    assert [(action, place) for action, *_, place in actions(run)] == [("move_meet", "B")]
    assert run.delay("west", "A") < 200 < 900 < kept.delay("west", "A")
    assert kept.departure("west", "C") > kept.arrival("east", "C") - 60


def prayer_stops(window, hold, depart="06:00"):
    rooms = {name: {"prayer_room": True} for name in "BCD"}
    prayer = {"windows": [window], "stop_min": 10, "origin_min": 20, "destination_min": 20}
    data = scenario(line("ABCDE", rooms, length_km=25), train("1", "ABCDE", depart), prayer=prayer, disturbances=[hold])
    cores = {"timetabler": planning_timetabler}
    return dispatched(data, cores), simulate(data, **cores)


def stops(run):
    return [at for at in "BCD" if run.departure("1", at) - run.arrival("1", at) >= 600]


@pytest.mark.parametrize(
    ("window", "disturbance", "action", "planned", "made"),
    [
        (["06:25", "06:42"], {"section": ["A", "B"], "extra_min": 12}, "move_prayer_stop", ["C"], ["B"]),
        (["06:30", "07:30"], {"section": ["A", "B"], "extra_min": 15}, "add_prayer_stop", [], ["D"]),
        (["05:50", "06:25"], {"at": "A", "hold_min": 15}, "prayer_stop", ["B"], []),
    ],
    ids=["move", "add", "drop"],
)
def test_a_delay_costs_no_prayer(own_cache, window, disturbance, action, planned, made):
    run, unguided = prayer_stops(window, {"train": "1"} | disturbance)
    assert (stops(unguided), unguided.summary["missed_prayers"]) == (planned, int(bool(made)))
    assert (len(stops(run)), run.summary["missed_prayers"]) == (len(made), 0)
    assert set(stops(run)).isdisjoint(planned)
    assert [found.endswith(action) for found, *_ in actions(run)] == [True]


@pytest.mark.parametrize("seed", range(24))
def test_a_random_railway_stays_safe_and_live_and_no_decision_flaps(seed):
    data = random_scenario(seed) | {"signalling": ("fixed", "fuzzy", "moving")[seed % 3]}
    run = dispatched(data, strategy="none" if seed % 4 == 3 else "combined")
    assert run.is_clean, run.summary["alarms"]
    assert all(d["text"] and d["reason"] for d in run.summary["decisions"])
    turns, latest = Counter(), {}
    for order in (order for orders in run.heard[Orders] for order in orders.orders):
        pair = frozenset([(order.train, order.call), (order.after, order.after_call)])
        turns[pair] += latest.setdefault(pair, order) != order
        latest[pair] = order
    assert max(turns.values(), default=0) <= 1 + bool(run.heard[Refusal])
