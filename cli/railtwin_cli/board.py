"""The live table in the terminal, fed by the bus."""

import sys
import time
from typing import Self

import numpy as np
from rich import box
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from railtwin.calls import Calls
from railtwin.fleet import Fleet
from railtwin.messages.models import Alarm, Authorities, Message, Positions, Run, Timetable, TrainState
from railtwin.units import KMH, KWH, clock_text
from railtwin_cli.output import say

_SPARE_LINES = 10
_MOST_ALARMS = 3
_REPRINT_S = 5.0
"""Where the output is not a terminal, tables follow one another."""


class Board:
    reads: tuple[type[Message], ...] = (Timetable, Positions, Authorities, Alarm)

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._calls = Calls(fleet)
        self._run: Run | None = None
        self._positions: Positions | None = None
        self._reasons: dict[str, str] = {}
        self._alarms: list[Alarm] = []
        self._arrived = 0
        self._console = Console(width=None if sys.stdout.isatty() else 140)
        self._live = Live(console=self._console, auto_refresh=False)
        self._print_s = 0.0

    def hear(self, message: Message) -> None:
        if isinstance(message, Run):
            self._run = message
        elif isinstance(message, Timetable):
            self._calls.plan(message)
        elif isinstance(message, Positions):
            self._positions = message
            self._calls.follow(message)
            self._arrived += int(np.count_nonzero(message.state == TrainState.ARRIVED))
        elif isinstance(message, Authorities):
            self._reasons.update(zip(message.train, message.reason, strict=True))
        elif isinstance(message, Alarm):
            self._alarms.append(message)

    def __enter__(self) -> Self:
        say("starting the services; a first start compiles them, and takes longer")
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def draw(self) -> None:
        positions, run = self._positions, self._run
        if not (positions and run):
            return
        if self._console.is_terminal:
            self._live.start()
            self._live.update(self._render(positions, run, self._console.height), refresh=True)
        elif positions.speed_ms.any() and time.monotonic() >= self._print_s:
            self._print_s = time.monotonic() + _REPRINT_S
            self._console.print(self._render(positions, run, len(self._fleet) + _SPARE_LINES))

    def _render(self, positions: Positions, run: Run, height: int) -> RenderableType:
        fleet = self._fleet
        running = np.count_nonzero(positions.state != TrainState.ARRIVED)
        title = (
            f"{fleet.scenario.name or 'railtwin'}  {clock_text(positions.time_s)} at {run.speed or 0:g}×  "
            f"{running} running, {self._arrived} of {len(fleet)} arrived"
        )
        alarms = [Text(f"{clock_text(a.time_s)} {a.text}", style="bold red") for a in self._alarms[-_MOST_ALARMS:]]
        return Group(Text(title, style="bold"), self._table(positions, max(height - _SPARE_LINES, 3)), *alarms)

    def _table(self, positions: Positions, most: int) -> Table:
        fleet, rows = self._fleet, self._fleet.rows(positions.train)
        delays_s = self._calls.delays_s(rows, positions.time_s)
        hidden = len(rows) - most
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, caption=f"and {hidden} less delayed" if hidden > 0 else None)
        for heading in ("train", "to", "where"):
            table.add_column(heading, no_wrap=True, max_width=26)
        for heading in ("km", "km/h", "late", "kWh"):
            table.add_column(heading, justify="right", no_wrap=True)
        table.add_column("signal ahead")
        for index in sorted(np.argsort(-delays_s // 60, kind="stable")[:most].tolist()):
            name, row, head_m = positions.train[index], rows[index], positions.head_m[index]
            drawn_j, returned_j = (0 if j is None else j[index] for j in (positions.drawn_j, positions.regenerated_j))
            cells = (
                name,
                fleet.journeys[row].route[-1],
                fleet.place_name(row, head_m),
                f"{head_m / 1000:.2f}",
                f"{positions.speed_ms[index] / KMH:.0f}",
                f"{delays_s[index] // 60:.0f}:{delays_s[index] % 60 // 1:02.0f}" if delays_s[index] >= 1 else "",
                f"{(drawn_j - returned_j) / KWH:.0f}",
                "stalled" if positions.state[index] == TrainState.STALLED else self._reasons.get(name, ""),
            )
            table.add_row(*map(Text, cells))
        return table
