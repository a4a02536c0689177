"""Solved timetables, kept by their inputs: those that ship with bundled scenarios, and the user's cache."""

import contextlib
import hashlib
import json
import os
from pathlib import Path
from typing import Any

from pydantic import BaseModel, TypeAdapter

from railtwin.bundled import CONFIG
from railtwin.cache import cache_folder, source_digest
from railtwin.scenario.model import Scenario
from railtwin_timetabler.problem import Booking, Problem, Schedule, Times
from railtwin_timetabler.publication import tracks_named
from railtwin_timetabler.rules import broken_rules

SHIPPED = CONFIG / "timetables"
_NO_BEARING: dict[str, Any] = dict.fromkeys(
    ("name", "seed", "signalling", "fuzzy_net", "driver", "dispatch", "disturbances", "variation", "date"), True
)
_NO_BEARING |= {"trains": {"__all__": {"driver"}}, "sections": {"__all__": {"signalling"}}}


class _WithTracks(BaseModel):
    times: Times
    tracks: tuple[str | None, ...]


_CONTENT = TypeAdapter(dict[str, Times | _WithTracks])


def inputs_key(scenario: Scenario) -> str:
    inputs = scenario.model_dump_json(exclude=_NO_BEARING, exclude_defaults=True)
    day = scenario.day if scenario.prayer and not scenario.prayer.windows else ""
    return hashlib.sha256(f"{inputs}{day}".encode()).hexdigest()[:16]


def as_text(problem: Problem, schedule: Schedule) -> str:
    """JSON, one train a line: its arrival and departure at each station, and its tracks if it has any."""
    lines = []
    for train, (times, tracks) in schedule.items():
        path = problem.paths[train]
        ids = [known[track] for known, track in zip(path.tracks, tracks, strict=True)]
        content = {"times": times, "tracks": ids} if any(ids) else times
        lines.append(f"{json.dumps(path.name)}:{json.dumps(content, separators=(',', ':'))}")
    return "{\n" + ",\n".join(lines) + "\n}\n"


class Store:
    def __init__(self, scenario: Scenario) -> None:
        key = inputs_key(scenario)
        self._cached = cache_folder("timetables") / f"{key}-{scenario.seed}-{source_digest(Path(__file__).parent)}.json"
        self._files = [*SHIPPED.glob(f"*.{key}.json"), self._cached]

    @property
    def has_one(self) -> bool:
        return any(os.access(file, os.R_OK) for file in self._files)

    def fetch(self, problem: Problem) -> Schedule | None:
        """Nothing is trusted: a stored timetable is used only if it keeps every rule."""
        for file in self._files:
            with contextlib.suppress(OSError, ValueError, KeyError):
                content = _CONTENT.validate_json(file.read_bytes())
                schedule = Schedule()
                for train, path in enumerate(problem.paths):
                    if isinstance(stored := content[path.name], _WithTracks):
                        schedule[train] = Booking(stored.times, tracks_named(path, stored.tracks))
                    else:
                        schedule[train] = Booking(stored, path.best_tracks)
                if not any(broken_rules(problem, schedule)):
                    return schedule
        return None

    def keep(self, problem: Problem, schedule: Schedule) -> None:
        with contextlib.suppress(OSError):  # then it is planned again next time, to the same result
            self._cached.parent.mkdir(parents=True, exist_ok=True)
            draft = self._cached.with_suffix(f".{os.getpid()}")
            draft.write_text(as_text(problem, schedule))
            draft.replace(self._cached)
