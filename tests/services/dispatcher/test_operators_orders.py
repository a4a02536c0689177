"""What an operator has ordered is known, so the dispatcher's forecast has it at once."""

import pytest

from railtwin.messages.models import Emergency, Forecasts, LiveDisturbance, Phase
from railtwin.runtime import snapshot
from railtwin.runtime.core import Core, Inbox
from railtwin.units import KMH
from railtwin_dispatcher.core import Dispatcher
from railway import SIX, line, scenario, sending, simulate, timed

AT_ONCE_S = 10


def one_train():
    #  A ════ B ════ C ════ D      it passes B and stops at C
    return scenario(
        line("ABCD", length_km=10, blocks=2), timed("1", ("A", 0), ("B", 8), ("C", 15, 17), ("D", 25), stock="coach")
    )


def ordered(data, *orders, **cores):
    return simulate(data, **{"dispatcher": Dispatcher, "console": sending(*orders)} | cores)


def order(after_s, kind, **fields):
    return LiveDisturbance(time_s=SIX + after_s, kind=kind, **fields)


def emergency(after_s, action, *trains):
    return Emergency(time_s=SIX + after_s, action=action, train=trains)


def forecasts(run, name, from_s=0, until_s=1e9):
    heard = [batch for batch in run.heard[Forecasts] if SIX + from_s <= batch.time_s <= SIX + until_s]
    return [forecast for batch in heard for forecast in batch.trains if forecast.train == name]


def forecast_upon(run, name, after_s):
    found = forecasts(run, name, after_s, after_s + AT_ONCE_S)
    assert found, "the order brought no forecast"
    return found[-1]


ORDERS = {
    "hold ahead": (order(70, "hold", train="1", at="C", duration_s=1200), "1 is held at C"),
    "hold where it would pass": (order(70, "hold", train="1", duration_s=1200), "1 is held at B"),
    "hold as it stands": (order(970, "hold", train="1", duration_s=1200), "1 is held at C"),
    "slow": (order(70, "slow", train="1", duration_s=900), "1 loses 15 min in A–B"),
    "slow ahead": (order(70, "slow", train="1", section=("D", "C"), duration_s=600), "1 loses 10 min in C–D"),
    "traction": (order(10, "traction", train="1", share=0.08), "1 has 8% of its traction"),
    "no traction": (order(970, "traction", train="1", share=0, duration_s=900), "1 has 0% of its traction"),
    "limit": (order(70, "limit", section=("C", "D"), limit_ms=30 * KMH), "C–D is limited to 30 km/h"),
    "close": (order(70, "close", section=("C", "D"), duration_s=1800), "C–D is closed"),
}


@pytest.mark.parametrize(("given", "cause"), ORDERS.values(), ids=ORDERS)
def test_an_order_is_in_the_forecast_at_once_and_the_forecast_comes_true(given, cause):
    run = ordered(one_train(), given)
    first = forecast_upon(run, "1", given.time_s - SIX)
    assert first.cause == cause
    assert run.delay("1", "D") > 300
    for forecast in (first, *forecasts(run, "1", given.time_s - SIX + AT_ONCE_S)):
        assert forecast.delay_s == pytest.approx(run.delay("1", "D"), rel=0.15 if given.kind == "limit" else 0.08)


def test_a_hold_at_a_second_call_at_a_station_owes_nothing_to_one_at_the_first():
    calls = ("A", 0), ("B", 8, 10), ("C", 18, 24), ("B", 32, 34), ("A", 42)
    data = scenario(line("ABC", length_km=10, blocks=2), timed("1", *calls, stock="coach"))
    run = ordered(
        data, *(order(after_s, "hold", train="1", at="B", duration_s=s) for after_s, s in [(70, 60), (1500, 600)])
    )
    at_b = [event for event in run.events if event[1] == "B"]
    held_s = [left_s - max(due_s, came_s + 120) for _, _, _, came_s, due_s, left_s, *_ in at_b]
    assert held_s == pytest.approx([60, 600], abs=10)
    assert forecast_upon(run, "1", 1500).departure_s[0] == pytest.approx(at_b[1][5], abs=30)


def test_a_second_hold_adds_to_the_first():
    run = ordered(one_train(), *(order(after_s, "hold", train="1", at="C", duration_s=600) for after_s in (70, 1300)))
    assert forecast_upon(run, "1", 1300).departure_s[0] == pytest.approx(run.departure("1", "C"), abs=10)
    assert run.departure("1", "C") == pytest.approx(SIX + 1020 + 1200, abs=10)


