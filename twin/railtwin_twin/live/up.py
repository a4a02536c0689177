"""`railtwin up`."""

import os
import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from railtwin.errors import JobError
from railtwin.messages.senders import level
from railtwin.runtime.process import Stop
from railtwin_cli.board import Board
from railtwin_cli.outcome import report_outcome
from railtwin_cli.output import say
from railtwin_console.listening import Listening, reachable_at
from railtwin_twin.checks import prepare_run
from railtwin_twin.live.broker import BrokerChoice
from railtwin_twin.live.children import RAILTWIN, Children
from railtwin_twin.live.launcher import launch
from railtwin_twin.settings import Settings


def go_live(settings: Settings, choice: BrokerChoice, log: Path | None) -> None:
    choice.check(settings.twin)
    console = Listening.from_environment()
    console.open().close()
    stop = Stop()
    file, fleet = prepare_run(settings, stop, say, log)
    with ExitStack() as stack:
        out = settings.out or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = stack.enter_context(choice.running())
        say(f"topics are railtwin/{settings.twin}/#; Ctrl-C stops the twin")
        for device in settings.roster(file.scenario).devices:
            say(f"{device} is to read railtwin/{settings.twin}/to/{level(device)}/#, and to publish its health first")
        stack.enter_context(console_running(settings, url, console, stop))
        with Board(fleet) as board:
            finished = launch(file.scenario, replace(settings, out=out), url, stop, board, log)
        if finished:
            report_outcome(out, file.scenario, as_json=False)


@contextmanager
def console_running(settings: Settings, broker: str, listening: Listening, stop: Stop) -> Iterator[None]:
    """Yields once it is on the bus, and has said its address."""
    with listening.open() as probe:
        place = reachable_at(probe)
    options = {"scenario": settings.scenario, "twin": settings.twin, "host": listening.host, "port": place[1]}
    command = [*RAILTWIN, "console", *(f"--{k}={v}" for k, v in options.items())]
    # Other users could read secrets in a command line.
    env = os.environ | {"RAILTWIN_BROKER": broker, "RAILTWIN_CONSOLE_TOKEN": listening.token or ""}
    with Children() as children:
        children.start("console", command, sys.stderr, env)
        while not (stop.asked or _answers(place)):
            if children.statuses()["console"] is not None:
                raise JobError("the console did not start, for the reason above")
            time.sleep(0.05)
        with children.kept_alive():
            yield


def _answers(place: tuple[str, int]) -> bool:
    try:
        socket.create_connection(place, timeout=1).close()
    except OSError:
        return False
    return True
