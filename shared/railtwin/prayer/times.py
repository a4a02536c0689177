"""A day's prayer times at one place, from the sun's position."""

import datetime
import math
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from astral.julian import julianday_to_juliancentury
from astral.sun import eq_of_time, sun_declination

from railtwin.errors import InputError
from railtwin.prayer.conventions import HORIZON_DEGREES, Convention

_DAY_S = 86400
_JULIAN_DAY_OF_EPOCH = 2440587.5


class NoSuchTimeError(InputError):
    """The sun does not get to where a prayer time needs it."""


class PrayerTimes(NamedTuple):
    """POSIX timestamps."""

    fajr: float
    sunrise: float
    dhuhr: float
    sunset: float
    maghrib: float
    midnight: float


@lru_cache(maxsize=10_000)
def prayer_times(lat: float, lon: float, date: datetime.date, zone: str, convention: Convention) -> PrayerTimes:
    clock_noon = datetime.datetime.combine(date, datetime.time(12), ZoneInfo(zone)).timestamp()
    yesterday, today, tomorrow = (_Day(lat, lon, clock_noon + days * _DAY_S, date) for days in (-1, 0, 1))
    sunrise, sunset = today.horizon(-1), today.horizon(1)
    fajr = today.twilight(-1, convention.fajr_angle, yesterday, convention)
    maghrib = today.twilight(1, convention.maghrib_angle, tomorrow, convention)
    if convention.night_ends_at_fajr:
        night_ends = tomorrow.twilight(-1, convention.fajr_angle, today, convention)
    else:
        night_ends = tomorrow.horizon(-1)
    return PrayerTimes(fajr, sunrise, today.noon, sunset, maghrib, (sunset + night_ends) / 2)


def _century(timestamp: float) -> float:
    return julianday_to_juliancentury(_JULIAN_DAY_OF_EPOCH + timestamp / _DAY_S)


class _Day:
    """`side` is -1 for the morning and 1 for the evening."""

    def __init__(self, lat: float, lon: float, near_noon: float, asked: datetime.date) -> None:
        self._lat, self._asked = math.radians(lat), asked
        mean_noon = _DAY_S / 2 - 240 * lon
        self._mean_noon = mean_noon + _DAY_S * round((near_noon - mean_noon) / _DAY_S)
        self.noon = self._mean_noon - 60 * eq_of_time(_century(self._mean_noon))

    def _sun_below(self, side: int, degrees: float) -> float | None:
        moment = self.noon + side * _DAY_S / 4
        for _ in range(3):  # the sun's declination moves on between noon and the event
            declination = math.radians(sun_declination(_century(moment)))
            height = -math.sin(math.radians(degrees)) - math.sin(self._lat) * math.sin(declination)
            cosine = height / (math.cos(self._lat) * math.cos(declination))
            if abs(cosine) > 1:
                return None
            moment = self._mean_noon - 60 * eq_of_time(_century(moment)) + side * 240 * math.degrees(math.acos(cosine))
        return moment

    def horizon(self, side: int) -> float:
        if (moment := self._sun_below(side, HORIZON_DEGREES)) is None:
            raise NoSuchTimeError(f"the sun does not both rise and set there around {self._asked}")
        return moment

    def twilight(self, side: int, degrees: float, neighbour: "_Day", convention: Convention) -> float:
        """Under a high-latitude rule, twilight lasts no longer than the rule's share of the night."""
        horizon, moment = self.horizon(side), self._sun_below(side, degrees)
        if convention.high_latitude == "refuse":
            if moment is None:
                raise NoSuchTimeError(
                    f"the sun does not sink {degrees:g}° below the horizon there around {self._asked}; "
                    "choose a high-latitude rule: middle-of-night, seventh-of-night or angle-based"
                )
            return moment
        share = {"middle-of-night": 1 / 2, "seventh-of-night": 1 / 7}.get(convention.high_latitude, degrees / 60)
        longest_s = share * abs(neighbour.horizon(-side) - horizon)
        return horizon + side * (longest_s if moment is None else min(abs(moment - horizon), longest_s))
