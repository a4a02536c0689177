"""Publishes the timetable at the start of a run, and a new one on request."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

from railtwin.errors import JobError
from railtwin.messages.models import Message, Phase, PlannedRun, Replan, Timetable
from railtwin.messages.recap import Recap
from railtwin.operations.prayer_duties import times_of
from railtwin.prayer.times import NoSuchTimeError
from railtwin.runtime.core import Core, Inbox
from railtwin.scenario.model import Scenario
from railtwin_timetabler.problem import Booking, Problem, Schedule
from railtwin_timetabler.publication import planned_runs, tracks_named
from railtwin_timetabler.replanning import remaining, with_new_windows

REPLAN_S = 300
"""A new timetable takes effect this long after its request is read, however quickly it was found."""
_NOTICE_S = 60


class Planner(Protocol):
    def begin(self, problem: Problem) -> Callable[[], Schedule]:
        """Start solving. The function that is returned waits for the result, and raises if there is none."""

    def abandon(self) -> None: ...


class _Pending(NamedTuple):
    due_s: float
    problem: Problem
    movable: list[int]
    result: Callable[[], Schedule]


class Timetabler(Core):
    name = "timetabler"
    phase = Phase.PLAN
    reads = (Replan,)

    def __init__(self, scenario: Scenario, problem: Problem, schedule: Schedule, planner: Planner) -> None:
        self._scenario, self._problem, self._schedule, self._planner = scenario, problem, schedule, planner
        self._revision, self._unsaid = 1, True
        self._requests: deque[Replan] = deque()
        self._pending: _Pending | None = None

    @property
    def runs(self) -> tuple[PlannedRun, ...]:
        return planned_runs(self._problem, self._schedule)

    def resume(self, recap: Recap) -> None:
        if timetable := recap.timetable:
            index, self._revision = self._scenario.train_index, timetable.revision
            self._schedule = {
                index[run.train]: Booking(
                    tuple(map(round, times_of(run))),
                    tracks_named(self._problem.paths[index[run.train]], [call.track for call in run.calls]),
                )
                for run in timetable.runs
            }

    def repeat(self, thoroughly: bool) -> None:
        self._unsaid |= thoroughly

    def step(self, now_s: float, inbox: Inbox) -> list[Message]:
        said: list[Message] = [self._timetable(now_s)] if self._unsaid else []
        self._unsaid = False
        self._requests += inbox.of(Replan)
        try:
            if (pending := self._pending) and now_s >= pending.due_s:
                self._pending = None
                schedule = pending.result()
                self._schedule = self._schedule | {train: schedule[train] for train in pending.movable}
                self._problem, self._revision = pending.problem, self._revision + 1
                said.append(self._timetable(now_s))
            if self._requests and not self._pending:
                self._begin(self._requests.popleft(), now_s)
        except (JobError, NoSuchTimeError) as refusal:
            said.append(self._timetable(now_s, str(refusal)))
        return said

    def _begin(self, request: Replan, now_s: float) -> None:
        from_s = round(now_s) + REPLAN_S + _NOTICE_S
        problem = with_new_windows(self._scenario, self._problem, self._schedule, request, from_s)
        rest = remaining(problem, self._schedule, request, now_s, from_s)
        self._pending = _Pending(now_s + REPLAN_S, problem, rest.requests, self._planner.begin(rest))

    def _timetable(self, now_s: float, refusal: str = "") -> Timetable:
        return Timetable.model_construct(time_s=now_s, runs=self.runs, revision=self._revision, refusal=refusal)

    def finish(self, inbox: Inbox, complete: bool) -> None:
        self._planner.abandon()
