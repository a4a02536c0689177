"""Real processes and a real Mosquitto, with things going wrong."""

import csv
import json
import os
import subprocess
from contextlib import ExitStack

import psutil
import pytest

from bad_network import BadNetwork
from live_twin import child, kill_and_await, live
from railtwin.messages.catalogue import SERVICES
from railway import SIX, line, save, scenario, train
from servers import CASES, RAILTWIN, Onlooker, free_port, influxd, program, running, summary_in, wait_for

#  A ════ B ──── C ──── D      double track, then single, with trains both ways and one behind another
TRACK = line("ABCD", length_km=4, tracks=1, blocks=2)
TRACK["sections"][0] |= {"tracks": 2, "signalling": "moving"}
TRAINS = train("1", "ABCD", stops={"B": 1}), train("2", "DCBA"), train("3", "ABCD", "06:01"), train("4", "AB", "06:30")
BUSY = scenario(TRACK, *TRAINS)


def beyond_authority(onlooker):
    """Every report of a train that was further than it had ever been allowed by then."""
    ends_m, faults = {}, []
    for batch in sorted(onlooker.heard("authority") + onlooker.heard("position"), key=lambda batch: batch["time_s"]):
        for name, at_m in zip(batch["train"], batch.get("end_m") or batch["head_m"], strict=True):
            if "end_m" in batch:
                ends_m[name] = max(ends_m.get(name, at_m), at_m)
            elif at_m > ends_m.get(name, at_m):
                faults.append((batch["time_s"], name, at_m))
    return faults


def assert_ends_well(process, onlooker, folder, speed):
    onlooker.request("control", action="speed", speed=speed)
    assert process.wait(200) == 0, (folder / "output").read_text("utf-8")[-3000:]
    summary = summary_in(folder)
    assert (summary["arrived"], summary["alarms"], beyond_authority(onlooker)) == (summary["trains"], [], [])
    with (folder / "events.csv").open() as file:
        assert all(row["arrival_s"] or row["departure_s"] for row in csv.DictReader(file))


@pytest.mark.parametrize("mode", [[], ["--paced"]], ids=["lockstep", "paced"])
def test_each_service_and_the_broker_is_killed_in_turn_and_the_run_ends_well(tmp_path, mode):
    program("mosquitto")
    options = "--speed", 20, "--out", tmp_path, "--without", "timetabler", *mode
    with live(tmp_path, save(BUSY, tmp_path), *options) as (process, _, onlooker):
        wait_for(lambda: onlooker.last("tick")["time_s"] > SIX + 90)
        # Paced, it also matters that time goes on without those that move trains.
        for name in ("wayside", "mosquitto", "clock", *(("atc", "train") if mode else SERVICES[:-1])):
            kill_and_await(process, onlooker, name)
        assert_ends_well(process, onlooker, tmp_path, 150 if mode else 1000)
        reasons = {reason for aspects in onlooker.heard("aspect") for reason in aspects["reason"]}
    assert any(reason.startswith("the interlocking has restarted") for reason in reasons)


def services_by_hand(stack, path, folder, ports, *options, **environment):
    """`ports` gives each service's way to the broker."""
    processes = {}
    for name, port in ports.items():
        command = [*RAILTWIN, "service", name, "--scenario", path, "--broker", f"mqtt://127.0.0.1:{port}", *options]
        command += ["--out", folder, "--without=planner", "--without=dispatcher", "--without=timetabler"]
        log = stack.enter_context((folder / f"{name}.log").open("a"))
        processes[name] = stack.enter_context(running(command, stderr=log, env=os.environ | environment))
    return processes


FEW = ("clock", "atc", "monitor", "recorder", "timetabler", "train", "wayside")


def test_lost_late_doubled_and_overtaken_messages_cause_no_violation(tmp_path, broker_port):
    path = save(scenario(TRACK, *TRAINS[:3]), tmp_path)
    with ExitStack() as stack:
        network = stack.enter_context(BadNetwork(broker_port, 0.06))
        ports = {name: network.port if name in ("atc", "train", "wayside") else broker_port for name in FEW}
        processes = services_by_hand(stack, path, tmp_path, ports, "--paced", "--speed=100")
        assert [process.wait(200) for process in processes.values()] == [0] * len(FEW)
    assert min(network.faults[fault] for fault in ("lost", "late", "doubled", "overtaken")) > 20
    assert (summary_in(tmp_path)["arrived"], summary_in(tmp_path)["alarms"]) == (3, [])


