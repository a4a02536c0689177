"""Lineside signals without cab signalling: a train learns that it may go further only within sight of a signal."""

import math

import numpy as np

from railtwin.arrays import Floats
from railtwin.operations.fleet import Fleet, Tables
from railtwin.physics.braking import braking_work
from railtwin.physics.course import rows_at

TELLING_S = 2.0
"""A train asks this long before it sights the signal that is to tell it."""


def sighting_points_m(fleet: Fleet, row: int) -> Floats:
    """For each stretch, where the signal at its end comes into sight. With cab signalling, that is from the start."""
    scenario, journey = fleet.scenario, fleet.journeys[row]
    distances_m: list[float] = []
    for index, forward in scenario.legs(journey.route):
        distances_m += scenario.sighting_distances_m(scenario.sections[index])[:: 1 if forward else -1]
    return np.asarray(np.maximum(journey.stretches["end_m"] - [*distances_m, math.inf], journey.stretches["start_m"]))


def last_chances_m(fleet: Fleet, row: int, tables: Tables | None = None) -> Floats:
    """For each stretch, where the train sights the last signal that can tell it in time to run on beyond the end.

    It is infinite where the train can be told at the very point at which it would begin to brake.
    """
    stretches, sights_m = fleet.journeys[row].stretches, sighting_points_m(fleet, row)
    if (sights_m == stretches["start_m"]).all():
        return np.full(len(stretches), math.inf)
    stock, _, driving = fleet.rolling(row, tables)
    at_m = np.union1d(np.arange(stretches["start_m"][0], stretches["end_m"][-1], 10.0), stretches["start_m"])
    limit_ms = rows_at(driving, at_m)["limit_ms"]
    reach = np.maximum.accumulate(braking_work(driving, at_m + stock["build_up_s"] * limit_ms) + limit_ms**2 / 2)
    brakes_m = at_m[np.maximum(np.searchsorted(reach, braking_work(driving, stretches["halt_m"])) - 1, 0)]
    braking_in = np.searchsorted(stretches["end_m"], brakes_m, side="right")
    return np.where(brakes_m >= sights_m[braking_in], math.inf, sights_m[np.maximum(braking_in - 1, 0)])
