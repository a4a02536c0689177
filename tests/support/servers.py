"""Real servers and processes for the tests, on free loopback ports."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import paho.mqtt.client as mqtt
import pytest
import urllib3

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
RAILTWIN = [sys.executable, "-m", "railtwin_cli"]


def railtwin(*arguments, **environment):
    command = [*RAILTWIN, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, timeout=300)
    assert "Traceback" not in result.stderr, result.stderr
    return result


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def program(name):
    path = shutil.which(name, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def reference(*parts):
    """A path in the public data that lies beside the checkout."""
    path = Path(os.environ.get("RAILTWIN_TEST_DATA", ROOT.parent / "shared" / "data")).joinpath(*parts)
    if not path.exists():
        pytest.skip(f"the reference file {'/'.join(parts)} is absent; set RAILTWIN_TEST_DATA")
    return path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


@contextmanager
def running(command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            process.wait(60)


@contextmanager
def mosquitto(folder, config=None):
    """By default it admits anyone."""
    port, config = free_port(), config or "listener 1883\nallow_anonymous true\nset_tcp_nodelay true\n"
    assert config.count("listener 1883\n") == 1
    (folder / "mosquitto.conf").write_text(config.replace("listener 1883\n", f"listener {port} 127.0.0.1\n"))
    with running([program("mosquitto"), "-c", folder / "mosquitto.conf"], stderr=subprocess.DEVNULL):
        wait_for(lambda: listens(port))
        yield port


class Influx:
    def __init__(self, port):
        self.url = f"http://127.0.0.1:{port}"

    def query(self, database, text):
        reply = urllib3.request("GET", f"{self.url}/query", fields={"db": database, "q": text, "epoch": "ns"})
        return [
            dict(zip(series["columns"], values, strict=True)) | series.get("tags", {})
            for series in reply.json()["results"][0].get("series", [])
            for values in series["values"]
        ]


@contextmanager
def influxd(folder, port=None):
    port = port or free_port()
    (folder / "influxdb.conf").write_text(
        f'reporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n'
        f'[meta]\ndir = "{folder}/meta"\n[data]\ndir = "{folder}/data"\nwal-dir = "{folder}/wal"\n'
        f'[monitor]\nstore-enabled = false\n[http]\nbind-address = "127.0.0.1:{port}"\n'
    )
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with running([program("influxd"), "-config", folder / "influxdb.conf"], **quiet):
        wait_for(lambda: listens(port))
        yield Influx(port)


class Onlooker:
    """A plain MQTT client, as a user's own would be."""

    def __init__(self, port, topic="railtwin/#", login=None):
        self._packets = []
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self.client.on_message = lambda _client, _data, packet: self._packets.append(packet)
        self.subscribed = []
        self.client.on_connect = lambda *_: self.client.subscribe(topic)
        self.client.on_subscribe = lambda *_: self.subscribed.append(True)
        self.client.reconnect_delay_set(0.1, 0.1)
        self.client.username_pw_set(*login or [None])
        self.client.connect("127.0.0.1", port)

    def __enter__(self):
        self.client.loop_start()
        wait_for(lambda: self.subscribed)
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def heard(self, kind):
        return [json.loads(p.payload) for p in list(self._packets) if p.topic.split("/")[2] == kind and p.payload]

    def packets(self):
        return list(self._packets)

    def payloads(self, beneath=""):
        return [packet.payload for packet in list(self._packets) if packet.topic.startswith(beneath)]

    def last(self, kind):
        packets = (p for p in reversed(self._packets[:]) if p.topic.split("/")[2] == kind and p.payload)
        return next((json.loads(packet.payload) for packet in packets), {})

    def request(self, kind, /, **fields):
        """As a console would."""
        header = {"run": self.last("run")["run"], "sender": "console", "time_s": self.last("tick")["time_s"]}
        self.client.publish(f"railtwin/live/{kind}/console", json.dumps(header | fields), 1)

    def sees_motion(self):
        return max(self.last("position").get("speed_ms", [0])) > 1
