"""A program on the broker, or on InfluxDB, that was written for a release still works."""

import json
import subprocess
import sys
from contextlib import ExitStack

import pytest
import yaml
from jsonschema import Draft7Validator

from live_twin import live
from releases import each, every_release
from schema_changes import narrowings
from servers import RAILTWIN, ROOT, running, summary_in, wait_for

EXAMPLES = {"atc": "onboard_unit.py", "train": "train.py", "wayside": "interlocking.py"}
GROWING = {"alarm": "kind", "decision": "action"}
"""The fields that may gain words."""


def short_line(release, **routes):
    """The recorded railway with short sections, on which every train is to leave at six."""
    scenario = yaml.safe_load((release.folder / "recorded.yaml").read_text("utf-8"))
    scenario["sections"] = [section | {"length_km": 1.5} for section in scenario["sections"]]
    times = {"depart": "06:00"}, {"arrive": "06:02", "depart": "06:02"}, {"arrive": "06:04"}
    scenario["trains"] = [
        {"id": name, "stock": "coach", "calls": [{"at": at} | call for at, call in zip(route, times, strict=True)]}
        for name, route in routes.items()
    ]
    return scenario


def with_a_stall(scenario):
    """Adds a bank beyond C, and a train that is far too weak for it."""
    scenario["stock"]["freight"]["max_force_kn"] = 100
    scenario["stations"].append({"id": "D"})
    scenario["sections"].append({"from": "C", "to": "D", "length_km": 2, "speed_kmh": 80, "gradients": [[0, 20]]})
    calls = [{"at": "C", "depart": "06:00"}, {"at": "D", "arrive": "06:10"}]
    scenario["trains"].append({"id": "heavy", "stock": "freight", "calls": calls})
    return scenario


def with_a_follower(scenario):
    """Adds a block beyond A with two trains close together, so that the fuzzy net is asked."""
    scenario["stations"].append({"id": "Z"})
    scenario["sections"].append({"from": "A", "to": "Z", "length_km": 4, "speed_kmh": 80})
    calls = [{"at": "A", "depart": "06:00"}, {"at": "Z", "arrive": "06:05"}]
    scenario["trains"] += [{"id": name, "stock": "coach", "calls": calls} for name in ("leader", "follower")]
    return scenario


def saved(scenario, folder):
    (folder / "scenario.yaml").write_text(json.dumps(scenario), "utf-8")
    return folder / "scenario.yaml"


def with_every_field(schema):
    """The twin sends optional fields too, so a reader may count on them."""
    if not isinstance(schema, dict):
        return schema
    parts = {key: with_every_field(part) for key, part in schema.items()}
    return parts | {"required": list(schema["properties"])} if "properties" in schema else parts


def kinds_as_released(release, packets):
    """Fails on a packet that has lost a field, or whose field has another type."""
    schemas = {kind: with_every_field(schema) for kind, schema in release.schemas().items()}
    for kind, field in GROWING.items():
        del schemas[kind]["properties"][field]["enum"]
    validators, seen = {kind: Draft7Validator(schema) for kind, schema in schemas.items()}, set()
    for packet in packets:
        levels = packet.topic.split("/")
        kind = levels[4 if levels[2] == "to" else 2]
        if kind in validators and packet.payload:
            validators[kind].validate(json.loads(packet.payload))
            seen.add(kind)
    return seen


def dropped(onlooker):
    """What each service has refused. It is asked twice over, so that it has read all that was sent before."""
    services, known = onlooker.last("run")["members"].keys(), len(onlooker.heard("health"))

    def reports(name):
        return [health for health in onlooker.heard("health")[known:] if health["sender"] == name]

    wait_for(lambda: all(len(reports(name)) >= 2 for name in services))
    return {name: count for name in services if (count := reports(name)[-1]["dropped"])}


@each(lambda release: release.schemas())
def test_a_messages_schema_allows_all_that_it_did(release, case):
    today = json.loads((ROOT / "docs" / "schemas" / f"{case}.json").read_text("utf-8"))
    assert narrowings(release.schemas()[case], today) == []


@pytest.mark.parametrize(
    ("change", "found"),
    [
        ({"properties": {}}, ".speed is gone"),
        ({"required": ["speed"]}, ".speed is required"),
        ({"additionalProperties": False}, " refuses unknown fields"),
        ({"properties": {"speed": {"type": "integer"}}}, ".speed can no longer be number"),
        ({"properties": {"speed": {"type": "number", "maximum": 9}}}, ".speed has a tighter maximum"),
        ({"properties": {"speed": {"type": "number", "enum": [1]}}}, ".speed takes only [1]"),
    ],
)
def test_a_narrower_schema_is_found_out(change, found):
    schema = {"type": "object", "properties": {"speed": {"type": "number"}}}
    assert narrowings(schema, schema | change) == [found]


