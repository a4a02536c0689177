"""`railtwin record`."""

from pathlib import Path
from typing import Annotated

import typer

from railtwin_cli.options import RunningBrokerOption, TwinOption
from railtwin_cli.output import say


def record(
    log: Annotated[Path, typer.Argument(help="A new file. It is gzipped if its name ends in .gz.")],
    broker: RunningBrokerOption = "mqtt://127.0.0.1:1883",
    twin: TwinOption = "live",
) -> None:
    """Write every message of a twin to a file, until its run ends or Ctrl-C."""
    from railtwin.runtime.address import Address
    from railtwin_twin.recording.record import record

    count = record(log, Address.parse(broker, twin), say)
    say(f"{count:,} messages are in {log}")
