"""Writes points to InfluxDB in batches, on a thread of its own.

It uses `/write` and `/query`, which InfluxDB 1.x and 2.x both serve. influxdb-client writes only to `/api/v2/write`.
"""

import logging
import os
import threading
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self
from urllib.parse import urlencode

import urllib3

from railtwin.errors import InputError
from railtwin.scenario.model import Scenario
from railtwin_recorder.telemetry import Stamp

_log = logging.getLogger(__name__)

_BATCH = 5_000
_MOST_WAITING = 1_000_000
_FLUSH_S = 1.0
_LAST_TRIES = 3
_BAD_POINTS = (400, 413, 422)


@dataclass(frozen=True)
class InfluxSettings:
    url: str
    database: str = "railtwin"
    token: str = ""

    @classmethod
    def from_environment(cls) -> Self | None:
        if not (url := os.environ.get("RAILTWIN_INFLUX_URL", "").strip()):
            return None
        try:
            parts = urllib3.util.parse_url(url)
        except urllib3.exceptions.LocationParseError:
            parts = urllib3.util.Url()
        if parts.scheme not in ("http", "https") or not parts.host:
            raise InputError("RAILTWIN_INFLUX_URL should look like http://127.0.0.1:8086")
        database = os.environ.get("RAILTWIN_INFLUX_DATABASE") or cls.database
        return cls(url.rstrip("/"), database, os.environ.get("RAILTWIN_INFLUX_TOKEN", ""))


class InfluxWriter:
    def __init__(self, settings: InfluxSettings) -> None:
        self._settings = settings
        headers = {"Authorization": f"Token {settings.token}"} if settings.token else {}
        self._http = urllib3.PoolManager(headers=headers, timeout=urllib3.Timeout(connect=2, read=20), retries=False)
        self._waiting: deque[str] = deque()
        self._accepted = self._written = 0
        self._failing = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def stamp(self, scenario: Scenario, now_s: float, speed: float | None) -> Stamp:
        """A live run is stamped with the wall time of each event; one at full speed, on its scenario's date."""
        if speed:
            wall_ns = time.time_ns()
            return lambda time_s: wall_ns + round((time_s - now_s) / speed * 1e9)
        return lambda time_s: scenario.zero_s * 10**9 + round(time_s * 1e9)

    def write(self, lines: Iterable[str]) -> None:
        for line in lines:
            # A run at full speed can outpace a healthy database, and then waits for it. It never waits for a dead one.
            while len(self._waiting) >= _MOST_WAITING and not self._failing:
                time.sleep(0.05)
            self._accepted += 1
            if len(self._waiting) < _MOST_WAITING:
                self._waiting.append(line)

    def close(self) -> int:
        """Flush, and return the number of points that did not reach the database."""
        self._closing.set()
        self._thread.join()
        if lost := self._accepted - self._written:
            _log.warning("%d of %d points were not written to InfluxDB", lost, self._accepted)
        return lost

    def _work(self) -> None:
        batch: list[str] = []
        tries_left = _LAST_TRIES
        while tries_left:
            closing = self._closing.wait(0 if len(self._waiting) >= _BATCH and not self._failing else _FLUSH_S)
            batch = batch or [self._waiting.popleft() for _ in range(min(len(self._waiting), _BATCH))]
            if not batch and closing:
                return
            if batch and self._send(batch):
                batch = []
            elif batch and closing:
                tries_left -= 1
                time.sleep(0.3)

    def _send(self, batch: list[str]) -> bool:
        """Whether the batch is dealt with. A point sent twice overwrites itself, so trying again is harmless."""
        url, database = self._settings.url, self._settings.database
        try:
            reply = self._http.request(
                "POST", f"{url}/write?{urlencode({'db': database})}", body="\n".join(batch).encode()
            )
            if reply.status == 404 and reply.headers.get("X-Influxdb-Version", "").lstrip("v").startswith("1."):
                name = database.replace("\\", "\\\\").replace('"', '\\"')
                query = urlencode({"q": f'CREATE DATABASE "{name}"'})
                if self._http.request("POST", f"{url}/query?{query}").status == 200:
                    return False
            status, cause = reply.status, f"status {reply.status}, {reply.data[:200].decode(errors='replace').strip()}"
        except urllib3.exceptions.HTTPError as error:
            status, cause = 0, "nothing answers" if isinstance(error, urllib3.exceptions.TimeoutError) else str(error)
        if status == 204:
            self._written += len(batch)
        elif not self._failing:
            _log.warning("InfluxDB at %s takes no points: %s", urllib3.util.parse_url(url).netloc, cause)
        self._failing = status != 204
        return status == 204 or status in _BAD_POINTS
