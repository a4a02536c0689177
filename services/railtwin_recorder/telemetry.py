"""Turns what the recorder hears into InfluxDB's line protocol. Every measured field is a float."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from railtwin.fleet import Fleet
from railtwin.messages.models import Alarm, Aspects, Positions, Protection, TrainState
from railtwin.units import KWH
from railtwin_recorder.results import EVENT_COLUMNS, Results

_LONGEST_PERIOD_S = 10.0
_ASPECT_LEVELS = {"red": 0.0, "yellow": 1.0, "green": 2.0}
# Line protocol has no way to end a tag with a backslash, so tags carry its look-alike, U+2216.
_TAG_ESCAPES = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ ", "\\": "∖", "\n": r"\ "})
_TEXT_ESCAPES = str.maketrans({'"': r"\"", "\\": "\\\\", "\n": " "})

Stamp = Callable[[float], int]
"""From twin time to a timestamp in nanoseconds."""


class Telemetry:
    def __init__(self, fleet: Fleet, results: Results, run: str, stamp: Stamp, speed: float | None) -> None:
        self._fleet, self._results, self._run = fleet, results, run
        self._sampled_s = -math.inf
        self._shown: dict[str, tuple[str, str]] = {}
        self._calls_written = results.calls.progress["first"].copy()
        self._alarms = 0
        self.pace(stamp, speed)

    def pace(self, stamp: Stamp, speed: float | None) -> None:
        """Trains are sampled about once a second of wall time, and at least every ten seconds of twin time."""
        self._stamp = stamp
        self._period_s = min(speed or math.inf, _LONGEST_PERIOD_S)

    def _line(
        self, measurement: str, tags: dict[str, str], fields: dict[str, float | str], time_s: float, nudge: int = 0
    ) -> str:
        keys = "".join(
            f",{key}={value.translate(_TAG_ESCAPES)}" for key, value in (tags | {"run": self._run}).items() if value
        )
        values = ",".join(
            f'{key}="{value.translate(_TEXT_ESCAPES)}"' if isinstance(value, str) else f"{key}={float(value)!r}"
            for key, value in (fields | {"twin_s": time_s}).items()
            if isinstance(value, str) or math.isfinite(value)
        )
        return f"{measurement}{keys} {values} {self._stamp(time_s) + nudge}"

    def trains(self, positions: Positions, everything: bool = False) -> Iterator[str]:
        """Samples of the trains, each one's last position among them, and the calls that they have completed."""
        due = everything or positions.time_s >= self._sampled_s + self._period_s
        if due:
            self._sampled_s = positions.time_s
        elif not np.count_nonzero(positions.state):
            return
        chosen = np.arange(len(positions.train)) if due else np.flatnonzero(positions.state == TrainState.ARRIVED)
        rows = self._fleet.rows(positions.train)[chosen]
        columns = {"head_m": positions.head_m, "speed_ms": positions.speed_ms}
        if positions.force_n is not None:
            columns["force_n"] = positions.force_n
        if positions.drawn_j is not None:
            returned_j = (
                np.zeros_like(positions.drawn_j) if positions.regenerated_j is None else positions.regenerated_j
            )
            columns |= {"energy_kwh": (positions.drawn_j - returned_j) / KWH, "regenerated_kwh": returned_j / KWH}
        values = {key: column[chosen].round(3).tolist() for key, column in columns.items()}
        values["delay_s"] = self._results.calls.delays_s(rows, positions.time_s).round(1).tolist()
        for index, row in enumerate(rows.tolist()):
            place = self._fleet.place_name(row, values["head_m"][index])
            fields = {key: column[index] for key, column in values.items()}
            yield self._line("train", {"train": self._fleet.ids[row], "place": place}, fields, positions.time_s)
            yield from self._calls(row)

    def _calls(self, row: int) -> Iterator[str]:
        progress = self._results.calls.progress[row]
        completed = progress["call"] + self._results.arrived[row]
        for index in range(self._calls_written[row] - progress["first"], completed - progress["first"]):
            train, station, *times = self._results.event(row, index)
            planned_arrival_s, arrival_s, planned_departure_s, departure_s = times
            ends = math.isnan(departure_s)
            delay_s = max(arrival_s - planned_arrival_s if ends else departure_s - planned_departure_s, 0.0)
            fields: dict[str, float | str] = dict(zip(EVENT_COLUMNS[2:], times, strict=True))
            if math.isfinite(time_s := arrival_s if ends else departure_s):
                yield self._line("event", {"train": train, "station": station}, fields | {"delay_s": delay_s}, time_s)
        self._calls_written[row] = completed

    def aspects(self, aspects: Aspects) -> Iterator[str]:
        degrees = aspects.degree or [None] * len(aspects.signal)
        for signal, colour, reason, degree in zip(aspects.signal, aspects.aspect, aspects.reason, degrees, strict=True):
            if self._shown.get(signal) != (colour, reason):
                self._shown[signal] = colour, reason
                fields: dict[str, float | str] = {"aspect": colour, "level": _ASPECT_LEVELS[colour], "reason": reason}
                fields["degree"] = math.nan if degree is None else degree
                yield self._line("aspect", {"signal": signal}, fields, aspects.time_s)

    def alarm(self, alarm: Alarm) -> str:
        self._alarms += 1  # points with equal tags and timestamps would overwrite each other
        fields: dict[str, float | str] = {"text": alarm.text, "trains": " ".join(alarm.trains)}
        return self._line("alarm", {"kind": alarm.kind, "place": alarm.place}, fields, alarm.time_s, self._alarms)

    def intervention(self, train: str, level: Protection, time_s: float) -> str:
        return self._line("protection", {"train": train}, {"level": float(level), "action": level.name.lower()}, time_s)
