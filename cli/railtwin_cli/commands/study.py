"""`railtwin study`."""

from pathlib import Path
from typing import Annotated

import typer

import railtwin
from railtwin.errors import InputError
from railtwin_cli.options import (
    JsonOption,
    ScenarioArgument,
    SeedOption,
)
from railtwin_cli.output import ReportedError, say, show

_FORM = "[NAME:]KEY=VALUE[,KEY=VALUE], such as signalling=fuzzy or fcfs:without=dispatcher"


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
    from railtwin.runtime.process import Stop
    from railtwin_twin.study.variants import refuse_repeats

    stop, loaded, variants = Stop(), railtwin.load_scenario(scenario), [_variant(text) for text in variant or ()]
    refuse_repeats([name for name, _ in variants])
    found = railtwin.study_days(
        loaded, dict(variants), days=days, seed=seed, jobs=jobs, scheduler=scheduler, out=out, progress=say, stop=stop
    )
    show(found.to_dict(), str(found), as_json)
    if found.faults:
        raise ReportedError("\n".join(found.faults))


def _variant(text: str) -> tuple[str, dict[str, object]]:
    name, settings = text.split(":", 1) if ":" in text.partition("=")[0] else (text, text)
    pairs = [tuple(part.strip() for part in setting.split("=", 1)) for setting in settings.split(",")]
    if not name.strip() or not all(len(pair) == 2 and all(pair) for pair in pairs):
        raise InputError(f"the variant '{text}' should look like {_FORM}")
    changes: dict[str, object] = {key: value for key, value in pairs if key != "without"}
    return name.strip(), changes | {"without": [value for key, value in pairs if key == "without"]}
