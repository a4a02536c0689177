"""Tells a device all that it needs of the scenario, so that it need not read one."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from railtwin.infrastructure.network import signals_between
from railtwin.infrastructure.track_plans import TrackPlan
from railtwin.messages.equipment import Segment, Stretch, Track, TrainSetup, Vehicle
from railtwin.operations.fleet import Fleet
from railtwin.physics.forces import tractive_force_n
from railtwin.units import GRAVITY_MS2, KMH

_TRACTION_POINTS = 33


def train_setup(fleet: Fleet, row: int) -> TrainSetup:
    (stock, course, _), journey, train = fleet.rolling(row), fleet.journeys[row], fleet.tables.trains[row]
    protection = fleet.tables.protection[train["first_segment"] : train["end_segment"]]
    speeds_ms = np.linspace(0, journey.stock.max_speed_kmh * KMH, _TRACTION_POINTS).round(3).tolist()
    vehicle = Vehicle(
        length_m=stock["length_m"],
        mass_kg=round(stock["weight_n"] / GRAVITY_MS2),
        inertia_kg=round(stock["inertia_kg"]),
        traction_n=tuple((speed_ms, round(tractive_force_n(stock, speed_ms))) for speed_ms in speeds_ms),
        service_brake_n=round(stock["service_n"]),
        emergency_brake_n=round(stock["emergency_n"]),
        davis_n=journey.stock.davis_n,
        brake_build_up_s=stock["build_up_s"],
        adhesive_mass_kg=round(stock["adhesive_n"] / GRAVITY_MS2),
        auxiliary_w=stock["auxiliary_w"],
    )
    lengths_m = np.diff(course["start_m"], append=course["start_m"][-1])
    slopes = course["slope"] + course["slope_per_m"] * lengths_m / 2
    columns = course["start_m"], course["limit_ms"], slopes, protection["deceleration_ms2"]
    segments = (
        Segment(**dict(zip(Segment.model_fields, values, strict=True))) for values in zip(*columns, strict=True)
    )
    before = fleet.scenario.formed_by.get(fleet.ids[row])
    return TrainSetup(
        train=fleet.ids[row],
        stock=vehicle,
        course=tuple(segments),
        stretches=tuple(_stretches(fleet, row)),
        formed_by=before.id if before else None,
        forms=fleet.scenario.trains[row].forms,
    )


def _tracks(plan: TrackPlan) -> tuple[Track, ...] | None:
    """In their order, by which an authority numbers them from 1."""
    if not plan.is_drawn:
        return None
    return tuple(
        Track(id=track.id, limit_ms=track.limit_ms if track.limit_ms < math.inf else None, platform=track.platform)
        for track in plan.tracks
    )


def _stretches(fleet: Fleet, row: int) -> Iterator[Stretch]:
    scenario, route = fleet.scenario, fleet.journeys[row].route
    signals = [
        None,
        *(name for pair in pairwise(route) for name in signals_between(scenario, *pair)),
    ]
    for (start_m, end_m, halt_m, _, section, _, call), signal in zip(
        fleet.journeys[row].stretches.tolist(), signals, strict=True
    ):
        yield Stretch(
            start_m=start_m,
            end_m=end_m,
            halt_m=halt_m,
            station=route[call] if section < 0 else None,
            section=None if section < 0 else (route[call], route[call + 1]),
            tracks=scenario.station(route[call]).tracks if section < 0 else scenario.sections[section].tracks,
            signal=signal,
            plan=_tracks(fleet.network.plans[route[call]]) if section < 0 else None,
        )