def test_nonsense_moves_nothing_and_a_flood_does_not_delay_an_emergency_stop(tmp_path, broker_port):
    path = save(scenario(line("AB", length_km=40), train("1", "AB")), tmp_path)
    with ExitStack() as stack:
        onlooker = stack.enter_context(
            Onlooker(broker_port, [(f"railtwin/live/{k}/+", 0) for k in ("run", "tick", "position", "health")])
        )
        ports = dict.fromkeys(FEW, broker_port)
        processes = services_by_hand(stack, path, tmp_path, ports, "--paced", "--speed=10")
        wait_for(lambda: onlooker.last("position").get("speed_ms", [0])[0] > 10)

        # The flood is still queued at the train when the stop is sent.
        def dropped():
            return max(health["dropped"] for health in onlooker.heard("health") if health["sender"] == "train")

        physics, flood = psutil.Process(processes["train"].pid), 900
        onlooker.request("control", action="pause")
        wait_for(lambda: onlooker.last("run")["paused"])
        physics.suspend()
        stuffing = json.dumps({"sender": "atc", "time_s": 0, "train": ["1"], "effort": ["x"] * 2000, "protection": []})
        for _ in range(flood):
            onlooker.client.publish("railtwin/live/command/atc", stuffing)
        stopped_s = onlooker.last("tick")["time_s"]
        onlooker.request("emergency", action="stop")
        onlooker.request("control", action="resume")
        wait_for(lambda: onlooker.last("tick")["time_s"] > stopped_s + 1)
        physics.resume()
        wait_for(lambda: onlooker.last("position")["speed_ms"] == [0] and dropped() >= flood)
        forces_n = [p["force_n"][0] for p in onlooker.heard("position") if p["time_s"] > stopped_s and p["speed_ms"][0]]
        assert max(forces_n) == pytest.approx(-1.25 * 0.6 * 477_000)

        # With the real unit gone and the stop lifted, only a command could move the train.
        processes["atc"].kill()
        onlooker.request("emergency", action="release")
        stands_m, before = onlooker.last("position")["head_m"], dropped()
        run, now_s = onlooker.last("run")["run"], onlooker.last("tick")["time_s"]
        drive = {"run": run, "sender": "atc", "seq": 10**6, "train": ["1"], "effort": [1], "protection": ["normal"]}
        bad = [
            b"\xff no JSON",
            b"[" * 3_000_000,
            *(json.dumps(drive | {"time_s": now_s} | fault) for fault in ({"v": 2}, {"effort": [float("nan")]})),
        ]
        for payload in (*bad, json.dumps(drive | {"time_s": now_s - 3})):
            onlooker.client.publish("railtwin/live/command/atc", payload)
        for ahead_s in range(10):
            onlooker.client.publish(
                "railtwin/live/command/atc", json.dumps(drive | {"time_s": now_s + ahead_s, "run": "other"})
            )
        wait_for(lambda: dropped() == before + len(bad) and onlooker.last("position")["time_s"] > now_s + 10)

        # A retained command is there to greet a train service that restarts.
        onlooker.request("control", action="pause")
        wait_for(lambda: onlooker.last("run")["paused"])
        processes["train"].kill()
        now_s = onlooker.last("tick")["time_s"]
        onlooker.client.publish(
            "railtwin/live/command/atc", json.dumps(drive | {"time_s": now_s + 1}), 1, True
        ).wait_for_publish()
        resyncs = onlooker.last("run")["resyncs"]
        services_by_hand(stack, path, tmp_path, {"train": broker_port}, "--paced", "--speed=10")
        wait_for(lambda: (found := onlooker.last("run"))["resyncs"] > resyncs and not found["recovering"])
        onlooker.request("control", action="resume")
        wait_for(lambda: onlooker.last("position")["time_s"] > now_s + 5)
        assert onlooker.last("position")["head_m"] == stands_m
    log = (tmp_path / "train.log").read_text()
    assert "it was retained" in log
    assert log.count("dropped a message") < 15


def test_points_outlast_influxdb_being_down_and_the_recorder_being_killed(tmp_path):
    port, path = (
        free_port(),
        save(scenario(line("ABCDE", length_km=3), train("1", "ABCDE"), train("2", "EDCBA")), tmp_path),
    )
    options = "--speed", 40, "--out", tmp_path, "--without", "planner", "--without", "dispatcher"
    with ExitStack() as stack:
        with influxd(tmp_path, port) as influx:
            process, _, onlooker = stack.enter_context(live(tmp_path, path, *options, RAILTWIN_INFLUX_URL=influx.url))
            wait_for(lambda: influx.query("railtwin", "SELECT * FROM train"))
        down_s = onlooker.last("tick")["time_s"]
        wait_for(lambda: onlooker.last("tick")["time_s"] > down_s + 120)
        kill_and_await(process, onlooker, "recorder")
        with influxd(tmp_path, port) as influx:
            assert_ends_well(process, onlooker, tmp_path, 200)
            events = [(row["train"], row["station"]) for row in influx.query("railtwin", "SELECT * FROM event")]
            times_s = [row["twin_s"] for row in influx.query("railtwin", "SELECT twin_s FROM train WHERE train = '1'")]
    assert sorted(events) == [(name, at) for name in "12" for at in "ABCDE"]
    assert len(set(times_s[:-1])) == len(times_s[:-1])
    assert max(later - earlier for earlier, later in zip(sorted(times_s), sorted(times_s)[1:], strict=False)) <= 11
    assert (summary_in(tmp_path)["points_lost"], summary_in(tmp_path)["points_waiting"]) == (0, 0)


def test_a_service_that_is_missing_in_lockstep_is_named(tmp_path, broker_port):
    with ExitStack() as stack:
        services_by_hand(stack, CASES / "one-loop.yaml", tmp_path, {"clock": broker_port})
        wait_for(lambda: "waiting for atc, monitor" in (tmp_path / "clock.log").read_text())
    command = [*RAILTWIN, "run", "tehran-metro-1", "--out", tmp_path, "--broker", f"mqtt://127.0.0.1:{broker_port}"]
    with running(command, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: child(process, "wayside")).kill()
        assert (process.wait(100), "error: the wayside service was killed" in process.stderr.read()) == (1, True)
