"""How much delay a timetable absorbs."""

import math
from typing import NamedTuple

import numpy as np

from railtwin.arrays import Floats
from railtwin_dispatcher.situation import situation
from railtwin_dispatcher.system import Kind
from railtwin_dispatcher.traffic import Traffic


class Slack(NamedTuple):
    events_s: Floats
    """How late each event can be, with trains running flat out after it, before any reaches its destination late."""
    critical_path: list[int]
    """The events that keep the last arrival from being sooner, if every train ran flat out."""


def slack_of(traffic: Traffic) -> Slack:
    undisturbed = situation(traffic)
    gaps_s = np.where(undisturbed.arcs["kind"] == Kind.RUN, undisturbed.arcs["least_s"], undisturbed.arcs["gap_s"])
    ends, planned_s = traffic.destinations, undisturbed.events["planned_s"]
    deadlines_s = np.full(len(planned_s), math.inf)
    deadlines_s[ends] = planned_s[ends]
    soonest = undisturbed.forecast(gaps_s)
    last = int(ends[soonest.times_s[ends].argmax()])
    path = [int(undisturbed.graph.earlier[arc]) for arc in reversed(undisturbed.graph.chain(soonest, last))]
    path = [event for event in path if event not in traffic.origins]
    return Slack(undisturbed.graph.latest(deadlines_s, gaps_s) - planned_s, [*path, last])
