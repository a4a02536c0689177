"""`railtwin conform`."""

from enum import StrEnum
from typing import Annotated

import typer

from railtwin_cli.options import (
    SPEED_HELP,
    JsonOption,
    OwnBrokerOption,
    PortOption,
    TwinOption,
    positive,
)
from railtwin_cli.output import ReportedError, say, show

Role = StrEnum("Role", "atc train wayside")


def conform(
    role: Role,
    speed: Annotated[float, typer.Option(metavar="N", callback=positive, help=SPEED_HELP)] = 1,
    broker: OwnBrokerOption = None,
    port: PortOption = None,
    twin: TwinOption = "live",
    as_json: JsonOption = False,
) -> None:
    """Put a device through scripted situations, and report each rule. It is to be atc:310, train:310 or wayside."""
    from railtwin_twin.conformance.trial import try_device
    from railtwin_twin.live.broker import BrokerChoice

    trial = try_device(role.value, BrokerChoice(broker, port, embedded=False), twin, speed, say)
    failed, verdicts = trial.failed, trial.verdicts.items()
    rules = {name: {"passed": bool(verdict.passed), "detail": verdict.detail} for name, verdict in verdicts}
    lines = [f"{'FAIL' if name in failed else 'pass'}  {name:18}{verdict.detail}" for name, verdict in verdicts]
    show({"device": trial.device, "passed": not failed, "rules": rules}, "\n".join(lines), as_json)
    if failed:
        raise ReportedError(f"{trial.device} fails: {', '.join(failed)}")
