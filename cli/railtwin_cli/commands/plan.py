"""`railtwin plan`."""

from pathlib import Path
from typing import Annotated

import typer

from railtwin_cli.options import (
    JsonOption,
    positive,
    speed_ms,
)


def plan(
    track: Annotated[Path, typer.Option(metavar="FILE", help="A TTOBench, railtoolkit or railtwin track.")],
    train: Annotated[str, typer.Option(metavar="FILE", help="A train in one of those formats, or bundled stock.")],
    time: Annotated[float | None, typer.Option(metavar="S", callback=positive, help="Else the fastest run.")] = None,
    start_speed: Annotated[float, typer.Option(metavar="M/S", callback=speed_ms)] = 0,
    end_speed: Annotated[float, typer.Option(metavar="M/S", callback=speed_ms)] = 0,
    curve: Annotated[bool, typer.Option("--curve", help="Also find the least energy for a range of times.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write plan.svg and plan.csv here.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Plan one train from a track's first stop to its last, for the least energy or the least time."""
    from railtwin_twin.speed_planning import plan_run

    plan_run(track, train, time, (start_speed, end_speed), curve, out, as_json)
