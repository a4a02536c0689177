"""`railtwin up`."""

import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from railtwin.messages.senders import level
from railtwin.runtime.process import Stop
from railtwin_cli.board import Board
from railtwin_cli.outcome import report_outcome
from railtwin_cli.output import say
from railtwin_console.listening import Listening
from railtwin_twin.checks import prepare_run
from railtwin_twin.live.broker import BrokerChoice
from railtwin_twin.live.console_process import console_running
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
        url = stack.enter_context(choice.running(say))
        say(f"topics are railtwin/{settings.twin}/#; Ctrl-C stops the twin")
        for device in settings.roster(file.scenario).devices:
            say(f"{device} is to read railtwin/{settings.twin}/to/{level(device)}/#, and to publish its health first")
        stack.enter_context(console_running(settings, url, console, stop, say))
        with Board(fleet) as board:
            finished = launch(file.scenario, replace(settings, out=out), url, stop, board, log)
        if finished:
            report_outcome(out, file.scenario, as_json=False)
