"""An interlocking for a plain line: absolute block from one passing place to the next.

python interlocking.py mqtt://[user:password@]host:port [TWIN]

Trains that go the same way never fill a station, which keeps a line without junctions free of deadlock.
"""

import itertools
import json
import socket
import sys
import time
import uuid
from dataclasses import dataclass
from urllib.parse import urlsplit

import paho.mqtt.client as mqtt

URL, TWIN = urlsplit(sys.argv[1]), (*sys.argv[2:], "live")[0]
ME, INSTANCE, SEQ = "wayside", uuid.uuid4().hex, itertools.count(1)
LATEST: dict[str, dict] = {}
"""The last message of each kind."""
ASKS_WITHIN_M, REPEAT_S = 2500.0, 5


@dataclass
class Train:
    """It holds its stretches from `tail` to `granted`. Only its own reports free them, so silence frees nothing."""

    stretches: list[dict]
    length_m: float
    calls: dict[str, dict]
    tail: int = 0
    granted: int = -1
    head_m: float = 0.0
    stood_s: float | None = None

    def holds(self) -> range:
        return range(self.tail, self.granted + 1)

    def heading(self, step: int) -> list[str] | None:
        return self.stretches[step + 1]["section"] if step + 1 < len(self.stretches) else None

    def wants(self, now_s: float) -> range:
        """The stretches up to the next station at which it can wait and be passed."""
        here = self.stretches[max(self.granted, 0)]
        call = self.calls[here["station"]]
        ready_s = max(call["departure_s"] or 0, (self.stood_s or now_s) + call["min_dwell_s"] * (self.granted > 0))
        if self.granted >= 0 and (self.heading(self.granted) is None or here["end_m"] > self.head_m + ASKS_WITHIN_M):
            return range(0)
        if call["stops"] and (now_s < ready_s - 2 or (self.granted > 0 and self.stood_s is None)):
            return range(0)
        places = (
            step
            for step, s in enumerate(self.stretches)
            if step > max(self.granted, 0)
            and s["station"]
            and s["tracks"] > 1
            and s["end_m"] - s["start_m"] > self.length_m + 10
        )
        return range(self.granted + 1, next(places, len(self.stretches) - 1) + 1)


trains: dict[str, Train] = {}


def header(time_s: float) -> dict:
    return {"v": 1, "run": LATEST.get("run", {}).get("run", ""), "sender": ME, "seq": next(SEQ), "time_s": time_s}


def send(kind: str, time_s: float, **fields: object) -> None:
    client.publish(f"railtwin/{TWIN}/{kind}/{ME}", json.dumps(header(time_s) | fields))


def is_free(train: Train, step: int) -> bool:
    want = train.stretches[step]
    held = [(other, at) for other in trains.values() if other is not train for at in other.holds()]
    if want["section"]:
        ways = [want["section"], want["section"][::-1]][: 3 - want["tracks"]]
        return not any(other.stretches[at]["section"] in ways for other, at in held)
    present = [other.heading(at) for other, at in held if other.stretches[at]["station"] == want["station"]]
    return len(present) < want["tracks"] and present.count(train.heading(step)) < max(want["tracks"] - 1, 1)


def set_routes(now_s: float) -> None:
    changed = False
    for train in trains.values():
        if (steps := train.wants(now_s)) and all(is_free(train, step) for step in steps):
            train.granted, train.stood_s, changed = steps[-1], None, True
    out = {name: train.stretches[train.granted]["end_m"] for name, train in trains.items() if train.granted >= 0}
    if out and (changed or now_s % REPEAT_S == 0):
        send("authority", now_s, train=[*out], end_m=[*out.values()], track=[1] * len(out), reason=[""] * len(out))


def follow(position: dict) -> None:
    for name, head_m, speed_ms, state in zip(*map(position.get, ("train", "head_m", "speed_ms", "state")), strict=True):
        if (train := trains.get(name)) and train.granted < 0:
            print(f"{name} is out without a route from here, so no track can be taken to be free", file=sys.stderr)
            trains.clear()
        elif train:
            train.head_m = head_m
            train.tail = next(step for step, s in enumerate(train.stretches) if s["end_m"] >= head_m - train.length_m)
            if speed_ms == 0 and head_m >= train.stretches[train.granted]["halt_m"] - 2:
                train.stood_s = train.stood_s or position["time_s"]
            if state == "arrived":
                del trains[name]


def hear(_client: mqtt.Client, _data: None, packet: mqtt.MQTTMessage) -> None:
    if not packet.payload:
        return
    kind, message = packet.topic.rpartition("/")[2], json.loads(packet.payload)
    if kind in ("run", "setup", "timetable"):
        LATEST[kind] = message
        beat()
    runs = {LATEST.get(name, {}).get("run") for name in ("run", "setup", "timetable")}
    if runs != {message["run"]}:
        return
    if LATEST.get("laid out", {}).get("run") != message["run"]:
        LATEST["laid out"] = message
        calls = {run["train"]: {call["at"]: call for call in run["calls"]} for run in LATEST["timetable"]["runs"]}
        trains.clear()
        for setup in LATEST["setup"]["trains"]:
            trains[setup["train"]] = Train(setup["stretches"], setup["stock"]["length_m"], calls[setup["train"]])
    if kind == "position" and not packet.retain:
        follow(message)
    elif kind == "tick":
        set_routes(message["time_s"])


def beat() -> None:
    send("health", 0, instance=INSTANCE, state="running")


client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.username_pw_set(URL.username, URL.password)
if URL.scheme == "mqtts":
    client.tls_set()
client.will_set(f"railtwin/{TWIN}/health/{ME}", json.dumps(header(0) | {"instance": INSTANCE, "state": "gone"}))
client.on_socket_open = lambda _client, _data, link: link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
client.on_connect = lambda *_: client.subscribe(f"railtwin/{TWIN}/to/{ME}/#", 1)
client.on_message = hear
client.connect_async(URL.hostname, URL.port)
client.loop_start()
while True:
    beat()
    time.sleep(1)
