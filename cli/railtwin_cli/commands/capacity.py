"""`railtwin capacity`."""

from pathlib import Path
from typing import Annotated

import typer

from railtwin_cli.options import (
    JsonOption,
    ScenarioArgument,
)


def capacity(
    scenario: ScenarioArgument,
    train: Annotated[str | None, typer.Option(metavar="ID", help="To repeat. Else one of the commonest kind.")] = None,
    closed_min: Annotated[int, typer.Option(min=0, max=1439, help="Daily maintenance, for Scott's formula.")] = 0,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write capacity.json and blocking.svg here.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Compare what the line can carry under fixed, fuzzy and moving block."""
    from railtwin_twin.capacity.figures import report_capacity
    from railtwin_twin.settings import Settings

    report_capacity(Settings(scenario).load(), train, closed_min, out, as_json)
