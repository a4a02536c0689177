"""Copies every message of a twin into a log."""

import contextlib
import json
import time
from pathlib import Path
from typing import IO

from railtwin.errors import JobError
from railtwin.runtime.address import Address
from railtwin.runtime.bus import PATIENCE_S
from railtwin.runtime.connection import Connection, LostBrokerError, pump
from railtwin.runtime.process import Stop
from railtwin_twin.progress import Say
from railtwin_twin.recording import message_log
from railtwin_twin.recording.message_log import Entry

_LOOK_S = 0.2


def _subscribed(address: Address) -> Connection:
    connection = Connection(address, "console")
    connection.subscribe([(f"railtwin/{address.twin}/#", 0)])
    return connection


def record(path: Path, address: Address, say: Say) -> int:
    """Until a run ends. Returns the count. The file has its first line once nothing more can be missed."""
    stop, connection = Stop(), _subscribed(address)
    try:
        with message_log.create(path) as file:
            file.write(message_log.heading())
            file.flush()
            return _copy(connection, address, file, stop, say)
    except OSError as error:
        raise JobError(f"{path}: cannot be written: {error.strerror}") from None


def _copy(connection: Connection, address: Address, file: IO[bytes], stop: Stop, say: Say) -> int:
    began_s, flushed_s, count, over = time.monotonic(), 0.0, 0, False
    while True:
        try:
            pump([connection], _LOOK_S)
        except LostBrokerError:
            if over or not (again := _reconnected(address, stop, say)):
                return count
            connection = again
        if not connection.packets and over:
            return count
        wall_s = time.monotonic() - began_s
        while connection.packets:
            packet = connection.packets.popleft()
            entry = Entry(wall_s, packet.topic.removeprefix(f"railtwin/{address.twin}/"), bytes(packet.payload))
            if entry.payload:
                count += bool(file.write(message_log.line(entry)))
                over |= entry.topic == "run/clock" and not packet.retain and _is_an_ending(entry.payload)
        if wall_s > flushed_s + 1:
            flushed_s = wall_s
            file.flush()
        if stop.asked and not over:
            return count


def _reconnected(address: Address, stop: Stop, say: Say) -> Connection | None:
    say("lost the broker; what is said until it is back will be missing")
    give_up_s = time.monotonic() + PATIENCE_S
    while not stop.asked and time.monotonic() < give_up_s:
        with contextlib.suppress(LostBrokerError):
            return _subscribed(address)
        time.sleep(_LOOK_S)
    return None


def _is_an_ending(payload: bytes) -> bool:
    with contextlib.suppress(ValueError, KeyError, TypeError, RecursionError):
        return json.loads(payload)["state"] in ("finished", "stopped", "failed")
    return False
