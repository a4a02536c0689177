"""`railtwin capacity`."""

from pathlib import Path
from typing import Annotated

import typer

import railtwin
from railtwin.errors import InputError
from railtwin_cli.options import (
    JsonOption,
    ScenarioArgument,
)
from railtwin_cli.output import say, show


def capacity(
    scenario: ScenarioArgument,
    train: Annotated[str | None, typer.Option(metavar="ID", help="To repeat. Else one of the commonest kind.")] = None,
    closed_min: Annotated[int, typer.Option(min=0, max=1439, help="Daily maintenance, for Scott's formula.")] = 0,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write capacity.json and blocking.svg here.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Compare what the line can carry under fixed, fuzzy and moving block."""
    from railtwin_twin.capacity.figures import UnknownTrainError

    try:
        found = railtwin.study_capacity(scenario, train=train, closed_min=closed_min, out=out, progress=say)
    except UnknownTrainError as error:
        raise InputError(f"--train: {error}") from None
    show(found.to_dict(), str(found), as_json)
