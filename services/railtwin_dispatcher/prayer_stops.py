"""Keeps every prayer within its window as trains run late, by moving, adding and dropping stops."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Literal, NamedTuple

import numpy as np

from railtwin.arrays import Floats
from railtwin.operations.events import arrival_of, departure_of
from railtwin.operations.prayer_duties import PLAY_S, Duty, Room, duties_in_a_run, times_of
from railtwin_dispatcher.conflict_resolution import ConflictResolver
from railtwin_dispatcher.prediction import Prediction, Schedule
from railtwin_dispatcher.system import NEVER_S

Place = Room | Literal["origin", "destination"]
Reason = Literal["late", "cheaper", "said"]

_MARGIN_S = 180.0
"""A late train is to have this long in hand."""
_COMFORT_S = 1200.0
"""With less in hand than this, a place is chosen only for want of another."""
_BRAKING_S = 120.0
_WORTH_MIN = 3.0
_CHANGED_S = 120.0


class Change(NamedTuple):
    row: int
    duty: Duty
    before: Place
    after: Place
    cause: Reason
    late_s: float
    """At the place that it had, had nothing been changed."""


@dataclass
class _Prayer:
    row: int
    duty: Duty
    place: Place
    weighed_s: float = 0.0
    """How late the train was when the place was last thought over."""
    pressed: bool = False
    """Whether that was for want of time."""
    changed: bool = False
    """After one change, only need makes another."""

    @property
    def begins_s(self) -> float:
        return min(self.duty.opens_s, self.duty.arriving_by_s)


class PrayerStops:
    def __init__(self, prediction: Prediction, resolver: ConflictResolver) -> None:
        self._prediction, self._traffic, self._resolver = prediction, prediction.traffic, resolver
        self._all: list[list[_Prayer]] = []
        for row, run in enumerate(self._traffic.runs):
            times, duties = times_of(run), duties_in_a_run(self._traffic.scenario, run)
            self._all.append([_Prayer(row, duty, _planned_place(duty, times)) for duty in duties])
        self._open = sorted((prayer for prayers in self._all for prayer in prayers), key=lambda p: p.begins_s)
        for prayer in self._open:
            self._settle(prayer.row, self._call(prayer))

    def names(self, row: int) -> dict[int, str]:
        """The prayers that a train is to stop for, by the index on its route."""
        rooms = [(prayer.place.call, prayer.duty.name) for prayer in self._all[row] if isinstance(prayer.place, Room)]
        return {call: " ".join(name for other, name in rooms if other == call) for call, _ in rooms}

    def unplanned_stops(self) -> dict[int, str]:
        """As causes of delay, by their departures."""
        traffic, changed = self._traffic, [p for p in self._open if p.changed and p.place != "destination"]
        events = {departure_of(self._call(prayer)): prayer.duty.name for prayer in changed}
        return {
            e: f"{traffic.train(e)} stops for the {name} prayer at {traffic.station(e)}" for e, name in events.items()
        }

    def _call(self, prayer: _Prayer, place: Place | None = None) -> int:
        place, first = place or prayer.place, self._traffic.first
        return int(
            first[prayer.row + 1] - 1 if place == "destination" else first[prayer.row] + getattr(place, "call", 0)
        )

    def _in_hand_s(self, prayer: _Prayer, times_s: Floats, place: Place | None = None) -> float:
        place = place or prayer.place
        deadline_s = place.closes_s if isinstance(place, Room) else prayer.duty.arriving_by_s
        return math.inf if place == "origin" else float(deadline_s - times_s[arrival_of(self._call(prayer, place))])

    def _settle(self, row: int, call: int) -> None:
        """Make a call's stop what its prayers need."""
        stop = self._prediction.stops[call]
        stop["dwell_s"], stop["not_before_s"] = stop["own_dwell_s"], -math.inf
        for prayer in (prayer for prayer in self._all[row] if self._call(prayer) == call):
            if isinstance(room := prayer.place, Room):
                stop["stops"], stop["dwell_s"] = True, max(stop["dwell_s"], room.stop_s)
                stop["not_before_s"] = max(stop["not_before_s"], room.opens_s + room.stop_s)
            elif prayer.place == "origin":
                stop["not_before_s"] = max(stop["not_before_s"], prayer.duty.leaving_from_s)

    def _put(self, prayer: _Prayer, place: Place) -> None:
        left, prayer.place = self._call(prayer), place
        self._settle(prayer.row, left)
        stop, events = self._prediction.stops[left], self._traffic.events
        if (
            not events["past"][arrival_of(left)]
            and self._prediction.expected_s[arrival_of(left)] > events["planned_s"][departure_of(left)]
        ):
            stop["stops"] = stop["needed"] or stop["dwell_s"] > 0
        self._settle(prayer.row, self._call(prayer))
        self._prediction.update_times()

    def review(self, schedule: Schedule, optimise: bool) -> tuple[Schedule, list[Change]]:
        """Unless `optimise`, a stop changes only when it must."""
        traffic, changes, guessed_delays_s = self._traffic, [], self._prediction.guessed_delays_s(schedule)
        horizon_s = traffic.now_s + 60 * traffic.scenario.dispatch.horizon_min
        traffic.events["latest_s"] = math.inf
        schedule, due = self._prediction.priced(schedule.played, schedule.queue), []
        for prayer in takewhile(lambda prayer: prayer.begins_s < horizon_s, list(self._open)):
            before, end = prayer.place, traffic.destinations[prayer.row]
            late_s = schedule.times_s[event := arrival_of(self._call(prayer))] - traffic.events["planned_s"][event]
            cause: Reason | None = None
            if (said := self._said(prayer)) or traffic.events["past"][end]:
                self._open.remove(prayer)
                if said and said != before:
                    to_come = isinstance(before, Room) and not traffic.events["past"][arrival_of(self._call(prayer))]
                    self._put(prayer, said)
                    schedule, cause = self._prediction.schedule(), "said" if to_come else None
            elif schedule.times_s[end] < NEVER_S:
                if cause := self._reason_to_think(prayer, schedule, guessed_delays_s[prayer.row], optimise):
                    schedule = self._choose(prayer, schedule, must=cause == "late")
                due += [prayer] * (not guessed_delays_s[prayer.row])
            if cause and prayer.place != before:
                prayer.changed, prayer.pressed = True, False
                changes.append(Change(prayer.row, prayer.duty, before, prayer.place, cause, late_s))
        return self._guarded(due, schedule), changes

    def _reason_to_think(self, prayer: _Prayer, schedule: Schedule, doubt_s: float, optimise: bool) -> Reason | None:
        prediction, events, call = self._prediction, self._traffic.events, self._call(prayer)
        if prediction.route_set[call] and not prediction.describer.calls.table["stood"][call]:
            return "late"  # it has gone through
        # The wait of a train that is overdue is a guess, so only what it has lost already counts.
        late_s = schedule.times_s[arrival_of(call)] - events["planned_s"][arrival_of(call)] - doubt_s
        in_hand_s, there = self._in_hand_s(prayer, schedule.times_s) + doubt_s, events["past"][arrival_of(call)]
        tight = late_s > PLAY_S and in_hand_s < _MARGIN_S and not there
        must = in_hand_s < -PLAY_S / 2 or (
            tight and (prayer.place != "destination" or self._is_last_chance(prayer, schedule))
        )
        may = optimise and not (prayer.changed or doubt_s or there or prayer.place == "destination")
        if (must and not prayer.pressed) or ((must or may) and abs(late_s - prayer.weighed_s) > _CHANGED_S):
            prayer.weighed_s, prayer.pressed = late_s, must
            return "late" if must else "cheaper"
        return None

    def _is_last_chance(self, prayer: _Prayer, schedule: Schedule) -> bool:
        """A stop that may not be needed is added as late as can be."""
        rooms = [place for place in self._places(prayer, schedule.times_s) if isinstance(place, Room)]
        return (
            bool(rooms)
            and schedule.times_s[arrival_of(self._call(prayer, rooms[-1]))] < self._traffic.now_s + 3 * _BRAKING_S
        )

    def _guarded(self, prayers: list[_Prayer], schedule: Schedule) -> Schedule:
        """Set the times that no change of order or speed may cost a prayer."""
        events = self._traffic.events
        for prayer in prayers:
            if not events["past"][event := arrival_of(self._call(prayer))]:
                latest_s = schedule.times_s[event] + self._in_hand_s(prayer, schedule.times_s) - 2 * _MARGIN_S
                events["latest_s"][event] = min(events["latest_s"][event], max(latest_s, events["planned_s"][event]))
        return self._prediction.priced(schedule.played, schedule.queue)

    def _said(self, prayer: _Prayer) -> Place | None:
        events = self._traffic.events[self._traffic.of(prayer.row)]
        if not events["past"][departure_of(0)]:
            return None
        times = np.where(events["past"], events["earliest_s"], math.nan).tolist()
        return (
            "origin" if times[departure_of(0)] >= prayer.duty.leaving_from_s else prayer.duty.room_used(times, PLAY_S)
        )

    def _places(self, prayer: _Prayer, times_s: Floats) -> Iterator[Place]:
        prediction, past = self._prediction, self._traffic.events["past"]
        if not prediction.route_set[self._call(prayer, "origin")]:
            yield "origin"
        for room in prayer.duty.rooms:
            call = self._call(prayer, room)
            standing = past[arrival_of(call)] and prediction.describer.calls.table["stood"][call]
            can_stop = (
                standing
                or prediction.stops["stops"][call]
                or times_s[arrival_of(call)] > self._traffic.now_s + _BRAKING_S
            )
            near = room.opens_s - room.stop_s <= times_s[arrival_of(call)] <= room.closes_s + 2 * room.stop_s
            if can_stop and near and not prediction.route_set[call]:
                yield room
        yield "destination"

    def _choose(self, prayer: _Prayer, schedule: Schedule, must: bool) -> Schedule:
        """The cheapest place with time in hand, or else the one with the most."""
        prediction, before, stops = self._prediction, prayer.place, self._prediction.stops.copy()
        options: list[tuple[tuple[float, int, float], Place, Schedule]] = []
        for place in list(self._places(prayer, schedule.times_s)):
            self._put(prayer, place)
            found = prediction.schedule()
            found = self._resolver.best_of([self._resolver.as_it_comes(found, prayer.row)], found)
            in_hand_s, seen = (
                self._in_hand_s(prayer, found.times_s),
                self._traffic.events["past"][arrival_of(self._call(prayer))],
            )
            if in_hand_s >= -PLAY_S / 2:
                risk_s = 0.0 if seen else max(_COMFORT_S - in_hand_s, 0.0)
                options.append(((risk_s, found.deadlocks, found.cost), place, found))
            prayer.place, prediction.stops[:] = before, stops
        prediction.update_times()
        if not options:
            return schedule
        (risk_s, *_), place, best = min(options, key=lambda option: option[0])
        if place == before or not (must or (not risk_s and best.beats(schedule, _WORTH_MIN * prediction.minute))):
            return schedule
        self._put(prayer, place)
        return self._resolver.adopt(best)


def _planned_place(duty: Duty, times: list[float]) -> Place:
    return "destination" if duty.is_waived(times) else duty.room_used(times) or "destination"
