"""Which prayers can fall due on a train's journey, and where each could be said."""

from railtwin.operations.prayer_duties import Duty, duties_between
from railtwin.operations.prayer_windows import PrayerWindows
from railtwin.prayer.times import NoSuchTimeError
from railtwin.scenario.checks import Findings
from railtwin.scenario.model import Scenario
from railtwin_timetabler.problem import MOST_EXTRA_S, Path


def unreckonable_prayers(scenario: Scenario) -> Findings:
    """Stations at which prayer times are needed and cannot be had."""
    requests = [train for train in scenario.trains if train.depart]
    if not requests or not scenario.prayer or scenario.prayer.windows:
        return
    ends = {station for train in requests for station in (train.route[0], train.route[-1])}
    passed = {station for train in requests for station in train.route}
    times_s = [time_s for train in requests for time_s in train.depart or ()]
    windows = PrayerWindows(scenario, min(times_s), max(times_s) + MOST_EXTRA_S)
    for index, station in enumerate(scenario.stations):
        if station.id in ends or (station.prayer_room and station.id in passed):
            if station.lat is None or station.lon is None:
                yield ("stations", index), f"station {station.id}: prayer times need its lat and lon"
                continue
            try:
                windows.at(station)
            except NoSuchTimeError as error:
                yield ("stations", index), f"station {station.id}: {error}"


def duties_of(scenario: Scenario, path: Path) -> tuple[Duty, ...]:
    latest_s = path.window_s[1] + path.least_times[-1] + MOST_EXTRA_S
    return duties_between(scenario, path.stations, path.window_s[0], latest_s)
