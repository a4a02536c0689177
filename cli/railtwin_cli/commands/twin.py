"""Commands that run the twin."""

import logging
import os
from pathlib import Path
from typing import Annotated

import typer

from railtwin.messages.senders import MOST_SHARDS
from railtwin_cli.commands.options import (
    DEFAULT_SCENARIO,
    SPEED_HELP,
    AdvisoryOption,
    EmbeddedOption,
    ExternalOption,
    JsonOption,
    OutOption,
    OwnBrokerOption,
    PacedOption,
    PortOption,
    RecordOption,
    RunningBrokerOption,
    ScenarioArgument,
    SeedOption,
    Service,
    ShardsOption,
    SignallingOption,
    StrategyOption,
    TraceOption,
    TwinOption,
    WithoutOption,
    positive,
)

app = typer.Typer()


@app.command()
def up(
    scenario: ScenarioArgument = DEFAULT_SCENARIO,
    speed: Annotated[
        float | None, typer.Option(metavar="N", callback=positive, help=f"{SPEED_HELP} 10, or 1 with --external.")
    ] = None,
    external: ExternalOption = None,
    broker: OwnBrokerOption = None,
    port: PortOption = None,
    embedded: EmbeddedOption = False,
    twin: TwinOption = "live",
    paced: PacedOption = False,
    out: OutOption = None,
    signalling: SignallingOption = None,
    without: WithoutOption = None,
    strategy: StrategyOption = None,
    advisory: AdvisoryOption = False,
    shards: ShardsOption = 1,
    record: RecordOption = None,
) -> None:
    """Start the live twin, one process a service. Ctrl-C stops it."""
    from railtwin_cli.broker import BrokerChoice
    from railtwin_cli.live import go_live
    from railtwin_cli.settings import Settings

    settings = Settings(scenario, None, signalling and signalling.value, twin, speed, paced, out, shards=shards)
    settings = settings.dispatched(without, strategy, advisory).equipped(external or (), live=True)
    go_live(settings, BrokerChoice(broker, port, embedded, scenario), record)


@app.command()
def run(
    scenario: ScenarioArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the run's files here.")] = Path("out"),
    trace: TraceOption = False,
    seed: SeedOption = None,
    signalling: SignallingOption = None,
    broker: Annotated[str | None, typer.Option(metavar="URL", help="Run in lockstep over this broker.")] = None,
    without: WithoutOption = None,
    strategy: StrategyOption = None,
    advisory: AdvisoryOption = False,
    shards: ShardsOption = 1,
    record: RecordOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a whole scenario at full speed."""
    from railtwin_cli.batch import run_scenario
    from railtwin_cli.settings import Settings

    settings = Settings(scenario, seed, signalling and signalling.value, out=out, trace=trace, shards=shards)
    run_scenario(settings.dispatched(without, strategy, advisory), broker, record, as_json)


@app.command()
def service(
    name: Service,
    scenario: Annotated[str, typer.Option(envvar="RAILTWIN_SCENARIO")] = DEFAULT_SCENARIO,
    broker: RunningBrokerOption = "mqtt://127.0.0.1:1883",
    twin: TwinOption = "live",
    speed: Annotated[
        float | None, typer.Option(metavar="N", envvar="RAILTWIN_SPEED", callback=positive, help=SPEED_HELP)
    ] = None,
    paced: PacedOption = False,
    out: OutOption = None,
    trace: TraceOption = False,
    seed: SeedOption = None,
    signalling: SignallingOption = None,
    without: WithoutOption = None,
    strategy: StrategyOption = None,
    advisory: AdvisoryOption = False,
    live: Annotated[bool, typer.Option("--live", help="Without --speed, keep the speed that `up` would.")] = False,
    external: ExternalOption = None,
    shards: Annotated[int, typer.Option(min=1, max=MOST_SHARDS, envvar="RAILTWIN_SHARDS", help="Of the run.")] = 1,
    shard: Annotated[int, typer.Option(min=1, help="The one that this process takes.")] = 1,
) -> None:
    """Run one service for one run, as a container does."""
    from railtwin_cli.services import serve
    from railtwin_cli.settings import Settings

    logging.basicConfig(format=f"{name.value}: %(message)s", force=True)
    devices = external or [item for item in os.environ.get("RAILTWIN_EXTERNAL", "").split(",") if item.strip()]
    settings = Settings(scenario, seed, signalling and signalling.value, twin, speed, paced, out, trace, shards=shards)
    serve(name.value, shard, settings.dispatched(without, strategy, advisory).equipped(devices, live), broker)


@app.command(hidden=True)
def health() -> None:
    """Succeed if the service in this container has lately been in touch with the broker."""
    from railtwin.runtime.process import is_alive

    raise typer.Exit(0 if is_alive() else 1)
