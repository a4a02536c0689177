"""How much delay a timetable absorbs."""

import math
from typing import NamedTuple

import numpy as np

from railtwin.arrays import Floats
from railtwin_dispatcher.situation import Situation
from railtwin_dispatcher.traffic import Traffic


class Slack(NamedTuple):
    events_s: Floats
    """How late each event can be, with trains running flat out after it, before any reaches its destination late."""
    critical_path: list[int]
    """The events that keep the last arrival from being sooner, if every train ran flat out."""


def slack_of(traffic: Traffic) -> Slack:
    calm = Situation(traffic, ())
    gaps_s = np.where([arc.kind == "run" for arc in traffic.arcs], calm.least_s, calm.gaps_s)
    ends = np.array(traffic.first[1:]) - 1
    deadlines_s = np.full(len(traffic.events), math.inf)
    deadlines_s[ends] = traffic.planned_s[ends]
    soonest = calm.forecast(gaps_s)
    last = int(ends[soonest.times_s[ends].argmax()])
    path = [traffic.arcs[arc].earlier for arc in reversed(traffic.graph.chain(soonest, last))]
    return Slack(traffic.graph.latest(deadlines_s, gaps_s) - traffic.planned_s, [*path, last])
