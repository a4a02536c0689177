"""What the console makes of the bus, and whom it lets at the controls."""

import math
from types import SimpleNamespace

import pytest

from railtwin.errors import InputError
from railtwin.messages.models import Aspects, Authorities, Health, Positions, Profiles, Restrictions, Run, Tick
from railtwin.runtime.core import Inbox
from railtwin.units import KMH
from railtwin_console.access import refusal
from railtwin_console.controls import request
from railtwin_console.follower import Follower
from railtwin_console.listening import Listening
from railtwin_timetabler.service import unplanned_timetabler
from railway import SIX, fleet_of, line, scenario, train

#  A ──── B ──── C ──── D, 5 km apart
FLEET = fleet_of(scenario(line("ABCD"), train("1", "ABCD"), train("2", "DCBA")))


def position(name, time_s, head_m, speed_ms=20.0, state="running", run="r", **columns):
    batch = {"train": (name,), "head_m": [head_m], "speed_ms": [speed_ms], "state": [state]}
    return Positions(run=run, sender=f"train:{name}", time_s=SIX + time_s, **batch, **columns)


def announcement(run="r", state="running", time_s=0, **keys):
    return Run(run=run, time_s=SIX + time_s, state=state, **keys)


def following(*messages):
    follower = Follower(FLEET)
    (timetable,) = unplanned_timetabler(FLEET).step(SIX, Inbox())
    for message in (announcement(), timetable.model_copy(update={"run": "r"}), *messages):
        follower.hear(message, 0)
    return follower


def heads(follower):
    return {FLEET.ids[item["row"]]: item["head_m"] for item in follower.picture.frame(0, None, 0)["trains"]}


def test_senders_are_merged_by_train_and_an_overtaken_position_is_ignored():
    both = {"train": ("1", "2"), "head_m": [1.0, 260.0], "speed_ms": [1.0, 1.0], "state": ["running"] * 2}
    follower = following(position("1", 9, 300.0, drawn_j=[7.2e6]), position("2", 5, 200.0))
    assert heads(follower) == {"1": 300, "2": 200}
    follower.hear(Positions(run="r", time_s=SIX + 8, **both), 0)
    assert heads(follower) == {"1": 300, "2": 260}
    one, other = follower.picture.frame(0, None, 0)["trains"]
    assert (one["energy_kwh"], math.isnan(other["energy_kwh"])) == (2, True)


def test_a_page_gets_only_the_signals_that_changed():
    def aspects(*colours):
        return Aspects(run="r", time_s=SIX, signal=("A>B:1", "B>C:1"), aspect=colours, reason=("", ""))

    picture = following(aspects("red", "red")).picture
    seen = picture.journal.revision
    picture.hear(aspects("green", "red"), 0)
    assert [(key, value["aspect"]) for _, key, value in picture.frame(seen, None, 0)["news"]] == [("A>B:1", "green")]


def test_a_console_that_comes_late_invents_no_delay():
    due_s = following().picture.traffic.calls.of(0)["planned_arrival_s"][2] - SIX
    (punctual,) = following(position("1", due_s - 30, 9300.0)).picture.frame(0, None, 0)["trains"]
    (late,) = following(position("1", due_s + 100, 9300.0)).picture.frame(0, None, 0)["trains"]
    assert (punctual["delay_s"], late["delay_s"]) == (0, 100)


@pytest.mark.parametrize(
    ("messages", "expected"),
    [
        ([position("2", 1, 150.0, run="next"), announcement("next")], {"2": 150}),
        ([announcement("old", "failed"), position("2", 1, 150.0, run="old")], {"1": 300}),
        ([announcement(time_s=9, paused=True)], {"1": 300}),
        ([announcement(state="finished", time_s=9), announcement(), position("1", 1, 140.0)], {"1": 140}),
    ],
    ids=["a new run, heard before it is announced", "the will of an old clock", "a pause", "a replay"],
)
def test_the_picture_is_of_one_run(messages, expected):
    assert heads(following(position("1", 9, 300.0), *messages)) == expected


def test_the_will_of_a_replaced_instance_does_not_mark_the_service_as_gone():
    def health(instance, state, run):
        return Health(time_s=0, run=run, sender="atc", instance=instance, state=state, phase="react", scenario="")

    follower = following(health("new", "running", "r"), health("old", "gone", ""))
    assert follower.picture.services(0)[0]["state"] == "running"
    follower.hear(health("new", "gone", ""), 0)
    assert follower.picture.services(0)[0]["state"] == "gone"


