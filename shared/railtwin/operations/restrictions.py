"""Temporary speed limits, laid along each train's route."""

import math
from collections.abc import Sequence

import numpy as np

from railtwin.arrays import Ints, Table, layout
from railtwin.compiled import kernel
from railtwin.messages.models import Restriction
from railtwin.operations.fleet import Fleet
from railtwin.physics.braking import approach_speed_ms
from railtwin.physics.course import row_at
from railtwin.scenario.model import Disturbance, Scenario, Section
from railtwin.units import KMH

ZONE = layout(start_m=float, end_m=float, from_s=float, until_s=float, limit_ms=float)
"""By head position, so `end_m` is where the tail clears."""
NO_ZONE = (0.0, 0.0, -math.inf, -math.inf, 1.0)


def announced_restrictions(scenario: Scenario) -> list[Restriction]:
    return restrictions_among(scenario.disturbances)


def restrictions_among(disturbances: Sequence[Disturbance]) -> list[Restriction]:
    return [
        Restriction(section=item.section, from_s=item.start, until_s=item.until, limit_ms=item.speed_kmh * KMH)
        for item in disturbances
        if item.section and item.speed_kmh
    ]


def time_at_limit_s(section: Section, limit_ms: float) -> float:
    """No train runs through the section in less, while the limit stands."""
    return 1000 * (section.length_km or 0) / limit_ms


def lay_zones(fleet: Fleet, restrictions: Sequence[Restriction], spare: int = 0) -> tuple[Table, Ints]:
    """The zones of all trains, and bounds such that a train's are `zones[bounds[row]:bounds[row + 1]]`.

    Each train's begin with `spare` that are not in force.
    """
    zones, bounds = [], [0]
    for row, journey in enumerate(fleet.journeys):
        zones += [NO_ZONE] * spare
        for item in restrictions:
            from_s = -math.inf if item.from_s is None else item.from_s
            until_s = math.inf if item.until_s is None else item.until_s
            for start_m, end_m in fleet.spans(row, item.section):
                zones.append((start_m, end_m + journey.stock.length_m, from_s, until_s, item.limit_ms))
        bounds.append(len(zones))
    return np.array(zones, ZONE), np.array(bounds, np.int64)


@kernel
def restricted_speed_ms(curve: Table, zones: Table, now_s: float, head_m: float, margin_ms: float) -> float:
    """The speed that is down to each zone's limit by the time the train is in it and the zone has begun."""
    speed_ms = math.inf
    for zone in zones:
        if now_s < zone.until_s and head_m < zone.end_m:
            limit_ms = max(zone.limit_ms - margin_ms, zone.limit_ms / 2)
            not_yet_ms = limit_ms
            if now_s < zone.from_s:
                weakest_ms2 = math.inf
                for index in range(row_at(curve, min(head_m, zone.start_m)), row_at(curve, zone.end_m) + 1):
                    weakest_ms2 = min(weakest_ms2, curve[index].deceleration_ms2)
                not_yet_ms += weakest_ms2 * (zone.from_s - now_s)
            speed_ms = min(speed_ms, max(approach_speed_ms(curve, head_m, zone.start_m, limit_ms), not_yet_ms))
    return speed_ms
