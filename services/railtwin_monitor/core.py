"""Raises alarms, and ends the run."""

from railtwin.fleet import Fleet
from railtwin.messages.models import Alarm, Message, Phase, Positions, Timetable
from railtwin.runtime.core import Core, Inbox
from railtwin_monitor.progress import ProgressWatch
from railtwin_monitor.safety import SafetyWatch


class Monitor(Core):
    name = "monitor"
    phase = Phase.REACT
    reads = (Timetable, Positions)

    def __init__(self, fleet: Fleet) -> None:
        self._safety = SafetyWatch(fleet)
        self._progress = ProgressWatch(fleet)
        self.alarms: list[Alarm] = []

    def step(self, now_s: float, inbox: Inbox) -> list[Message]:
        alarms: list[Alarm] = []
        for timetable in inbox.of(Timetable):
            self._progress.plan(timetable)
        for positions in inbox.of(Positions):
            alarms += self._safety.inspect(positions)
            alarms += self._progress.follow(positions)
        if not self.done and self._progress.is_over(now_s):
            self.done = True
            alarms += self._progress.stranded(now_s)
        self.alarms += alarms
        return list(alarms)
