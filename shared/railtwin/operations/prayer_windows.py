"""When each prayer may be said at each station, in twin time."""

import datetime
import math
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from railtwin.prayer.times import NoSuchTimeError, prayer_times
from railtwin.scenario.model import Scenario
from railtwin.scenario.stations import Station
from railtwin.units import clock_text

_DAY_S = 86400
_NOON_CLOSES_EARLY_S = 1800


class Window(NamedTuple):
    name: str
    opens_s: int
    closes_s: int


class PrayerWindows:
    """Every station has the same list of windows, each with its own times."""

    def __init__(self, scenario: Scenario, from_s: float, until_s: float) -> None:
        assert scenario.prayer
        self._scenario, self._rules = scenario, scenario.prayer
        self._days = range(math.floor(from_s / _DAY_S) - 1, math.floor(until_s / _DAY_S) + 1)
        self._known: dict[str, list[Window]] = {}

    def at(self, station: Station) -> list[Window]:
        if station.id not in self._known:
            self._known[station.id] = [
                Window(f"{clock_text(opens_s, False)}-{clock_text(closes_s, False)}", int(opens_s), int(closes_s))
                for opens_s, closes_s in self._rules.windows
            ] or [window for day in self._days for window in self._of_day(station, day)]
        return self._known[station.id]

    def _of_day(self, station: Station, day: int) -> list[Window]:
        scenario = self._scenario
        assert station.lat is not None
        assert station.lon is not None
        date = scenario.day + datetime.timedelta(days=day)
        times = prayer_times(station.lat, station.lon, date, scenario.timezone, self._rules.convention)
        spans = {
            "dawn": (times.fajr, times.sunrise),
            "noon": (times.dhuhr, max(times.dhuhr, times.sunset - _NOON_CLOSES_EARLY_S)),
            "evening": (times.maghrib, max(times.maghrib, times.midnight)),
        }
        # Rounded inwards to whole minutes, so that a stop lies within the times that are printed.
        return [
            Window(
                name, 60 * math.ceil((opens - scenario.zero_s) / 60), 60 * math.floor((closes - scenario.zero_s) / 60)
            )
            for name, (opens, closes) in spans.items()
        ]


def windows_along(scenario: Scenario, line: Iterable[str], from_s: float, until_s: float) -> dict[str, list[Window]]:
    """The prayer windows of each station at which they can be reckoned."""
    if not scenario.prayer:
        return {}
    windows, found = PrayerWindows(scenario, from_s, until_s), {}
    for station in map(scenario.station, line):
        if scenario.prayer.windows or None not in (station.lat, station.lon):
            with suppress(NoSuchTimeError):
                found[station.id] = windows.at(station)
    return found
