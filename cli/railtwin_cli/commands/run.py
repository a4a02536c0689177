"""`railtwin run`."""

from pathlib import Path
from typing import Annotated

import typer

from railtwin_cli.options import (
    AdvisoryOption,
    JsonOption,
    RecordOption,
    ScenarioArgument,
    SeedOption,
    ShardsOption,
    SignallingOption,
    StrategyOption,
    TraceOption,
    WithoutOption,
)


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
    from railtwin_twin.batch import run_scenario
    from railtwin_twin.settings import Settings

    settings = Settings(scenario, seed, signalling and signalling.value, out=out, trace=trace, shards=shards)
    run_scenario(settings.dispatched(without, strategy, advisory), broker, record, as_json)
