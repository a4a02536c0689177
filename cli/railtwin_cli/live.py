"""`railtwin up`."""

import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from railtwin.errors import InputError
from railtwin.runtime.address import Address
from railtwin.runtime.process import Stop
from railtwin_cli.batch import report_outcome
from railtwin_cli.board import Board
from railtwin_cli.broker import own_broker
from railtwin_cli.checking import prepare_run
from railtwin_cli.launcher import launch
from railtwin_cli.output import say
from railtwin_cli.settings import Settings


@dataclass(frozen=True)
class BrokerChoice:
    url: str | None
    port: int | None
    embedded: bool


def go_live(settings: Settings, choice: BrokerChoice) -> None:
    if choice.url and (choice.port or choice.embedded):
        raise InputError("--broker names a broker that runs already, so it goes with neither --port nor --embedded")
    Address.parse(choice.url or "localhost", settings.twin)
    stop = Stop()
    file, fleet = prepare_run(settings, stop)
    with ExitStack() as stack:
        out = settings.out or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = choice.url or stack.enter_context(own_broker(choice.port, choice.embedded))
        say(f"topics are railtwin/{settings.twin}/#; Ctrl-C stops the twin")
        with Board(fleet) as board:
            finished = launch(file.scenario, replace(settings, out=out), url, stop, board)
        if finished:
            report_outcome(out, as_json=False)
