"""A timetable in its planned order, with disturbances that are all known in advance."""

import math
from itertools import pairwise

import numpy as np

from railtwin.errors import JobError
from railtwin.operations.events import call_of, departure_of
from railtwin.operations.restrictions import time_at_limit_s
from railtwin.scenario.model import Disturbance
from railtwin.units import KMH
from railtwin_dispatcher.graph import CycleError, EventGraph
from railtwin_dispatcher.system import Kind, System
from railtwin_dispatcher.traffic import Traffic


def situation(traffic: Traffic, disturbances: tuple[Disturbance, ...] = ()) -> System:
    """Also notes in `traffic.delay_causes` where each disturbance strikes."""
    system, scenario = traffic.system(traffic.play(traffic.events["gap_s"])), traffic.scenario
    _refuse_cycles(traffic, system)
    for item in disturbances:
        for row in [scenario.train_index[item.train]] if item.train else range(len(scenario.trains)):
            for call, pair in enumerate(pairwise(scenario.trains[row].stations), traffic.first[row]):
                if pair[0] == item.at or set(pair) == set(item.section or ()) or item.traction_percent is not None:
                    _disturb(traffic, system, item, departure_of(int(call)), pair)
    if len(stuck := np.flatnonzero(np.isinf(system.forecast().times_s))):
        raise JobError(f"{traffic.describe(stuck[0])} waits for a section that never reopens")
    return system


def _refuse_cycles(traffic: Traffic, system: System) -> None:
    arcs = np.append(system.arcs[system.arcs["kind"] != Kind.TRACK], traffic.links)
    try:
        EventGraph.of(len(system.events), arcs["earlier"].copy(), arcs["later"].copy())
    except CycleError as cycle:
        names = ", ".join(dict.fromkeys(map(traffic.train, cycle.events)))
        raise JobError(f"trains {names} wait for each other, through their connections") from None


def _disturb(traffic: Traffic, system: System, item: Disturbance, event: int, pair: tuple[str, str]) -> None:
    """One that has a time falls on the runs that are planned in that time."""
    scenario, train, place = traffic.scenario, traffic.train(event), "–".join(pair)
    earliest_s, (leaves_s, arrives_s) = system.events["earliest_s"], system.events["planned_s"][event : event + 2]
    from_s, until_s = item.start or 0.0, item.until or math.inf
    own = system.arcs["kind"] <= Kind.DWELL
    dwell, run = (system.arcs[(own & (system.arcs["later"] == later)).argmax()] for later in (event, event + 1))
    if item.hold_min:
        origin = traffic.calls["first"][call_of(event)]
        earliest_s[event] += 60 * item.hold_min
        dwell["gap_s"] = dwell["least_s"] = dwell["gap_s"] + 60 * item.hold_min * (not origin)
        traffic.delay_causes[event] = f"{train} is held {item.hold_min:g} min at {item.at}"
    elif item.extra_min:
        run["gap_s"], run["least_s"] = run["gap_s"] + 60 * item.extra_min, run["least_s"] + 60 * item.extra_min
        traffic.delay_causes[event + 1] = f"{train} loses {item.extra_min:g} min in {place}"
    elif item.closed and from_s <= leaves_s < until_s:
        earliest_s[event], traffic.delay_causes[event] = max(earliest_s[event], until_s), f"{place} is closed"
    elif item.speed_kmh and from_s < arrives_s and leaves_s < until_s:
        slowed_s = time_at_limit_s(scenario.sections[scenario.section_index[pair]], item.speed_kmh * KMH)
        run["gap_s"], run["least_s"] = max(run["gap_s"], slowed_s), max(run["least_s"], slowed_s)
        traffic.delay_causes[event + 1] = f"{place} is limited to {item.speed_kmh:g} km/h"
    elif item.traction_percent is not None and from_s < arrives_s and leaves_s < until_s:
        # Against drag, speed goes with the cube root of power.
        within_s = min(arrives_s, until_s) - max(leaves_s, from_s)
        lost_s = within_s * (1 - (item.traction_percent / 100) ** (1 / 3))
        run["gap_s"], run["least_s"] = max(run["gap_s"], run["least_s"] + lost_s), run["least_s"] + lost_s
        traffic.delay_causes[event + 1] = f"{train} has lost traction"
