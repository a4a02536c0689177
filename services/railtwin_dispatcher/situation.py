"""A timetable with its disturbances, and what follows from them."""

import math
from typing import NamedTuple

import numpy as np

from railtwin.arrays import Floats
from railtwin.scenario.model import Disturbance
from railtwin.units import KMH
from railtwin_dispatcher.graph import Forecast
from railtwin_dispatcher.traffic import Traffic


class Cause(NamedTuple):
    """Of one event's delay: the disturbance that began it, and the other trains through which it came."""

    text: str
    through: tuple[str, ...]


class Situation:
    def __init__(self, traffic: Traffic, disturbances: tuple[Disturbance, ...]) -> None:
        self.traffic = traffic
        # A train may arrive early, but not leave early.
        self.earliest_s = np.where([event.departs for event in traffic.events], traffic.planned_s, -math.inf)
        self.gaps_s = np.array([arc.gap_s for arc in traffic.arcs])
        self.least_s = np.array([arc.least_s for arc in traffic.arcs])
        self._own = {arc.later: index for index, arc in enumerate(traffic.arcs) if arc.kind in ("run", "dwell")}
        self._upsets: dict[int, str] = {}
        """By the event that each delays first."""
        for item in disturbances:
            rows = [traffic.scenario.train_index[item.train]] if item.train else range(len(traffic.scenario.trains))
            for event, pair in (leg for row in rows for leg in traffic.legs(row)):
                if pair[0] == item.at or set(pair) == set(item.section or ()):
                    self._disturb(item, event, pair)

    def _lengthen(self, event: int, by_s: float, text: str) -> None:
        self._upsets[event] = text
        if event in self._own:
            self.gaps_s[self._own[event]] += by_s
            self.least_s[self._own[event]] += by_s

    def _disturb(self, item: Disturbance, event: int, pair: tuple[str, str]) -> None:
        """A section's disturbance falls on the trains that are planned to be there in its time."""
        scenario, train, place = self.traffic.scenario, self.traffic.events[event].train, "–".join(pair)
        leaves_s, arrives_s = self.traffic.planned_s[event : event + 2]
        from_s, until_s = item.start or 0.0, item.until or math.inf
        if item.hold_min:
            self.earliest_s[event] += 60 * item.hold_min
            self._lengthen(event, 60 * item.hold_min, f"{train} is held {item.hold_min:g} min at {item.at}")
        elif item.extra_min:
            self._lengthen(event + 1, 60 * item.extra_min, f"{train} loses {item.extra_min:g} min in {place}")
        elif item.closed and from_s <= leaves_s < until_s:
            self.earliest_s[event], self._upsets[event] = max(self.earliest_s[event], until_s), f"{place} is closed"
        elif item.speed_kmh and from_s < arrives_s and leaves_s < until_s:
            slowed_s = 1000 * (scenario.sections[scenario.section_index[pair]].length_km or 0) / (item.speed_kmh * KMH)
            arc = self._own[event + 1]
            self.gaps_s[arc], self.least_s[arc] = max(self.gaps_s[arc], slowed_s), max(self.least_s[arc], slowed_s)
            self._upsets[event + 1] = f"{place} is limited to {item.speed_kmh:g} km/h"

    def forecast(self, gaps_s: Floats | None = None) -> Forecast:
        return self.traffic.graph.forecast(self.earliest_s, self.gaps_s if gaps_s is None else gaps_s)

    def cause(self, forecast: Forecast, event: int) -> Cause:
        """Follows the arcs that bind back from an event, for as long as they lead to late ones."""
        traffic, events = self.traffic, [event]
        for arc in traffic.graph.chain(forecast, event):
            if forecast.times_s[earlier := traffic.arcs[arc].earlier] <= traffic.planned_s[earlier]:
                break
            events.append(earlier)
        text = next(
            (self._upsets[e] for e in reversed(events) if e in self._upsets), "the timetable leaves too little time"
        )
        trains = dict.fromkeys(traffic.events[e].train for e in reversed(events))
        return Cause(text, tuple(train for train in trains if train != traffic.events[event].train))
