"""The files of a run. They take their names only when the run has ended, so earlier results stay whole until then."""

import csv
import json
import math
import shutil
import tempfile
import time
import weakref
from collections.abc import Iterable
from itertools import repeat
from pathlib import Path
from typing import Any

from railtwin.errors import InputError, JobError
from railtwin.messages.models import Positions
from railtwin_recorder.results import EVENT_COLUMNS, Event

_NAMES = ("trace.csv", "events.csv", "summary.json")


def _cell(time_s: float) -> str:
    return "" if math.isnan(time_s) else f"{time_s:.1f}".removesuffix(".0")


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot be used as the output folder: {cause}") from None
    if taken := [name for name in _NAMES if (folder / name).is_dir()]:
        raise InputError(f"{folder / taken[0]}: is a folder, and the run needs that name for a file")


class RunFiles:
    def __init__(self, folder: Path, trace: bool) -> None:
        prepare_folder(folder)
        self._folder = folder
        self._draft = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
        self._discard = weakref.finalize(self, shutil.rmtree, self._draft, ignore_errors=True)
        self._started = time.perf_counter()
        self._trace = (self._draft / "trace.csv").open("w", newline="", encoding="utf-8") if trace else None
        if self._trace:
            self._trace.write("time_s,train,head_m,speed_ms\n")

    def trace(self, positions: Positions) -> None:
        if self._trace:
            columns = positions.head_m.round(3).tolist(), positions.speed_ms.round(4).tolist()
            rows = zip(repeat(_cell(positions.time_s)), positions.train, *columns)
            csv.writer(self._trace, lineterminator="\n").writerows(rows)

    def close(self, events: Iterable[Event], summary: dict[str, Any], complete: bool) -> None:
        """A run that was cut short goes into `partial/`, and leaves the folder's own files alone."""
        summary = summary | {"wall_s": round(time.perf_counter() - self._started, 3)}
        target = self._folder if complete else self._folder / "partial"
        try:
            if self._trace:
                self._trace.close()
            with (self._draft / "events.csv").open("w", newline="", encoding="utf-8") as file:
                rows = [(train, station, *map(_cell, times_s)) for train, station, *times_s in events]
                csv.writer(file, lineterminator="\n").writerows([EVENT_COLUMNS, *rows])
            (self._draft / "summary.json").write_text(json.dumps(summary, indent=2, ensure_ascii=False) + "\n", "utf-8")
            target.mkdir(exist_ok=True)
            for name in _NAMES:
                if (self._draft / name).exists():
                    (self._draft / name).replace(target / name)
                else:
                    (target / name).unlink(missing_ok=True)  # an earlier run's trace would pass for this one's
        except OSError as error:
            raise JobError(f"{target}: cannot write the run's files: {error.strerror}") from None
        self._discard()
