"""`railtwin export gtfs`."""

from pathlib import Path
from typing import Annotated

import typer

from railtwin_cli.options import JsonOption, ScenarioArgument
from railtwin_cli.output import say, show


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
    from railtwin_twin.feeds.exporting import export_feed

    counts, day, notes = export_feed(scenario, date, timetable, url, route_type, out, say)
    heading = f"wrote {out} for {day}: {', '.join(f'{count} {part}' for part, count in counts.items())}"
    text = "\n".join([heading, *(f"note: {note}" for note in notes)])
    show(counts | {"date": str(day), "notes": notes}, text, as_json)
