"""Starts a broker on loopback: Mosquitto where it is installed, else the embedded one."""

import getpass
import os
import shutil
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from railtwin.errors import InputError, JobError
from railtwin.messages.wire import most_bytes
from railtwin.runtime.address import MQTT_PORT, Address
from railtwin.scenario.load import load_scenario
from railtwin_twin.live.children import Children
from railtwin_twin.progress import Say

_LOOPBACK = "127.0.0.1"
_START_S = 30.0
_MQTT_MOST_BYTES = 2**28 - 1
_ANY_SCENARIO_BYTES = 2**27
"""It holds the longest speed profiles of a thousand trains in one message."""


def most_packet_bytes(scenario: str | None) -> int:
    """The broker cuts off a client that sends more.

    It is twice what a service accepts, so that a message which is only somewhat too large is refused with a reason.
    """
    if not scenario:
        return _ANY_SCENARIO_BYTES
    return min(2 * most_bytes(load_scenario(scenario).scenario), _MQTT_MOST_BYTES)


@dataclass(frozen=True)
class BrokerChoice:
    url: str | None
    port: int | None
    embedded: bool
    scenario: str | None = None
    """The one whose messages a broker of our own must carry."""

    def check(self, twin: str) -> None:
        if self.url and (self.port or self.embedded):
            raise InputError("--broker names a broker that runs already, so it goes with neither --port nor --embedded")
        Address.parse(self.url or "localhost", twin)

    def running(self, say: Say) -> AbstractContextManager[str]:
        """Gives the broker's URL."""
        if self.url:
            return nullcontext(self.url)
        return _own_broker(self.port, self.embedded, most_packet_bytes(self.scenario), say)


@contextmanager
def _own_broker(port: int | None, embedded: bool, packet_bytes: int, say: Say) -> Iterator[str]:
    port = _usable_port(port, say)
    mosquitto = shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/usr/local/sbin"]))
    with tempfile.TemporaryDirectory() as folder, (Path(folder) / "log").open("w+") as log, Children() as children:
        if mosquitto and not embedded:
            config = Path(folder) / "mosquitto.conf"
            # Started by root, Mosquitto would change user, and then not be told if this command is killed.
            user = f"user {getpass.getuser()}\n" if os.geteuid() == 0 else ""
            config.write_text(
                f"listener {port} {_LOOPBACK}\nallow_anonymous true\nset_tcp_nodelay true\n"
                f"max_packet_size {packet_bytes}\n{user}"
            )
            name, command = "Mosquitto", [mosquitto, "-c", str(config)]
        else:
            name = "embedded"
            command = [sys.executable, "-P", "-m", "railtwin_twin.live.embedded_broker", str(port), str(packet_bytes)]
        children.start(name, command, log)
        deadline = time.monotonic() + _START_S
        while not _listens(port):
            if children.statuses()[name] is not None or time.monotonic() > deadline:
                log.seek(0)
                raise JobError(f"the {name} broker did not start on port {port}: {log.read().strip()[-300:]}")
            time.sleep(0.05)
        say(f"{name} broker on mqtt://{_LOOPBACK}:{port}")
        with children.kept_alive(say):
            yield f"mqtt://{_LOOPBACK}:{port}"


def _usable_port(asked: int | None, say: Say) -> int:
    try:
        return _bind(asked or MQTT_PORT)
    except OSError as error:
        cause = f"port {asked or MQTT_PORT} is {'not allowed' if isinstance(error, PermissionError) else 'taken'}"
    if asked:
        raise InputError(f"{cause}; choose another with --port, or use a broker that runs there with --broker")
    say(f"{cause}, so the broker takes a free one")
    return _bind(0)


def _bind(port: int) -> int:
    with socket.create_server((_LOOPBACK, port)) as probe:
        return int(probe.getsockname()[1])


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((_LOOPBACK, port)) == 0
