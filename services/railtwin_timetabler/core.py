"""Publishes the timetable at the start of a run."""

from railtwin.fleet import Fleet
from railtwin.messages.models import Message, Phase, Timetable
from railtwin.runtime.core import Core, Inbox
from railtwin_timetabler.unhindered import unhindered_run


class Timetabler(Core):
    name = "timetabler"
    phase = Phase.PLAN
    reads = ()

    def __init__(self, fleet: Fleet) -> None:
        self._unsent = tuple(unhindered_run(fleet, row) for row in range(len(fleet)))

    def step(self, now_s: float, inbox: Inbox) -> list[Message]:
        runs, self._unsent = self._unsent, ()
        return [Timetable.model_construct(time_s=now_s, runs=runs)] if runs else []
