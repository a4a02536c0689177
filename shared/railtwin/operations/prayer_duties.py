"""Which prayers fall due on a journey, and where each can be said.

`times` are a train's arrival and departure at each station in turn. At its two ends they are equal.
"""

from collections.abc import Sequence
from typing import NamedTuple

from railtwin.messages.models import PlannedRun
from railtwin.operations.events import events_of
from railtwin.operations.prayer_windows import PrayerWindows
from railtwin.prayer.times import NoSuchTimeError
from railtwin.scenario.model import Scenario

PLAY_S = 30.0
"""Windows are given to the minute, and a running train keeps time to some seconds."""
_LONGEST_DELAY_S = 86400


class Room(NamedTuple):
    call: int
    opens_s: int
    closes_s: int
    stop_s: int


class Duty(NamedTuple):
    """One prayer, which a train's passengers say at its origin, at its destination, or in one of the rooms."""

    name: str
    opens_s: int
    closes_s: int
    leaving_from_s: int
    arriving_by_s: int
    rooms: tuple[Room, ...]

    def is_waived(self, times: Sequence[float], play_s: float = 0) -> bool:
        return times[0] >= self.leaving_from_s - play_s or times[-1] <= self.arriving_by_s + play_s

    def room_used(self, times: Sequence[float], play_s: float = 0) -> Room | None:
        for room in self.rooms:
            arrival_s, departure_s = times[events_of(room.call)]
            if play_s:  # in a run, a train that comes early and stays on will do
                arrival_s = max(arrival_s, room.opens_s)
            in_time = room.opens_s <= arrival_s <= room.closes_s + play_s
            if in_time and departure_s - arrival_s >= room.stop_s - min(play_s, room.stop_s / 2):
                return room
        return None

    def is_met(self, times: Sequence[float], play_s: float = 0) -> bool:
        return self.is_waived(times, play_s) or self.room_used(times, play_s) is not None


def duties_between(scenario: Scenario, route: tuple[str, ...], from_s: float, until_s: float) -> tuple[Duty, ...]:
    if not (rules := scenario.prayer):
        return ()
    windows, stations = PrayerWindows(scenario, from_s, until_s), list(map(scenario.station, route))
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
        if from_s < leaving_from_s and until_s > arriving_by_s:
            open_rooms = tuple(Room(call, *own[index][1:], round(60 * minutes)) for call, own, minutes in rooms)
            opens_s, closes_s = min(start.opens_s, end.opens_s), max(start.closes_s, end.closes_s)
            duties.append(Duty(start.name, opens_s, closes_s, leaving_from_s, arriving_by_s, open_rooms))
    return tuple(duties)


def times_of(run: PlannedRun) -> list[float]:
    given = [time_s for call in run.calls for time_s in (call.arrival_s, call.departure_s)][1:-1]
    return [time_s or 0.0 for time_s in (given[0], *given, given[-1])]


def duties_in_a_run(scenario: Scenario, run: PlannedRun) -> tuple[Duty, ...]:
    """Those that the timetable meets, however late the train gets. One with fixed calls has none."""
    train, times = scenario.trains[scenario.train_index[run.train]], times_of(run)
    if not (train.route and scenario.prayer):
        return ()
    stations = [scenario.station(at) for at in train.route]
    reckoned = [stations[0], stations[-1], *(station for station in stations if station.prayer_room)]
    if not scenario.prayer.windows and any(None in (station.lat, station.lon) for station in reckoned):
        return ()
    try:
        duties = duties_between(scenario, train.route, times[0], times[-1] + _LONGEST_DELAY_S)
    except NoSuchTimeError:
        return ()
    return tuple(duty for duty in duties if duty.is_met(times))
