"""An on-board unit: it answers each position with a command, and stops before the end of its authority.

python onboard_unit.py mqtt://[user:password@]host:port TRAIN [TWIN]
"""

import itertools
import json
import math
import socket
import sys
import time
import uuid
from urllib.parse import urlsplit

import paho.mqtt.client as mqtt

URL, TRAIN, TWIN = urlsplit(sys.argv[1]), sys.argv[2], (*sys.argv[3:], "live")[0]
ME, INSTANCE, SEQ = f"atc:{TRAIN}", uuid.uuid4().hex, itertools.count(1)
LATEST: dict[str, dict] = {}
"""The last message of each kind."""
LOOK_AHEAD_S, MARGIN_MS = 4.0, 1.0


def header(time_s: float) -> dict:
    return {"v": 1, "run": LATEST.get("run", {}).get("run", ""), "sender": ME, "seq": next(SEQ), "time_s": time_s}


def send(kind: str, time_s: float, **fields: object) -> None:
    client.publish(f"railtwin/{TWIN}/{kind}/{ME}", json.dumps(header(time_s) | fields))


def current(kind: str) -> dict | None:
    message = LATEST.get(kind)
    return message if message and message["run"] == LATEST["run"]["run"] else None


def limits(setup: dict, authority: dict, now_s: float) -> list[tuple[float, float, float]]:
    """From where to where the head keeps to which speed."""
    course, found = setup["course"], []
    for segment, end_m in zip(course, [*(later["start_m"] for later in course[1:]), math.inf], strict=True):
        found.append((segment["start_m"], end_m, segment["limit_ms"]))
    if caution := (authority.get("caution") or [None])[0]:
        found.append((caution[0], math.inf, caution[1]))
    found += (authority.get("limits") or [[]])[0]  # of the turnouts and wrong lines in its route
    for item in (current("restriction") or {}).get("restrictions", []):
        for before, stretch, after in zip(*(setup["stretches"][n:] for n in range(3)), strict=False):
            if set(stretch["section"] or ()) == set(item["section"]) and now_s < (item["until_s"] or math.inf):
                found.append((before["start_m"], after["end_m"] + setup["stock"]["length_m"], item["limit_ms"]))
    return found


def effort(setup: dict, authority: dict, now_s: float, head_m: float, speed_ms: float) -> float:
    stock, end_m = setup["stock"], authority["end_m"][0]
    halt_m = min(end_m - 5, next(s["halt_m"] for s in setup["stretches"] if s["end_m"] > end_m - 5))
    if head_m > halt_m - 1:
        return -1.0
    braking_ms2 = 0.7 * min(segment["braking_ms2"] for segment in setup["course"])
    soon_m = head_m + LOOK_AHEAD_S * speed_ms
    wanted_ms = max(math.sqrt(2 * braking_ms2 * max(halt_m - soon_m, 0)), min((halt_m - head_m) / 8, 2), 0.4)
    for from_m, to_m, limit_ms in limits(setup, authority, now_s):
        if head_m < to_m:
            wanted_ms = min(
                wanted_ms, math.sqrt((limit_ms - MARGIN_MS) ** 2 + 2 * braking_ms2 * max(from_m - soon_m, 0))
            )
    slope = next(s["slope"] for s in reversed(setup["course"]) if s["start_m"] <= head_m or s is setup["course"][0])
    drag_n = sum(factor * speed_ms**power for power, factor in enumerate(stock["davis_n"]))
    force_n = stock["inertia_kg"] * (wanted_ms - speed_ms) / 3 + drag_n + 9.81 * stock["mass_kg"] * slope
    most_n = next(force for speed, force in reversed(stock["traction_n"]) if speed <= speed_ms)
    return max(min(force_n / most_n, 1.0), 0.0) if force_n > 0 else max(force_n / stock["service_brake_n"], -1.0)


def answer(position: dict) -> None:
    setup, authority, emergency = current("setup"), current("authority"), current("emergency")
    now_s, head_m, speed_ms = position["time_s"], position["head_m"][0], position["speed_ms"][0]
    stopped = emergency["action"] == "stop" if emergency else bool(LATEST["run"]["halted"])
    if not (setup and authority) or stopped or head_m > authority["end_m"][0]:
        send("command", now_s, train=[TRAIN], effort=[-1.0], protection=["emergency"])
    else:
        share = effort(setup["trains"][0], authority, now_s, head_m, speed_ms)
        send("command", now_s, train=[TRAIN], effort=[share], protection=["normal"])


def hear(_client: mqtt.Client, _data: None, packet: mqtt.MQTTMessage) -> None:
    if not packet.payload:
        return
    kind, message = packet.topic.rpartition("/")[2], json.loads(packet.payload)
    if kind in ("run", "setup", "restriction"):
        LATEST[kind] = message
        beat()
    elif "run" in LATEST and message["run"] == LATEST["run"]["run"] and not packet.retain:
        LATEST[kind] = message
        if kind == "position":
            answer(message)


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