def test_the_speed_chart_brakes_to_the_end_of_the_authority_and_keeps_a_restriction():
    limit = {"section": ("B", "C"), "limit_ms": 10}
    plan = {"train": "1", "source": "optimal", "at_m": [130, 5130], "speed_ms": [20, 0], "due_s": [0, 500]}
    follower = following(
        Profiles(run="r", time_s=SIX, plans=(plan,)),
        position("1", 199, 3980.0),
        position("1", 200, 4000.0),
        Authorities(run="r", time_s=SIX, train=("1",), end_m=[6000.0], track=(1,), reason=("",)),
        Restrictions(run="r", time_s=SIX, restrictions=(limit,)),
    )
    chart = follower.picture.frame(0, 0, 0)["chosen"]["chart"]
    assert [5000, round(100 * KMH, 2)] in chart["limit"]
    assert [5000, 10] in chart["limit"]
    assert (chart["profile"], chart["actual"]) == ([[130, 20], [5130, 0]], [[3980, 20], [4000, 20]])
    assert chart["braking"][-1] == [6000, 0]
    braking_m = [(at_m, speed_ms) for at_m, speed_ms in chart["braking"] if 4500 < at_m < 5000]
    expected = [math.sqrt(10**2 + 2 * 0.9 * 0.6 * (5000 - at_m)) for at_m, _ in braking_m]
    assert [speed_ms for _, speed_ms in braking_m] == pytest.approx(expected, abs=0.01)


def test_a_request_carries_the_run_and_the_latest_time():
    picture = following(position("1", 9, 300.0)).picture
    hold = request("disturbance", {"run": "r", "kind": "hold", "train": "1", "duration_s": 60}, picture, FLEET.scenario)
    assert (hold.run, hold.time_s, hold.duration_s) == ("r", SIX + 9, 60)


