"""`railtwin plan`."""

from pathlib import Path
from typing import Annotated

import typer

import railtwin
from railtwin_cli.options import (
    JsonOption,
    positive,
    speed_ms,
)
from railtwin_cli.output import show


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
    profile = railtwin.plan_speed(
        track, train, time_s=time, start_speed_ms=start_speed, end_speed_ms=end_speed, curve=curve, out=out
    )
    show(profile.to_dict(), str(profile), as_json)
