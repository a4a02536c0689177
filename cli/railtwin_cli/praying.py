"""`railtwin prayer-times`."""

import datetime
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import Field

from railtwin.formats.validation import validate_options
from railtwin.formats.values import LATIN, Date, Zone
from railtwin.prayer.times import prayer_times
from railtwin.scenario.model import Reckoning
from railtwin_cli.output import show


class _Options(Reckoning):
    lat: Annotated[float, Field(ge=-90, le=90), LATIN]
    lon: Annotated[float, Field(ge=-180, le=180), LATIN]
    date: Date | None = None
    timezone: Zone


def show_prayer_times(given: dict[str, object], as_json: bool) -> None:
    options = validate_options(_Options, given)
    zone = ZoneInfo(options.timezone)
    date = options.date or datetime.datetime.now(zone).date()
    times = prayer_times(options.lat, options.lon, date, options.timezone, options.convention)
    result = {
        name: f"{datetime.datetime.fromtimestamp(60 * round(moment / 60), zone):%H:%M}"
        for name, moment in times._asdict().items()
    }
    show(result, "\n".join(f"{name:9}{text}" for name, text in result.items()), as_json)