@pytest.mark.parametrize(
    ("kind", "fields", "cause"),
    [
        ("control", {"action": "pause", "run": "old"}, "another run has begun"),
        ("control", {"action": "speed", "speed": -1}, "speed: Input should be greater than 0"),
        ("emergency", {"action": "stop", "train": ["9"]}, "there is no train '9'"),
        ("disturbance", {"kind": "close", "section": ["A", "C"]}, "there is no section A–C"),
        ("disturbance", {"kind": "hold", "train": "1"}, "'hold' needs duration_s"),
        ("disturbance", {"kind": "hold", "train": "1", "at": "A", "duration_s": 1}, "not going to leave 'A'"),
        ("disturbance", {"kind": "hold", "train": "2", "duration_s": 1}, "train 2 has arrived"),
        ("emergency", {"action": "stop", "train": ["2"]}, "train 2 has arrived"),
        ("disturbance", {"kind": "limit", "section": ["B", "A"], "limit_ms": 400 * KMH}, "400 km/h is no .* 100 km/h"),
        ("disturbance", {"kind": "limit", "section": ["A", "B"], "limit_ms": 100 / 3.6}, "no restriction on A–B"),
        ("disturbance", {"kind": "close", "section": ["A", "B"], "duration_s": 0}, "no time"),
        ("disturbance", {"kind": "traction", "train": "1", "share": 1}, "no cut"),
        ("authority", {}, "a request is one of"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(kind, fields, cause):
    picture = following(position("1", 99, 3000.0), position("2", 99, 15130.0, 0.0, "arrived")).picture
    with pytest.raises(InputError, match=cause):
        request(kind, {"run": "r"} | fields, picture, FLEET.scenario)


def test_an_order_for_track_that_a_train_has_passed_or_been_given_is_refused():
    def ask(end_m, **fields):
        authority = Authorities(run="r", time_s=SIX, train=("1",), end_m=[end_m], track=(1,), reason=("",))
        picture = following(position("1", 400, 7000.0), authority).picture
        return request("disturbance", {"run": "r", "train": "1", "duration_s": 60} | fields, picture, FLEET.scenario)

    assert ask(10_100.0, kind="hold", at="C").at == "C"
    assert ask(10_100.0, kind="slow", section=["C", "B"]).kind == "slow"
    for fields, cause in (
        ({"kind": "hold", "at": "C"}, "has its route from 'C' already"),
        ({"kind": "hold"}, "no station left"),
        ({"kind": "slow", "section": ["A", "B"]}, "not going to run on A–B"),
    ):
        with pytest.raises(InputError, match=cause):
            ask(14_000.0, **fields)


def test_a_restriction_must_be_below_what_the_sections_trains_can_do():
    fleet = fleet_of(scenario(line("ABC"), train("1", "AB", stock="freight")))
    follower = Follower(fleet)
    follower.hear(announcement(), 0)

    def limit(section, kmh):
        fields = {"run": "r", "kind": "limit", "section": list(section), "limit_ms": kmh * KMH}
        return request("disturbance", fields, follower.picture, fleet.scenario)

    assert limit("AB", 79).limit_ms == 79 * KMH
    with pytest.raises(InputError, match="no train may exceed 80 km/h"):
        limit("AB", 90)
    with pytest.raises(InputError, match="no train runs on B–C"):
        limit("BC", 40)


def test_a_paced_run_cannot_be_asked_to_go_flat_out():
    picture = following(announcement(paced=True, speed=1)).picture
    with pytest.raises(InputError, match="cannot go flat out"):
        request("control", {"run": "r", "action": "speed"}, picture, FLEET.scenario)


def test_the_speed_shown_is_the_one_achieved_and_a_pause_does_not_count():
    follower = following(announcement(speed=300))

    def achieved(from_s, wall_s, speed, seconds):
        for tick in range(1, speed * seconds + 1):
            follower.hear(Tick(run="r", time_s=SIX + from_s + tick, phase="move"), wall_s + tick / speed)
        return follower.picture.frame(0, None, wall_s + seconds)["achieved_speed"]

    assert achieved(0, 0, 40, 1) is None
    assert achieved(40, 1, 40, 9) == pytest.approx(40)
    assert achieved(400, 10, 20, 11) == pytest.approx(20)
    follower.hear(announcement(time_s=620, speed=300, paused=True), 21)
    follower.hear(announcement(time_s=620, speed=300), 25)
    assert achieved(620, 25, 20, 4) == pytest.approx(20)


@pytest.mark.parametrize(
    "run", [announcement(members={"atc": "x"}, external=("atc:1",)), announcement(state="waiting", external=("atc:1",))]
)
def test_a_sender_that_the_run_does_not_name_has_no_part_in_it_and_is_forgotten(run):
    healths = [
        Health(time_s=0, sender=name, instance="x", state="running") for name in ("atc", "atc:1", "atc:31", "clock")
    ]
    picture = following(run, *healths).picture
    assert [service["name"] for service in picture.services(1) if service["stranger"]] == ["atc:31"]
    assert [service["name"] for service in picture.services(100)] == ["atc", "atc:1", "clock"]


@pytest.mark.parametrize(
    ("headers", "token", "looking", "controlling"),
    [
        ({"host": "localhost:1", "origin": "http://localhost:1"}, None, None, None),
        ({"host": "[::1]:1"}, None, None, None),
        ({"host": "localhost:1", "origin": "http://localhost:2"}, None, None, 403),
        ({"host": "localhost:1", "origin": "null"}, None, None, 403),
        ({"host": "localhost:1", "sec-fetch-site": "same-site"}, None, None, 403),
        ({"host": "other.example:1", "origin": "http://other.example:1"}, None, 403, 403),
        ({"host": "depot:1"}, "key", None, 401),
        ({"host": "depot:1", "authorization": "Bearer کلید"}, "key", None, 401),
        ({"host": "depot:1", "authorization": "Bearer key"}, "key", None, None),
        ({"host": "depot:1", "authorization": "Bearer key", "origin": "http://other.example"}, "key", None, 403),
    ],
)
def test_who_may_look_and_who_may_control(headers, token, looking, controlling):
    assert [(refusal(headers, control, token) or [None])[0] for control in (False, True)] == [looking, controlling]


def test_beyond_loopback_there_is_always_a_token_and_a_chosen_one_is_not_printed():
    def admission(host, token=None):
        return Listening(host, 1, token).admission(SimpleNamespace(getsockname=lambda: (host, 1)))

    token, url = admission("0.0.0.0", "")
    assert (len(token) > 20, url) == (True, f"http://127.0.0.1:1/#token={token}")
    assert admission("0.0.0.0", "key") == ("key", "http://127.0.0.1:1/")
    assert admission("::1") == (None, "http://[::1]:1/")
