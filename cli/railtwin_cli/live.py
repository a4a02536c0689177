"""`railtwin up`."""

import asyncio
import signal
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rich.console import Console
from rich.live import Live

from railtwin.errors import InputError
from railtwin.runtime.address import Address
from railtwin.runtime.process import run_until_signal
from railtwin_cli.batch import report_outcome
from railtwin_cli.board import Board
from railtwin_cli.broker import own_broker
from railtwin_cli.checking import prepare_run
from railtwin_cli.launcher import Launcher
from railtwin_cli.output import say
from railtwin_cli.settings import Settings

_REDRAW_S = 0.25
_REPRINT_S = 5.0
"""Where the output is not a terminal, tables follow one another."""


@dataclass(frozen=True)
class BrokerChoice:
    url: str | None
    port: int | None
    embedded: bool


def go_live(settings: Settings, choice: BrokerChoice) -> None:
    if choice.url and (choice.port or choice.embedded):
        raise InputError("--broker names a broker that runs already, so it goes with neither --port nor --embedded")
    Address.parse(choice.url or "localhost", settings.twin)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        file, fleet = prepare_run(settings)
        out = settings.out or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = choice.url or stack.enter_context(own_broker(choice.port, choice.embedded))
        say(f"topics are railtwin/{settings.twin}/#; Ctrl-C stops the twin")
        board = Board(fleet)
        launcher = Launcher(file.scenario, replace(settings, out=out), board)
        run_until_signal(_watch(launcher, url, board))
        if launcher.finished:
            report_outcome(out, as_json=False)


async def _watch(launcher: Launcher, url: str, board: Board) -> None:
    drawing = asyncio.create_task(_draw(board))
    try:
        await launcher.run(url)
    finally:
        drawing.cancel()


async def _draw(board: Board) -> None:
    console = Console()
    if console.is_terminal:
        with Live(console=console, auto_refresh=False) as live:
            while True:
                live.update(board.render(console.height), refresh=True)
                await asyncio.sleep(_REDRAW_S)
    console = Console(width=140)
    console.print(board.render(1000))
    while not board.is_moving:
        await asyncio.sleep(_REDRAW_S)
    while True:
        console.print(board.render(1000))
        await asyncio.sleep(_REPRINT_S)
