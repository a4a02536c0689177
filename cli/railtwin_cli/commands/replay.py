"""`railtwin replay`."""

from pathlib import Path
from typing import Annotated

import typer

from railtwin_cli.options import (
    DEFAULT_SCENARIO,
    AdvisoryOption,
    EmbeddedOption,
    JsonOption,
    OutOption,
    OwnBrokerOption,
    PortOption,
    SeedOption,
    SignallingOption,
    StrategyOption,
    WithoutOption,
    positive,
)
from railtwin_cli.output import ReportedError, say, show

_MOST_SHOWN = 10


def replay(
    log: Path,
    scenario: Annotated[str, typer.Option(help="The one that was run, with the same options.")] = DEFAULT_SCENARIO,
    service: Annotated[
        str | None, typer.Option(metavar="NAME", help="Feed this service, and compare what it says with the log.")
    ] = None,
    speed: Annotated[float, typer.Option(metavar="N", callback=positive, help="Times as fast as it was recorded.")] = 1,
    broker: OwnBrokerOption = None,
    port: PortOption = None,
    embedded: EmbeddedOption = False,
    twin: Annotated[str, typer.Option(metavar="NAME", help="Topics begin with railtwin/NAME/.")] = "replay",
    out: OutOption = None,
    seed: SeedOption = None,
    signalling: SignallingOption = None,
    without: WithoutOption = None,
    strategy: StrategyOption = None,
    advisory: AdvisoryOption = False,
    as_json: JsonOption = False,
) -> None:
    """Show a recording on the console, or feed it to one service."""
    from railtwin.units import clock_text
    from railtwin_twin.live.broker import BrokerChoice
    from railtwin_twin.recording.replay import replay_to_console, replay_to_service
    from railtwin_twin.settings import Settings

    settings = Settings(scenario, seed, signalling and signalling.value, twin, speed, out=out)
    settings = settings.dispatched(without, strategy, advisory)
    if not service:
        replay_to_console(log, settings, BrokerChoice(broker, port, embedded), say)
        return
    comparison = replay_to_service(log, settings, service, say)
    same, different, first = comparison.same, len(comparison.differences), comparison.differences[:_MOST_SHOWN]
    lines = [f"{clock_text(found['time_s'])} {found['kind']}: {found['text']}" for found in first]
    lines.append(f"{same:,} of {service}'s messages are as recorded, and {different:,} differ")
    show({"service": service, "same": same, "different": different, "first": first}, "\n".join(lines), as_json)
    if different:
        raise ReportedError(f"{service} does not say what was recorded")
