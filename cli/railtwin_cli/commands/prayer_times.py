"""`railtwin prayer-times`."""

from typing import Annotated

import typer

from railtwin_cli.options import JsonOption
from railtwin_cli.output import show


def prayer_times(
    lat: Annotated[str, typer.Option(metavar="DEGREES", help="North is positive.")],
    lon: Annotated[str, typer.Option(metavar="DEGREES", help="East is positive.")],
    date: Annotated[str | None, typer.Option(help="2026-12-20, or Jalali 1405/09/29. Today if absent.")] = None,
    timezone: str = "Asia/Tehran",
    method: Annotated[str, typer.Option(help="tehran, jafari, mwl, isna, egypt, karachi or makkah.")] = "tehran",
    fajr_angle: Annotated[float | None, typer.Option(metavar="DEGREES", help="In place of the method's.")] = None,
    maghrib_angle: Annotated[float | None, typer.Option(metavar="DEGREES", help="In place of the method's.")] = None,
    high_latitude: Annotated[str, typer.Option(help="Or middle-of-night, seventh-of-night, angle-based.")] = "refuse",
    as_json: JsonOption = False,
) -> None:
    """Print a day's prayer times at one place."""
    from railtwin_twin.prayer_day import prayer_day

    place = {"lat": lat, "lon": lon, "date": date, "timezone": timezone}
    angles = {"fajr_angle": fajr_angle, "maghrib_angle": maghrib_angle}
    times = prayer_day({**place, **angles, "method": method, "high_latitude": high_latitude})
    show(times, "\n".join(f"{name:9}{text}" for name, text in times.items()), as_json)
