import datetime
import json

import pytest

from railtwin.operations.prayer_windows import PrayerWindows
from railtwin_twin.prayer_day import prayer_day
from railway import line, load, scenario, train
from servers import railtwin, reference

TEHRAN = {"lat": 35.69, "lon": 51.42}
OSLO = {"lat": 59.91, "lon": 10.75, "timezone": "Europe/Oslo", "date": "2026-06-21"}


@pytest.fixture
def minutes():
    def of(**options):
        times = prayer_day({"timezone": "Asia/Tehran"} | options)
        return {name: 60 * int(text[:2]) + int(text[3:]) for name, text in times.items()}

    return of


@pytest.mark.parametrize("name", ["Tehran-Tehran", "Makkah-UmmAlQura"])
def test_published_tables(minutes, name):
    table = json.loads(reference("prayer", f"{name}.json").read_text())
    place = {key[:3]: table["params"][key] for key in ("latitude", "longitude")}
    for day in table["times"]:
        found = minutes(
            **place, date=day["date"], timezone=table["params"]["timezone"], method=table["params"]["method"]
        )
        for prayer in ("fajr", "sunrise", "dhuhr", "maghrib"):
            published = datetime.datetime.strptime(day[prayer], "%I:%M %p")
            assert abs(found[prayer] - 60 * published.hour - published.minute) <= table.get("variance", 0), (
                day,
                prayer,
            )


def test_the_command_takes_a_jalali_date():
    result = railtwin("prayer-times", "--lat", 35.715298, "--lon", 51.404343, "--date", "1396/10/11", "--json")
    times = json.loads(result.stdout)
    assert list(times) == ["fajr", "sunrise", "dhuhr", "sunset", "maghrib", "midnight"]
    assert (times["fajr"], times["dhuhr"], times["maghrib"]) == ("05:44", "12:08", "17:22")  # praytimes.org, 2018-01-01


def test_midnight_is_halfway_from_sunset_to_the_end_of_the_night(minutes):
    for method, end in (("tehran", "fajr"), ("mwl", "sunrise")):
        today, tomorrow = (minutes(**TEHRAN, date=date, method=method) for date in ("2026-12-20", "2026-12-21"))
        assert today["midnight"] % 1440 == pytest.approx((today["sunset"] + tomorrow[end] + 1440) / 2 % 1440, abs=1)


def test_custom_angles_replace_the_methods(minutes):
    day = TEHRAN | {"date": "2026-03-01"}
    assert minutes(**day, fajr_angle=16, maghrib_angle=4) == minutes(**day, method="jafari") != minutes(**day)


def test_a_zone_across_the_date_line_gets_its_own_day(minutes):
    west = minutes(lat=1.87, lon=-157.4, date="2026-11-02", timezone="Pacific/Honolulu")
    assert minutes(lat=1.87, lon=-157.4, date="2026-11-03", timezone="Pacific/Kiritimati") == west


@pytest.mark.parametrize(
    ("rule", "share"), [("middle-of-night", 1 / 2), ("seventh-of-night", 1 / 7), ("angle-based", 0.3)]
)
def test_a_named_rule_stands_in_where_twilight_lasts_all_night(minutes, rule, share):
    times = minutes(**OSLO, method="mwl", high_latitude=rule)
    assert times["sunrise"] - times["fajr"] == pytest.approx(
        share * (times["sunrise"] + 1440 - times["sunset"]), abs=1.5
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({}, "does not sink 17.7° below the horizon"),
        ({"lat": 78, "high-latitude": "angle-based"}, "does not both rise and set"),
        ({"method": "teheran"}, "--method: unknown method 'teheran'; did you mean 'tehran'?"),
        ({"lat": 91}, "--lat: should be less than or equal to 90"),
        ({"date": "2026-02-30"}, "--date: '2026-02-30' is not a date"),
    ],
)
def test_what_cannot_be_reckoned_is_refused(change, cause):
    result = railtwin("prayer-times", *(f"--{key}={value}" for key, value in (OSLO | change).items()))
    assert (result.returncode, cause in result.stderr) == (2, True)


def noon_openings_s(date, **places):
    railway = load(scenario(line("AB", places), train("1", "AB"), date=date, prayer={"method": "tehran"})).scenario
    windows = PrayerWindows(railway, 86400, 86400)
    return [[window.opens_s for window in windows.at(station) if window.name == "noon"] for station in railway.stations]


def test_each_station_has_its_own_windows():
    tehran, mashhad = noon_openings_s("2026-12-20", A=TEHRAN, B={"lat": 36.3, "lon": 59.62})
    assert tehran[0] - mashhad[0] == pytest.approx(8.2 * 240, abs=60)


def test_twin_time_runs_evenly_through_a_clock_change():
    # Iran's clocks went forward at the start of 22 March 2018.
    (before, _), (on_the_day, _) = (noon_openings_s(date, A=TEHRAN, B=TEHRAN) for date in ("2018-03-21", "2018-03-22"))
    assert before == pytest.approx([12.2 * 3600, 36.2 * 3600], abs=60)
    assert on_the_day[0] == pytest.approx(13.2 * 3600, abs=60)
