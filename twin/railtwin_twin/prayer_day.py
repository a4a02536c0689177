"""One day's prayer times at one place, as its clocks show them."""

import datetime
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import Field

from railtwin.formats.validation import validate_options
from railtwin.formats.values import LATIN, Date, Zone
from railtwin.prayer.times import prayer_times
from railtwin.scenario.model import Reckoning


class _Options(Reckoning):
    lat: Annotated[float, Field(ge=-90, le=90), LATIN]
    lon: Annotated[float, Field(ge=-180, le=180), LATIN]
    date: Date | None = None
    timezone: Zone


def prayer_day(given: dict[str, object]) -> dict[str, str]:
    options = validate_options(_Options, given)
    zone = ZoneInfo(options.timezone)
    date = options.date or datetime.datetime.now(zone).date()
    times = prayer_times(options.lat, options.lon, date, options.timezone, options.convention)
    return {
        name: f"{datetime.datetime.fromtimestamp(60 * round(moment / 60), zone):%H:%M}"
        for name, moment in times._asdict().items()
    }
