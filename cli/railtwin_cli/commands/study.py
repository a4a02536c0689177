"""`railtwin study`."""

from pathlib import Path
from typing import Annotated

import typer

from railtwin_cli.options import (
    JsonOption,
    ScenarioArgument,
    SeedOption,
)


def study(
    scenario: ScenarioArgument,
    variant: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME:]KEY=VALUE,...", help="Scenario keys to change, or without=SERVICE. Repeatable."),
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=100_000, help="Each has its own random disturbances.")] = 30,
    seed: SeedOption = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the results. Days found here are kept.")] = Path("out"),
    jobs: Annotated[int | None, typer.Option(min=1, help="Runs at once. All cores if absent.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Compare variants of a scenario over many seeded days of disturbances."""
    from railtwin_twin.study.runner import Study, run_study

    run_study(Study(scenario, variant or [], days, seed, out, jobs, scheduler), as_json)