@pytest.mark.parametrize(
    ("given", "ended"),
    [
        (order(70, "hold", train="1", at="C", duration_s=7200), order(2410, "lift", train="1")),
        (order(70, "close", section=("C", "D")), order(2410, "lift", section=("C", "D"))),
        (emergency(970, "stop"), emergency(2410, "release")),
        (emergency(1200, "stop", "1"), emergency(2410, "release", "1")),
    ],
    ids=["hold", "closure", "stop in a station", "stop on the line"],
)
def test_a_train_that_is_let_go_is_not_expected_to_stay_as_long_again(given, ended):
    run = ordered(one_train(), given, ended)
    assert forecast_upon(run, "1", 2410).delay_s == pytest.approx(run.delay("1", "D"), abs=45)


def metro(count=6, **keys):
    names = "ABCDEFG"
    calls = [
        [(at, 3 * train + 2.5 * n, 3 * train + 2.5 * n + 0.5) for n, at in enumerate(names)] for train in range(count)
    ]
    trains = [timed(str(number), *own, stock="coach") for number, own in enumerate(calls, 1)]
    return scenario(line(names, length_km=1.5, blocks=2), *trains, **keys)


@pytest.mark.parametrize("trains", [(), ("1",)], ids=["all trains", "the one in front"])
def test_nobody_runs_faster_during_an_emergency_stop(trains):
    data = one_train()
    data["trains"].append(timed("2", ("A", 5), ("B", 14), ("C", 23), ("D", 33), stock="coach"))
    run = ordered(data, emergency(400, "stop", *trains), emergency(1300, "release"))
    hurried_s = [made["time_s"] - SIX for made in run.summary["decisions"] if made["action"] == "speed_up"]
    assert hurried_s
    assert min(hurried_s) >= 1300
    during = [forecast_upon(run, "1", 400), *forecasts(run, "1", 400, 1299)]
    assert {(forecast.delay_s, forecast.cause) for forecast in during} == {(None, "1 was stopped in an emergency")}


def test_a_short_emergency_stop_costs_no_connection():
    trains = timed("in", ("A", 0), ("B", 8), stock="coach"), timed("out", ("B", 14), ("C", 22), stock="coach")
    link = {"from": "in", "to": "out", "at": "B", "transfer_min": 3, "cost": 5}
    data = scenario(line("ABC", length_km=10), *trains, connections=[link])
    run = ordered(data, emergency(100, "stop", "in"), emergency(160, "release"))
    assert "drop_connection" not in [made["action"] for made in run.summary["decisions"]]
    assert run.summary["missed_connections"] == 0


@pytest.mark.parametrize(
    ("orders", "unannounced", "cause"),
    [
        ([order(70, "hold", train="1", at="E", duration_s=1500)], [], "1 is held at E"),
        ([], [{"train": "1", "at": "E", "hold_min": 25}], "1 is held at E"),
        ([order(70, "close", section=("E", "F")), order(2100, "lift", section=("E", "F"))], [], "E–F is closed"),
    ],
    ids=["an ordered hold", "an unannounced hold", "a closure"],
)
def test_the_first_train_in_a_queue_owes_its_delay_to_none_behind_it(orders, unannounced, cause):
    run = ordered(metro(disturbances=unannounced), *orders)
    told = {(forecast.cause, forecast.through) for forecast in forecasts(run, "1")}
    assert told == {(cause, ())}


def test_the_trains_in_a_queue_are_not_taken_to_be_held():
    run = ordered(metro(10), order(70, "close", section=("E", "F"), duration_s=2400))
    assert {forecast.cause for batch in run.heard[Forecasts] for forecast in batch.trains} == {"E–F is closed"}


class Restarting(Core):
    """A dispatcher that dies ten minutes into the run, and is told a recap."""

    name, phase, reads = "dispatcher", Phase.PLAN, tuple(dict.fromkeys((*Dispatcher.reads, *snapshot.READS)))

    def __init__(self, fleet):
        self._fleet, self._core, self._snapshot = fleet, Dispatcher(fleet), snapshot.Snapshot(fleet)

    def step(self, now_s, inbox):
        for model in snapshot.READS:
            for message in inbox.of(model):
                self._snapshot.note(message)
        if now_s == SIX + 595:
            self._core, recap, inbox = Dispatcher(self._fleet), self._snapshot.recap(now_s), Inbox()
            self._core.resume(recap)
            for standing in (recap.timetable, recap.restrictions, recap.authorities):
                inbox.add(standing)
        return self._core.step(now_s, inbox)


def test_a_dispatcher_that_restarts_still_knows_the_orders():
    orders = order(70, "hold", train="1", at="C", duration_s=1200), order(80, "slow", train="1", duration_s=60)
    run = ordered(one_train(), *orders, dispatcher=Restarting)
    assert forecast_upon(run, "1", 595).delay_s == pytest.approx(run.delay("1", "D"), abs=45)
