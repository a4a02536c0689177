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
    from railtwin_twin.conformance.trial import conform
    from railtwin_twin.live.broker import BrokerChoice

    conform(role.value, BrokerChoice(broker, port, embedded=False), twin, speed, as_json)