@pytest.fixture(scope="module")
def operated(release, influx, tmp_path_factory):
    """A live twin that is sent each kind of request. Gives what it said, what it refused, and its database."""
    folder, database = tmp_path_factory.mktemp("operated"), f"as_{release.folder.name}"
    settings = {"RAILTWIN_INFLUX_URL": influx.url, "RAILTWIN_INFLUX_DATABASE": database}
    options = "--signalling=fuzzy", "--speed=10"
    scenario = saved(with_a_follower(with_a_stall(short_line(release, T1="ABC", T2="CBA", T3="ABC", T4="CBA"))), folder)
    with live(folder, scenario, *options, **settings) as (process, _, onlooker):

        def request(kind, /, **fields):
            Draft7Validator(release.schemas()[kind]).validate({"sender": "console", "time_s": 0} | fields)
            onlooker.request(kind, **fields)

        def restricted():
            return tuple(len(onlooker.last("restriction")[key]) for key in ("restrictions", "closures"))

        request("emergency", action="stop")
        wait_for(lambda: "emergency" in onlooker.last("command")["protection"])
        request("emergency", action="release")
        wait_for(lambda: not onlooker.last("run")["halted"])
        request("disturbance", kind="limit", section=["A", "B"], limit_ms=20)
        request("disturbance", kind="close", section=["A", "B"], duration_s=3600)
        wait_for(lambda: restricted() == (1, 1))
        request("disturbance", kind="lift", section=["A", "B"])
        request("disturbance", kind="hold", train="T3", duration_s=60)
        request("disturbance", kind="slow", train="T1", duration_s=60)
        request("disturbance", kind="traction", train="T4", share=0.9)
        request("replan")
        request("control", action="speed", speed=1000)
        wait_for(lambda: onlooker.last("tick")["time_s"] > 6 * 3600 + 6 * 60)
        request("control", action="pause")
        wait_for(lambda: onlooker.last("run")["paused"])
        refused = dropped(onlooker)
        onlooker.request("disturbance", kind="no such kind")
        wait_for(lambda: dropped(onlooker) != refused)
        request("control", action="resume")
        wait_for(lambda: not onlooker.last("run")["paused"])
        request("control", action="stop")
        process.wait(120)
    return [p for p in onlooker.packets() if not p.topic.endswith("/console")], refused, database


@every_release
def test_every_request_is_still_accepted(operated):
    assert operated[1] == {}


@every_release
def test_the_services_still_send_every_field_with_its_type_on_the_same_topics(release, operated):
    topics = {topic for topic, _ in release.log()}
    assert {packet.topic for packet in operated[0]} >= {f"railtwin/live/{topic}" for topic in topics}
    assert kinds_as_released(release, operated[0]) >= {"alarm", *(topic.split("/")[0] for topic in topics)}


@every_release
def test_every_measurement_tag_and_field_is_still_written(release, operated, influx):
    for name, series in release.read("series.json").items():
        tags = {row["tagKey"] for row in influx.query(operated[2], f'SHOW TAG KEYS FROM "{name}"')}
        fields = {r["fieldKey"]: r["fieldType"] for r in influx.query(operated[2], f'SHOW FIELD KEYS FROM "{name}"')}
        assert tags >= set(series["tags"]), name
        assert {key: fields.get(key) for key in series["fields"]} == series["fields"], name


@every_release
def test_what_the_released_services_said_is_accepted_from_devices_in_their_place(release, tmp_path):
    names = "timetabler", "dispatcher", "planner", "wayside"
    said = {}
    for topic, payload in release.log():
        if payload["sender"] in names and not topic.startswith(("health/", "tick/")):
            said.setdefault(topic, payload)
    options = "--speed=5", *(f"--external={name}" for name in names)
    with live(tmp_path, release.folder / "recorded.yaml", *options, moving=False) as (_, _, onlooker):

        def say(topic, payload):
            now = {"run": onlooker.last("run").get("run", ""), "time_s": onlooker.last("tick").get("time_s", 0)}
            onlooker.client.publish(f"railtwin/live/{topic}", json.dumps(payload | now), 1)

        def greeted():
            for name in names:
                say(f"health/{name}", {"sender": name, "instance": "1", "state": "running"})
            return onlooker.last("position") or onlooker.last("tick")

        wait_for(greeted)
        for topic, payload in said.items():
            say(topic, payload)
        wait_for(lambda: greeted().get("train"))
        assert dropped(onlooker) == {}


def device(release, role, port, train="310"):
    script = release.folder / "examples" / EXAMPLES[role]
    return running([sys.executable, script, f"mqtt://127.0.0.1:{port}", *[train] * (role != "wayside")])


@every_release
def test_the_example_devices_get_through_a_run(release, tmp_path):
    #  A ──── B ──── C      T1 has the on-board unit, T2 is the train, and they cross at B under the interlocking
    options = "--speed=20", "--out", tmp_path, "--without=timetabler", "--without=planner"
    external = "--external=atc:T1", "--external=train:T2", "--external=wayside"
    with ExitStack() as stack:
        twin = live(
            tmp_path, saved(short_line(release, T1="ABC", T2="CBA"), tmp_path), *options, *external, moving=False
        )
        process, _, onlooker = stack.enter_context(twin)
        for role, train in (("atc", "T1"), ("train", "T2"), ("wayside", "")):
            stack.enter_context(device(release, role, onlooker.client.port, train))
        process.wait(200)
    assert (summary_in(tmp_path)["arrived"], summary_in(tmp_path)["safety_violations"]) == (2, 0)
    sent = [packet for packet in onlooker.packets() if packet.topic.startswith("railtwin/live/to/")]
    assert kinds_as_released(release, sent) >= {"setup", "run", "tick", "position", "command", "authority", "timetable"}


@every_release
@pytest.mark.parametrize("role", EXAMPLES)
def test_an_example_device_conforms(release, role, broker_port):
    command = [*RAILTWIN, "conform", role, "--speed=400", f"--broker=mqtt://127.0.0.1:{broker_port}", "--json"]
    with device(release, role, broker_port):
        result = subprocess.run(command, capture_output=True, text=True, timeout=200)
    rules = json.loads(result.stdout)["rules"]
    assert rules.keys() >= {"schema", "rate", "latency", "whole run", "end of authority", "silence"}
    assert (result.returncode, {name: rule["detail"] for name, rule in rules.items() if not rule["passed"]}) == (0, {})
