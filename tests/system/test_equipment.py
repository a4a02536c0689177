"""Devices in place of services."""

import ast
import json
import subprocess
import sys
from contextlib import ExitStack

import pytest

from live_twin import live
from railtwin.messages.equipment import RouteRequests
from railtwin.messages.models import Aspects, Authorities, Phase, Positions
from railtwin.messages.selection import only
from railtwin.runtime.core import Core
from railtwin.runtime.roster import Roster
from railtwin_wayside.core import Wayside
from railway import SIX, line, save, scenario, simulate, timed, train
from servers import RAILTWIN, ROOT, running, summary_in, wait_for

EXAMPLES = {"atc": "onboard_unit.py", "train": "train.py", "wayside": "interlocking.py"}


def device(role, port, name="310", folder=ROOT / "examples"):
    return running([sys.executable, folder / EXAMPLES[role], f"mqtt://127.0.0.1:{port}", *[name] * (role != "wayside")])


@pytest.mark.parametrize("name", EXAMPLES.values())
def test_an_example_needs_paho_alone(name):
    nodes = ast.walk(ast.parse((ROOT / "examples" / name).read_text("utf-8")))
    imports = [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    roots = {(getattr(node, "module", None) or node.names[0].name).split(".")[0] for node in imports}
    assert roots - sys.stdlib_module_names == {"paho"}


def test_the_three_examples_replace_their_services_through_a_whole_run(tmp_path):
    #  A ──── B ──── C      310 has a real unit, 311 is a real train, and 312 is all simulated
    track = line("ABC", {"B": {"tracks": 3}}, length_km=2, tracks=1, speed_limits=[[0.9, 50], [1.1, 100]])
    trains = train("310", "ABC", stops={"B": 0.5}), train("311", "CBA"), train("312", "ABC", "06:01")
    external = (f"--external={name}" for name in ("atc:310", "train:311", "wayside"))
    options = "--speed", 40, "--out", tmp_path, "--without", "timetabler", *external
    with ExitStack() as stack:
        process, _, onlooker = stack.enter_context(
            live(tmp_path, save(scenario(track, *trains), tmp_path), *options, moving=False)
        )
        wait_for(lambda: onlooker.last("run").get("waiting") == ["atc:310", "train:311", "wayside"])
        for role, name in (("atc", "310"), ("train", "311"), ("wayside", "")):
            stack.enter_context(device(role, onlooker.client.port, name))
        assert process.wait(200) == 0, (tmp_path / "output").read_text("utf-8")[-3000:]
    assert (summary_in(tmp_path)["arrived"], summary_in(tmp_path)["alarms"]) == (3, [])
    assert "waiting for" in (tmp_path / "output").read_text("utf-8")
    spoken = {
        (batch["sender"], name)
        for kind in ("command", "position")
        for batch in onlooker.heard(kind)
        for name in batch["train"]
    }
    assert spoken == {
        ("atc:310", "310"),
        ("atc", "311"),
        ("atc", "312"),
        ("train:311", "311"),
        ("train", "310"),
        ("train", "312"),
    }
    sent = b"".join(onlooker.payloads("railtwin/live/to/atc:310/"))
    assert (b'"310"' in sent, b'"311"' in sent, b'"312"' in sent) == (True, False, False)


def test_the_example_unit_slows_for_a_loop_and_the_example_train_is_formed_from_its_stock(tmp_path):
    #  A ────╤─ B 1 ─╤──── C      310 has a real unit and ends in the loop, where it becomes the real train 311
    #        ╰─ B 2 ─╯ 25 km/h
    track = line("ABC", {"B": {"layout": "passing_loop", "turnout_kmh": 25}}, length_km=2, tracks=1)
    out = timed("310", ("A", 0), ("B", 4), stock="coach") | {"forms": "311", "turnaround_min": 1}
    out["calls"][1]["track"] = 2
    path = save(scenario(track, out, timed("311", ("B", 5), ("A", 9), stock="coach")), tmp_path)
    options = "--speed", 25, "--out", tmp_path, "--without", "timetabler", "--external=atc:310", "--external=train:311"
    with ExitStack() as stack:
        process, _, onlooker = stack.enter_context(live(tmp_path, path, *options, moving=False))
        wait_for(lambda: onlooker.last("run").get("waiting") == ["atc:310", "train:311"])
        for role, name in (("atc", "310"), ("train", "311")):
            stack.enter_context(device(role, onlooker.client.port, name))
        assert process.wait(200) == 0, (tmp_path / "output").read_text("utf-8")[-3000:]
    assert (summary_in(tmp_path)["arrived"], summary_in(tmp_path)["alarms"]) == (2, [])
    reports = {name: [p for p in onlooker.heard("position") if p["train"] == [name]] for name in ("310", "311")}
    assert 15 < 3.6 * max(p["speed_ms"][0] for p in reports["310"] if p["head_m"][0] > 1625) <= 25
    arrival_s = next(p["time_s"] for p in reports["310"] if p["state"] == ["arrived"])
    assert arrival_s < reports["311"][0]["time_s"] < arrival_s + 20
    assert next(p["time_s"] for p in reports["311"] if p["speed_ms"][0]) >= arrival_s + 55


def test_a_bare_mqtt_client_can_be_the_timetabler_the_dispatcher_the_planner_and_a_signal_box(tmp_path):
    names = "timetabler", "dispatcher", "planner", "wayside:B-C"
    path, options = (
        save(scenario(line("ABC", length_km=1.5), train("1", "ABC")), tmp_path),
        ("--speed", 50, "--out", tmp_path),
    )
    with live(tmp_path, path, *options, *(f"--external={name}" for name in names), moving=False) as (
        process,
        _,
        onlooker,
    ):

        def say(sender, kind, **fields):
            header = {"run": onlooker.last("run").get("run", ""), "time_s": onlooker.last("tick").get("time_s", 0)}
            onlooker.client.publish(f"railtwin/live/{kind}/{sender}", json.dumps(header | {"sender": sender} | fields))

        def greeted():
            for name in names:
                say(name, "health", instance="x", state="running")
            return onlooker.last("tick")

        def run(stops_at_b):
            times = zip("ABC", (None, SIX + 300, SIX + 420), (SIX + 200, SIX + 300, None), strict=True)
            calls = [{"at": at, "arrival_s": a, "departure_s": d, "stops": stops_at_b} for at, a, d in times]
            return [{"train": "1", "calls": calls}]

        def cleared():
            for payload in onlooker.payloads("railtwin/live/to/wayside:B-C/request")[-1:]:
                signals = json.loads(payload)["signal"]
                say(
                    "wayside:B-C", "aspect", signal=signals, aspect=["green"] * len(signals), reason=[""] * len(signals)
                )
            return process.poll() is not None

        wait_for(greeted)
        say("timetabler", "timetable", runs=run(False))
        wait_for(onlooker.sees_motion)
        say("dispatcher", "target", runs=run(True))
        wait_for(lambda: "wayside:B-C has not cleared B>C:1" in onlooker.last("authority")["reason"])
        wait_for(cleared)
        assert any(p["speed_ms"] == [0] and 1500 < p["head_m"][0] < 1700 for p in onlooker.heard("position"))
    assert (process.returncode, summary_in(tmp_path)["arrived"]) == (0, 1)


def conform(role, port, folder=ROOT / "examples"):
    command = [*RAILTWIN, "conform", role, "--speed=400", f"--broker=mqtt://127.0.0.1:{port}", "--json"]
    with device(role, port, folder=folder):
        result = subprocess.run(command, capture_output=True, text=True, timeout=200)
    rules = json.loads(result.stdout)["rules"]
    assert {"schema", "rate", "latency", "end of authority", "silence"} <= rules.keys()
    return result.returncode, {name: rule["detail"] for name, rule in rules.items() if not rule["passed"]}


@pytest.mark.parametrize("role", EXAMPLES)
def test_each_example_conforms(broker_port, role):
    assert conform(role, broker_port) == (0, {})


@pytest.mark.parametrize(
    ("role", "sound", "faulty", "failed"),
    [
        ("atc", "min(end_m - 5, next", "min(end_m + 50, next", {"end of authority", "other runs"}),
        ("atc", 'protection=["normal"]', 'protection=["fine"]', {"schema", "rate"}),
        ("train", "COMMAND_LIFE_S, SLICES = 2.0", "COMMAND_LIFE_S, SLICES = 200.0", {"silence", "other runs"}),
        ("wayside", "return not any(other", "return True or any(other", {"end of authority", "silence"}),
    ],
)
def test_a_faulty_device_fails_the_rule_that_it_breaks(tmp_path, broker_port, role, sound, faulty, failed):
    source = (ROOT / "examples" / EXAMPLES[role]).read_text("utf-8")
    assert source.count(sound) == 1
    (tmp_path / EXAMPLES[role]).write_text(source.replace(sound, faulty), "utf-8")
    status, failures = conform(role, broker_port, tmp_path)
    assert (status, failures.keys() >= failed) == (1, True), failures


def test_a_unit_that_ignores_every_message_before_it_knows_the_run_conforms(tmp_path, broker_port):
    source, lenient = (
        (ROOT / "examples" / EXAMPLES["atc"]).read_text("utf-8"),
        'kind in ("run", "setup", "restriction")',
    )
    assert source.count(lenient) == 1
    (tmp_path / EXAMPLES["atc"]).write_text(source.replace(lenient, 'kind == "run"'), "utf-8")
    assert conform("atc", broker_port, tmp_path) == (0, {})


def test_a_faulty_device_is_told_why_and_named_and_a_train_elsewhere_runs_on(tmp_path):
    #  A ══310══> B      C ══311══> D      310 is real, and its clock is 5 s ahead
    track = {key: line("AB", length_km=2)[key] + line("CD", length_km=2)[key] for key in ("stations", "sections")}
    source, sound = (ROOT / "examples" / EXAMPLES["train"]).read_text("utf-8"), 'send("position", now_s,'
    assert source.count(sound) == 1
    (tmp_path / EXAMPLES["train"]).write_text(source.replace(sound, 'send("position", now_s + 5,'), "utf-8")
    path = save(scenario(track, train("310", "AB"), train("311", "CD")), tmp_path)
    options = "--speed=10", "--external=train:310", "--without=timetabler", "--without=planner", "--without=dispatcher"
    with (
        live(tmp_path, path, *options, moving=False) as (_, _, onlooker),
        device("train", onlooker.client.port, folder=tmp_path),
    ):

        def is_told(name, cause, kind=None, **fields):
            if kind:
                onlooker.client.publish(f"railtwin/live/{kind}/{name}", json.dumps({"sender": name} | fields))
            return any(cause in payload.decode() for payload in onlooker.payloads(f"railtwin/live/to/{name}/rejection"))

        wait_for(lambda: is_told("train:310", "s ahead of twin time"), 60)
        wait_for(lambda: is_told("atc:31", "has no part", "health", time_s=0, instance="x", state="running"), 30)
        wait_for(lambda: is_told("train:310", "no kind of message called 'positions'", "positions"), 30)
        report = {"time_s": 0, "train": [], "head_m": [], "speed_ms": [], "state": []}
        wait_for(lambda: is_told("train:310", "'run' is missing", "position", run_id="x", **report), 30)
        wait_for(lambda: any(h["dropped"] for h in onlooker.heard("health") if h["sender"] == "wayside"))
        wait_for(lambda: any(p["train"] == ["311"] and p["speed_ms"][0] > 12 for p in onlooker.heard("position")), 60)
        named = {device for alarm in onlooker.heard("alarm") for device in alarm["devices"] if device in alarm["text"]}
    assert named == {"train:310", "atc:31"}


class SignalBox(Core):
    """Clears whatever it is asked to, from a time on."""

    name, phase, reads = "wayside:B-C", Phase.MOVE, (RouteRequests,)

    def step(self, now_s, inbox):
        asked = [request.signal for request in inbox.of(RouteRequests) if request.signal and now_s > SIX + 600]
        return [Aspects(time_s=now_s, signal=s, aspect=["green"] * len(s), reason=[""] * len(s)) for s in asked]


def test_a_real_section_holds_trains_at_its_own_signals_and_cannot_let_two_collide():
    def wayside(fleet):
        return Wayside(
            fleet, dict.fromkeys(Roster(fleet.scenario, external=[SignalBox.name]).signals(SignalBox.name), "it")
        )

    data = scenario(line("ABC", tracks=1), train("1", "ABC"), train("2", "CBA"))
    run = simulate(data, wayside=wayside, box=lambda _: SignalBox())
    assert run.is_clean
    assert run.arrival("1", "B") < SIX + 400
    assert SIX + 600 < min(run.departure("1", "B"), run.departure("2", "C")) < SIX + 615


def test_a_signal_boxs_reason_for_red_reaches_the_train():
    class Refusing(SignalBox):
        def step(self, now_s, inbox):
            red = Aspects(time_s=now_s, signal=["B>C:1"], aspect=["red"], reason=["points 12 have no detection"])
            return super().step(now_s, inbox) if now_s > SIX + 600 else [red]

    run = simulate(
        scenario(line("ABC"), train("1", "ABC")),
        wayside=lambda fleet: Wayside(fleet, {"B>C:1": "wayside:B-C"}),
        box=lambda _: Refusing(),
    )
    assert "wayside:B-C has not cleared B>C:1: points 12 have no detection" in run.series(Authorities, "1", "reason")[1]


def test_a_silent_train_keeps_its_track():
    class Deaf(Wayside):
        def step(self, now_s, inbox):
            if SIX + 60 < now_s < SIX + 900 and Positions in inbox:
                inbox[Positions] = [part for batch in inbox[Positions] if (part := only(batch, {"2"}))]
            return super().step(now_s, inbox)

    run = simulate(scenario(line("ABC"), train("1", "ABC"), train("2", "ABC", "06:02")), wayside=Deaf)
    assert run.is_clean
    assert run.departure("2", "A") > SIX + 900
    assert run.arrival("1", "B") > SIX + 900
