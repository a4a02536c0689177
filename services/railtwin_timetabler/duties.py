"""Which prayers can fall due on a train's journey, and where each could be said."""

from railtwin.prayer.times import NoSuchTimeError
from railtwin.prayer.windows import PrayerWindows
from railtwin.scenario.checks import Findings
from railtwin.scenario.model import Scenario
from railtwin_timetabler.problem import MOST_EXTRA_S, Duty, Path, Room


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
    if not (rules := scenario.prayer):
        return ()
    latest_s = path.window_s[1] + path.least_times[-1] + MOST_EXTRA_S
    windows, stations = PrayerWindows(scenario, path.window_s[0], latest_s), list(map(scenario.station, path.stations))
    rooms = [
        (call, windows.at(station), rules.stop_min if station.prayer_stop_min is None else station.prayer_stop_min)
        for call, station in enumerate(stations[1:-1], 1)
        if station.prayer_room
    ]
    duties = []
    for index, (start, end) in enumerate(zip(windows.at(stations[0]), windows.at(stations[-1]), strict=True)):
        leaving_from_s = start.opens_s + round(60 * rules.origin_min)
        arriving_by_s = end.closes_s - round(60 * rules.destination_min)
        if not rules.windows:  # a short dawn that is over before the train leaves is no duty of the train's
            leaving_from_s, arriving_by_s = min(leaving_from_s, start.closes_s), max(arriving_by_s, end.opens_s)
        if path.window_s[0] < leaving_from_s and latest_s > arriving_by_s:
            open_rooms = tuple(Room(call, *own[index][1:], round(60 * minutes)) for call, own, minutes in rooms)
            opens_s, closes_s = min(start.opens_s, end.opens_s), max(start.closes_s, end.closes_s)
            duties.append(Duty(start.name, opens_s, closes_s, leaving_from_s, arriving_by_s, open_rooms))
    return tuple(duties)
