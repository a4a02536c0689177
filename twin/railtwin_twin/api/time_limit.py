"""Ends a run that a user's dispatcher or driver would keep going for ever."""

import math

from railtwin.errors import JobError
from railtwin.messages.models import Message, Phase, Timetable
from railtwin.runtime.core import Core, Inbox
from railtwin.scenario.model import Scenario
from railtwin.units import clock_text

_GRACE_S = 86400.0


def time_limit_s(scenario: Scenario, timetable: Timetable) -> float:
    """A day after the timetable and the scenario's disturbances have run their course."""
    ends_s = [run.calls[-1].arrival_s or 0.0 for run in timetable.runs]
    ends_s += [item.until or 0.0 for item in scenario.disturbances]
    lost_s = sum(60 * (item.hold_min or item.extra_min or 0) for item in scenario.disturbances)
    return max(ends_s) + lost_s + _GRACE_S


class TimeLimit(Core):
    """The monitor ends a run in which nothing moves, but not one in which a train creeps."""

    name = "time limit"
    phase = Phase.PLAN
    reads = (Timetable,)

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._limit_s = scenario, math.inf

    def step(self, now_s: float, inbox: Inbox) -> list[Message]:
        for timetable in inbox.of(Timetable):
            self._limit_s = time_limit_s(self._scenario, timetable)
        if now_s > self._limit_s:
            raise JobError(
                f"the run was given up at {clock_text(now_s)}, a day after it should have ended: "
                "the dispatcher or driver keeps a train from arriving"
            )
        return []
