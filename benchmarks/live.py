"""Measures live twins: 1,000 trains at 1× over Mosquitto, `iran-north` at 60× on the embedded broker, and recovery.

Usage: python benchmarks/live.py [thousand] [embedded] [recovery] [outage]
"""

import itertools
import json
import os
import re
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from lines import plain_lines, saved

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from live_twin import child, kill_and_await, live
from servers import free_port, influxd, wait_for

_WATCH_S = 120
_TIME = re.compile(rb'"time_s":(-?[\d.]+)')


def heard_s(onlooker, topic: str, since_s: float) -> dict[float, float]:
    """By twin time, the wall time at which a client of the broker got each message."""
    packets = [p for p in onlooker.packets() if p.topic == f"railtwin/live/{topic}" and p.timestamp > since_s]
    return {float(_TIME.search(packet.payload)[1]): packet.timestamp for packet in packets}


def thousand(folder: Path) -> None:
    """On 500 short lines, all the trains start at once. The planner and dispatcher are left out, as with SUMO."""
    path = saved(plain_lines(500, each_way=1, sections=1), folder)
    options = "--speed=1", "--paced", "--without=planner", "--without=dispatcher", "--without=timetabler"
    with live(folder, path, *options) as (_, _, onlooker):
        began_s = time.monotonic()
        time.sleep(_WATCH_S)
        ticks, positions, commands = (
            heard_s(onlooker, t, began_s) for t in ("tick/move", "position/train", "command/atc")
        )
        count = len(onlooker.last("position")["train"])
    whole = sorted(ticks)[:-1]
    late = sum(time_s not in commands or commands[time_s] > ticks[time_s] + 1 for time_s in whole)
    drift_ms = 1000 * np.ptp([ticks[time_s] - time_s for time_s in whole])
    answers_ms = [1000 * (commands[time_s] - positions[time_s]) for time_s in whole if time_s in commands]
    print(f"{count:,} trains at 1×: {late} of {len(whole)} ticks late, and all within {drift_ms:.0f} ms of the wall")
    median_ms, slow_ms = np.percentile(answers_ms, [50, 99])
    print(f"    position to command: median {median_ms:.0f} ms, 99 % within {slow_ms:.0f} ms")


def embedded(folder: Path) -> None:
    started_s = time.monotonic()
    with live(folder, "iran-north", "--embedded", "--speed=60") as (_, _, onlooker):
        began_s = time.monotonic()
        time.sleep(3 * _WATCH_S)
        ticks = sorted(heard_s(onlooker, "tick/move", began_s).items())
    speeds = [(b[0] - a[0]) / (b[1] - a[1]) for a, b in itertools.pairwise(ticks[::1800])]
    mean = (ticks[-1][0] - ticks[0][0]) / (ticks[-1][1] - ticks[0][1])
    print(f"iran-north on the embedded broker: trains move after {began_s - started_s:.1f} s")
    hours = (ticks[-1][0] - ticks[0][0]) / 3600
    print(f"    {mean:.1f}× over {hours:.1f} twin hours, and {min(speeds):.1f}× in the slowest half hour")


def recovery(folder: Path) -> None:
    """From the kill until every service is back and time goes on, on `iran-north` paced at 10×."""
    with influxd(folder) as influx, live(folder, "--paced", RAILTWIN_INFLUX_URL=influx.url) as (process, _, onlooker):
        onlooker.request("control", action="speed", speed=60)
        wait_for(lambda: onlooker.last("tick")["time_s"] > 6.5 * 3600)
        onlooker.request("control", action="speed", speed=10)
        for name in (
            "atc",
            "train",
            "planner",
            "dispatcher",
            "timetabler",
            "monitor",
            "recorder",
            "clock",
            "mosquitto",
            "wayside",
        ):
            assert child(process, name)
            killed_s, twin_s = time.monotonic(), onlooker.last("tick")["time_s"]
            kill_and_await(process, onlooker, name)
            print(f"{name:12}back after {time.monotonic() - killed_s:.1f} s", flush=True)
            time.sleep(2)
        back_s = onlooker.last("tick")["time_s"] - 20
        wait_for(lambda: onlooker.last("authority")["time_s"] > back_s)
        silent_s = onlooker.last("authority")["time_s"] - twin_s
        print(f"    and gives authorities again {silent_s:.0f} twin seconds after the kill")
        print(f"alarms: {json.dumps(onlooker.heard('alarm'))}")


def outage(folder: Path) -> None:
    """InfluxDB is down for a minute of a twin at 10×, and the recorder is killed half way."""
    port, query = free_port(), "SELECT twin_s FROM train WHERE train = 'S01'"
    with ExitStack() as stack:
        with influxd(folder, port) as influx:
            process, _, onlooker = stack.enter_context(live(folder, "tehran-metro-1", RAILTWIN_INFLUX_URL=influx.url))
            wait_for(lambda: influx.query("railtwin", query))
        time.sleep(30)
        kill_and_await(process, onlooker, "recorder")
        time.sleep(30)
        with influxd(folder, port) as influx:
            back_s, now_s = time.monotonic(), onlooker.last("tick")["time_s"]
            wait_for(lambda: any(row["twin_s"] >= now_s - 10 for row in influx.query("railtwin", query)))
            gaps_s = np.diff(sorted(row["twin_s"] for row in influx.query("railtwin", query)))
            print(f"InfluxDB has caught up {time.monotonic() - back_s:.1f} s after it is back")
            print(f"    {len(gaps_s) + 1} samples of one train lie {gaps_s.min():g} to {gaps_s.max():g} s apart")


if __name__ == "__main__":
    parts = {"thousand": thousand, "embedded": embedded, "recovery": recovery, "outage": outage}
    for part in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as name:
            os.environ["RAILTWIN_SPOOL"] = name
            parts[part](Path(name))
