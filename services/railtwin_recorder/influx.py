"""Writes points to a spool, and from there to InfluxDB in batches, on a thread of its own.

It uses `/write` and `/query`, which InfluxDB 1.x and 2.x both serve. influxdb-client writes only to `/api/v2/write`.
"""

import datetime
import hashlib
import logging
import os
import re
import threading
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from urllib.parse import urlencode

import urllib3
from platformdirs import user_state_path

from railtwin.errors import InputError
from railtwin.runtime.address import secret
from railtwin.scenario.model import Scenario
from railtwin_recorder.retention import days_to_move, retention_s
from railtwin_recorder.spool import Spool
from railtwin_recorder.telemetry import Stamp

_log = logging.getLogger(__name__)

_BATCH = 5_000
_AHEAD = 500_000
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
        return cls(url.rstrip("/"), database, os.environ.get("RAILTWIN_INFLUX_TOKEN") or secret("influxdb.token") or "")


class InfluxWriter:
    def __init__(self, settings: InfluxSettings, name: str = "") -> None:
        """A later writer of the same `name` and database sends what this one could not."""
        self._settings = settings
        folder = Path(os.environ.get("RAILTWIN_SPOOL") or user_state_path("railtwin"))
        key = hashlib.sha256(repr((settings.url, settings.database, name)).encode()).hexdigest()[:16]
        self._spool = Spool(folder / f"spool-{key}.sqlite")
        headers = {"Authorization": f"Token {settings.token}"} if settings.token else {}
        self._http = urllib3.PoolManager(headers=headers, timeout=urllib3.Timeout(connect=2, read=20), retries=False)
        self._unspooled = self._rejected = 0
        self._failing = False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def stamp(self, scenario: Scenario, now_s: float, speed: float | None) -> Stamp:
        """A live run is stamped with the wall time of each event; one at full speed, on its scenario's date."""
        if speed:
            wall_ns = time.time_ns()
            return lambda time_s: wall_ns + round((time_s - now_s) / speed * 1e9)
        zero_ns = self._zero_s(scenario) * 10**9
        return lambda time_s: zero_ns + round(time_s * 1e9)

    def _zero_s(self, scenario: Scenario) -> int:
        """The start of the scenario's date, unless InfluxDB would reject points so old or soon delete them."""
        kept_s = retention_s(self._http, self._settings.url, self._settings.database)
        if not (days := days_to_move(scenario.zero_s, time.time(), kept_s)):
            return scenario.zero_s
        day = scenario.day + datetime.timedelta(days)
        _log.warning(
            "InfluxDB keeps points for %g days, so this run is stamped on %s, not on its scenario's date of %s",
            round(kept_s / 86_400, 2),
            day,
            scenario.day,
        )
        return Scenario.model_construct(date=day, timezone=scenario.timezone, stations=(), trains=()).zero_s

    def write(self, lines: Iterable[str], bookmark: tuple[str, str] | None = None) -> None:
        # A run at full speed can outpace a healthy database, and then waits for it. It never waits for a dead one.
        while self._spool.waiting >= _AHEAD and not self._failing and self._thread.is_alive():
            time.sleep(0.05)
        if (lost := self._spool.add(list(lines), bookmark)) and not self._unspooled:
            _log.warning("the spool is full, so new points are lost until InfluxDB takes some")
        self._unspooled += lost

    def bookmark(self, run: str) -> str | None:
        return self._spool.bookmark(run)

    def close(self) -> tuple[int, int]:
        """Flush, and return how many points are lost, and how many still wait in the spool."""
        self._closing.set()
        self._thread.join()
        if lost := self._unspooled + self._rejected:
            _log.warning("%d points were lost: InfluxDB rejected %d", lost, self._rejected)
        if waiting := self._spool.close():
            _log.warning("%d points wait on disk, and go to InfluxDB with the next run", waiting)
        return lost, waiting

    def _work(self) -> None:
        tries_left = _LAST_TRIES
        while tries_left:
            closing = self._closing.wait(0 if self._spool.waiting >= _BATCH and not self._failing else _FLUSH_S)
            last, batch = self._spool.oldest(_BATCH)
            if not batch and closing:
                return
            if batch and self._deliver(batch):
                self._spool.remove(last)
            elif batch and closing:
                tries_left -= 1
                time.sleep(0.3)

    def _deliver(self, batch: list[str]) -> bool:
        """Whether the batch is dealt with. A point sent twice overwrites itself, so trying again is harmless."""
        status, cause = self._send(batch)
        if status not in (204, *_BAD_POINTS) and not self._failing:
            _log.warning(
                "InfluxDB at %s takes no points: %s", urllib3.util.parse_url(self._settings.url).netloc, cause[:300]
            )
        self._failing = status not in (204, *_BAD_POINTS)
        if status not in _BAD_POINTS:
            return status == 204
        dropped = re.search(r"partial write.*dropped=([1-9]\d*)", cause)
        if len(batch) > 1 and not dropped:  # halving finds the bad points, and saves the others
            return self._deliver(batch[: len(batch) // 2]) and self._deliver(batch[len(batch) // 2 :])
        if not self._rejected:
            _log.warning("InfluxDB rejects some points: %s", cause[:300])
        self._rejected += int(dropped[1]) if dropped else 1
        return True

    def _send(self, batch: list[str]) -> tuple[int, str]:
        url, database = self._settings.url, self._settings.database
        write, body = f"{url}/write?{urlencode({'db': database})}", "\n".join(batch).encode()
        try:
            reply = self._http.request("POST", write, body=body)
            if reply.status == 404 and reply.headers.get("X-Influxdb-Version", "").lstrip("v").startswith("1."):
                name = database.replace("\\", "\\\\").replace('"', '\\"')
                query = urlencode({"q": f'CREATE DATABASE "{name}"'})
                if self._http.request("POST", f"{url}/query?{query}").status == 200:
                    reply = self._http.request("POST", write, body=body)
            return reply.status, f"status {reply.status}, {reply.data[:2000].decode(errors='replace').strip()}"
        except urllib3.exceptions.HTTPError as error:
            return 0, "nothing answers" if isinstance(error, urllib3.exceptions.TimeoutError) else str(error)
