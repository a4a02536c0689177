"""A train: it moves by its latest command, brakes when there is none, and reports where it is on every tick.

python train.py mqtt://[user:password@]host:port TRAIN [TWIN]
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

URL, TRAIN, TWIN = urlsplit(sys.argv[1]), sys.argv[2], (*sys.argv[3:], "live")[0]
ME, INSTANCE, SEQ = f"train:{TRAIN}", uuid.uuid4().hex, itertools.count(1)
COMMAND_LIFE_S, SLICES = 2.0, 10


@dataclass
class State:
    run: str = ""
    setup: dict | None = None
    command: dict | None = None
    halted: bool = False
    head_m: float | None = None
    speed_ms: float = 0.0
    reports_left: int = 5
    """Of its arrival, in case one is lost."""


state = State()


def header(time_s: float) -> dict:
    return {"v": 1, "run": state.run, "sender": ME, "seq": next(SEQ), "time_s": time_s}


def send(kind: str, time_s: float, **fields: object) -> None:
    client.publish(f"railtwin/{TWIN}/{kind}/{ME}", json.dumps(header(time_s) | fields))


def wheel_force_n(stock: dict, now_s: float) -> float:
    command = state.command
    fresh = command is not None and 0 <= now_s - command["time_s"] <= COMMAND_LIFE_S
    if state.halted or not fresh or command["protection"][0] == "emergency":
        return -stock["emergency_brake_n"]
    curve = stock["traction_n"]
    most_n = next((force for speed, force in curve if speed >= state.speed_ms), curve[-1][1])
    return command["effort"][0] * (most_n if command["effort"][0] > 0 else stock["service_brake_n"])


def move(setup: dict, now_s: float) -> None:
    stock, course = setup["stock"], setup["course"]
    for _ in range(SLICES):
        slope = next((s["slope"] for s in reversed(course) if s["start_m"] <= state.head_m), course[0]["slope"])
        drag_n = sum(factor * state.speed_ms**power for power, factor in enumerate(stock["davis_n"]))
        net_n = wheel_force_n(stock, now_s) - drag_n - 9.81 * stock["mass_kg"] * slope
        after_ms = max(state.speed_ms + net_n / stock["inertia_kg"] / SLICES, 0.0)
        state.head_m += (state.speed_ms + after_ms) / 2 / SLICES
        state.speed_ms = after_ms
    arrived = state.speed_ms == 0 and state.head_m >= setup["stretches"][-1]["halt_m"] - 2
    state.reports_left -= arrived
    report = {"head_m": [state.head_m], "speed_ms": [state.speed_ms], "state": ["arrived" if arrived else "running"]}
    send("position", now_s, train=[TRAIN], **report)


def hear(_client: mqtt.Client, _data: None, packet: mqtt.MQTTMessage) -> None:
    global state
    if not packet.payload:
        return
    kind, message = packet.topic.rpartition("/")[2], json.loads(packet.payload)
    if kind == "setup":
        state.setup = message["trains"][0]
    elif kind == "run":
        state = state if message["run"] == state.run else State(message["run"], state.setup)
        state.halted |= bool(message["halted"])
        beat()
    elif message["run"] != state.run or packet.retain or not state.setup:
        return
    elif kind == "authority" and state.head_m is None:
        state.head_m = state.setup["stretches"][0]["halt_m"]
    elif kind == "command" and message["time_s"] >= (state.command or message)["time_s"]:
        state.command = message
    elif kind == "emergency":
        state.halted = message["action"] == "stop"
    elif kind == "tick" and state.head_m is not None and state.reports_left:
        move(state.setup, message["time_s"])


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
