"""`railtwin export gtfs`."""

from pathlib import Path
from typing import Annotated

import typer

from railtwin_cli.options import JsonOption, ScenarioArgument


def export_gtfs(
    scenario: ScenarioArgument,
    out: Annotated[Path, typer.Option(metavar="FEED", help="A zip file, or else a folder.")],
    date: Annotated[str | None, typer.Option(metavar="D", help="In place of the scenario's date.")] = None,
    timetable: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A timetable.csv from `railtwin timetable`, to use as it is.")
    ] = None,
    url: Annotated[str | None, typer.Option("--url", metavar="URL", help="The operator's website.")] = None,
    route_type: Annotated[int, typer.Option(metavar="N", min=0, help="0 for tram, 1 for metro, 2 for rail.")] = 2,
    as_json: JsonOption = False,
) -> None:
    """Write the timetable that a scenario runs to as a GTFS feed."""
    from railtwin_twin.feed_export import export_feed

    export_feed(scenario, date, timetable, url, route_type, out, as_json)
