"""A timetable as events and arcs: runs, dwells and connections, and the planned order on lines and station tracks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

import numpy as np

from railtwin.errors import JobError
from railtwin.messages.models import PlannedRun
from railtwin.scenario.model import Scenario
from railtwin_dispatcher.graph import CycleError, EventGraph

_DEFAULT_COST = 1.0


class Event(NamedTuple):
    train: str
    station: str
    departs: bool
    planned_s: float
    delay_cost: float
    """Of a minute."""

    def __str__(self) -> str:
        return f"{self.train} {'leaving' if self.departs else 'reaching'} {self.station}"


class Arc(NamedTuple):
    kind: Literal["run", "dwell", "connection", "headway", "meet", "track"]
    earlier: int
    later: int
    gap_s: float
    least_s: float
    """How short a run can be made."""
    cost: float = 0.0
    """Of a run, for each minute squared by which it is made faster. Of a connection, for missing it."""


class Traffic:
    """A train's k-th leg has the events `first[train] + 2k`, its departure, and the next, its arrival."""

    def __init__(self, scenario: Scenario, runs: Sequence[PlannedRun], least_runs_s: Sequence[Sequence[float]]) -> None:
        self.scenario = scenario
        self.first = list(accumulate((2 * len(run.calls) - 2 for run in runs), initial=0))
        self.events: list[Event] = []
        self.arcs: list[Arc] = []
        for row, run in enumerate(runs):
            self._add_train(row, run, least_runs_s[row])
        self.planned_s = np.array([event.planned_s for event in self.events])
        self.arcs += self._connections()
        if scenario.sections:
            self.arcs += (*self._lines(), *self._station_tracks())
        earlier, later = np.array([(arc.earlier, arc.later) for arc in self.arcs], np.int64).T.copy()
        try:
            self.graph = EventGraph.of(len(self.events), earlier, later)
        except CycleError as cycle:
            names = dict.fromkeys(self.events[event].train for event in cycle.events)
            raise JobError(f"trains {', '.join(names)} wait for each other, through their connections") from None

    def _add_train(self, row: int, run: PlannedRun, least_runs_s: Sequence[float]) -> None:
        """Where a scenario gives no costs, a minute late counts at the destination alone, by the train's priority."""
        train = self.scenario.trains[row]
        costs = [call.delay_cost or 0.0 for call in train.calls]
        if all(call.delay_cost is None for call in train.calls):
            costs = [0.0] * (len(run.calls) - 1) + [train.priority]
        for leg, (here, there) in enumerate(pairwise(run.calls)):
            leaves, leaves_s, arrives_s = len(self.events), here.departure_s or 0.0, there.arrival_s or 0.0
            last, given = leg == len(run.calls) - 2, train.calls[leg + 1] if train.calls else None
            self.events += [
                Event(run.train, here.at, True, leaves_s, costs[leg]),
                Event(run.train, there.at, False, arrives_s, costs[-1] * last),
            ]
            least_s = 60 * given.min_run_min if given and given.min_run_min is not None else least_runs_s[leg]
            cost = given.speedup_cost if given and given.speedup_cost is not None else _DEFAULT_COST
            self.arcs.append(
                Arc("run", leaves, leaves + 1, arrives_s - leaves_s, min(least_s, arrives_s - leaves_s), cost)
            )
            if leg:
                self.arcs.append(Arc("dwell", leaves - 1, leaves, here.min_dwell_s, here.min_dwell_s))

    def legs(self, row: int) -> Iterator[tuple[int, tuple[str, str]]]:
        """Each departure of a train, with the two stations of its leg."""
        return zip(
            range(self.first[row], self.first[row + 1], 2), pairwise(self.scenario.trains[row].stations), strict=True
        )

    def _connections(self) -> Iterator[Arc]:
        for link in self.scenario.connections:
            feeder, onward = (self.legs(self.scenario.train_index[name]) for name in (link.feeder, link.onward))
            arrival = next(event + 1 for event, (_, there) in feeder if there == link.at)
            departure = next(event for event, (here, _) in onward if here == link.at)
            yield Arc("connection", arrival, departure, 60 * link.transfer_min, 0.0, link.cost)

    def _in_order(
        self, kind: Literal["headway", "meet", "track"], earlier: int, later: int, gap_s: float
    ) -> Iterator[Arc]:
        """The timetable is taken to be workable: an arc asks no more than it leaves, and none runs against it."""
        if (planned_s := self.planned_s[later] - self.planned_s[earlier]) > 0:
            yield Arc(kind, earlier, later, min(gap_s, planned_s), min(gap_s, planned_s))

    def _lines(self) -> Iterator[Arc]:
        scenario, planned_s, users = self.scenario, self.planned_s, defaultdict(list)
        for row, train in enumerate(scenario.trains):
            for (event, _), (index, forward) in zip(self.legs(row), scenario.legs(train.stations), strict=True):
                users[index, forward or scenario.sections[index].tracks == 1].append((planned_s[event], event, forward))
        headway_s = 60 * scenario.headway_min
        for (index, _), trains in users.items():
            blocks = scenario.sections[index].blocks
            for (_, one, way), (_, other, other_way) in pairwise(sorted(trains)):
                if way != other_way or blocks == 1:
                    yield from self._in_order("headway" if way == other_way else "meet", one + 1, other, headway_s)
                else:  # the first block binds the departures, and the last the arrivals
                    for end, train_event in ((0, one), (1, other)):
                        block_s = (planned_s[train_event + 1] - planned_s[train_event]) / blocks
                        yield from self._in_order("headway", one + end, other + end, block_s + headway_s)

    def _station_tracks(self) -> Iterator[Arc]:
        """Each train takes the track that, in the timetable, has been free for longest."""
        arrivals = [event for first, end in pairwise(self.first) for event in range(first + 1, end - 1, 2)]
        leaving: defaultdict[str, list[int]] = defaultdict(list)
        for arrival in sorted(arrivals, key=self.planned_s.__getitem__):
            station = self.events[arrival].station
            if len(leaving[station]) == self.scenario.station(station).tracks:
                leaving[station].remove(before := min(leaving[station], key=self.planned_s.__getitem__))
                yield from self._in_order("track", before, arrival, 0.0)
            leaving[station].append(arrival + 1)
