"""Puts a user's dispatcher in the built-in one's place. Its instructions can only keep a train at a station."""

import math
from collections.abc import Iterable, Mapping
from itertools import islice

from railtwin.errors import InputError
from railtwin.formats.validation import suggestion
from railtwin.messages.models import (
    Authorities,
    Message,
    Orders,
    Phase,
    PlannedRun,
    Positions,
    Precedence,
    Refusal,
    Targets,
    Timetable,
)
from railtwin.operations.fleet import Fleet
from railtwin.runtime.core import Core, Inbox
from railtwin.units import clock_text
from railtwin_twin.api import arguments
from railtwin_twin.api.protocols import Dispatcher, GiveWay, Hold, Traffic
from railtwin_twin.api.time_limit import time_limit_s
from railtwin_twin.api.traffic import TrafficWatch

_CYCLE_S = 30.0
_MOST_INSTRUCTIONS = 100_000
_NOT_KEPT = "it cannot be kept there"
_BEYOND_LIMIT_S = 3600.0
"""A hold that ends this long after the run is given up stands for every longer one."""

_Place = tuple[int, int]
"""A train's row, and the index of one of its calls."""


class OwnDispatcher(Core):
    name = "dispatcher"
    phase = Phase.GUIDE  # after the timetable is published and before the first route is set
    reads = (Timetable, Authorities, Positions, Refusal)

    def __init__(self, fleet: Fleet, dispatcher: Dispatcher) -> None:
        self._fleet, self._dispatcher, self._watch = fleet, dispatcher, TrafficWatch(fleet)
        self._runs: dict[str, PlannedRun] = {}
        self._due_s = self._limit_s = -math.inf
        self._holds_s: dict[_Place, float] = {}
        self._orders: list[tuple[Precedence, GiveWay]] = []
        self._refused: list[tuple[Hold | GiveWay, str]] = []

    def step(self, now_s: float, inbox: Inbox) -> list[Message]:
        self._watch.hear(inbox)
        for timetable in inbox.of(Timetable):
            self._runs = {run.train: run for run in timetable.runs}
            self._limit_s = time_limit_s(self._fleet.scenario, timetable)
        for refusal in inbox.of(Refusal):
            self._refused += [(given, refusal.reason) for order, given in self._orders if order == refusal.order]
        if not self._runs or now_s < self._due_s:
            return []
        self._due_s = now_s + _CYCLE_S
        instructions, had_orders = self._ask(now_s), bool(self._orders)
        try:
            self._orders = [(self._order(item), item) for item in instructions if isinstance(item, GiveWay)]
            retimed = self._hold([item for item in instructions if isinstance(item, Hold)], now_s)
        except InputError as error:
            raise InputError(f"the dispatcher's answer at {clock_text(now_s)}: {error}") from None
        said: list[Message] = [Targets(time_s=now_s, runs=tuple(map(self._run, retimed)))] if retimed else []
        if self._orders or had_orders:
            orders = {tuple(order): order for order, _ in self._orders}
            said.append(Orders(time_s=now_s, orders=tuple(orders.values())))
        return said

    def _ask(self, now_s: float) -> list[object]:
        traffic = Traffic(time_s=now_s, trains=self._watch.trains(now_s), refused=tuple(self._refused))
        self._refused = []
        try:
            answer: object = self._dispatcher.dispatch(traffic)
            listed = isinstance(answer, Iterable) and not isinstance(answer, str | bytes | Mapping)
            items = list(islice(answer, _MOST_INSTRUCTIONS + 1)) if isinstance(answer, Iterable) and listed else []
        except Exception as error:
            error.add_note(f"while dispatching at {clock_text(now_s)}")
            raise
        name = f"the dispatcher's answer at {clock_text(now_s)}"
        if not listed and answer is not None:
            raise arguments.refusal(name, "a list of Hold and GiveWay", answer)
        if len(items) > _MOST_INSTRUCTIONS:
            raise InputError(f"{name} has more than {_MOST_INSTRUCTIONS:,} instructions")
        for item in items:
            if not isinstance(item, Hold | GiveWay):
                raise arguments.refusal(f"each item of {name}", "a Hold or a GiveWay", item)
        # A set's order changes from one process to the next, and a run must be repeatable.
        return sorted(items, key=repr) if isinstance(answer, set | frozenset) else items

    def _place(self, train: object, station: object, must_leave: str = "") -> _Place:
        """Where a route has the station twice, the next visit. `must_leave` says why the destination will not do."""
        train, station = arguments.id_of("a train", train), arguments.id_of("a station", station)
        if (row := self._fleet.scenario.train_index.get(train)) is None:
            raise InputError(f"unknown train '{train}'{suggestion(train, self._fleet.ids)}")
        route = self._fleet.journeys[row].route
        if station not in route:
            raise InputError(f"'{station}' is not on the route of train {train}{suggestion(station, route)}")
        if not (visits := [call for call, at in enumerate(route[:-1] if must_leave else route) if at == station]):
            raise InputError(f"train {train} ends at {station}, so {must_leave}")
        cleared = self._watch.cleared(row)
        return row, next((call for call in visits if call >= cleared), visits[-1])

    def _order(self, given: GiveWay) -> Precedence:
        row, call = self._place(given.train, given.at, _NOT_KEPT)
        if given.leaving is None:
            other, after_call = self._place(given.to, given.at)
        else:
            other, after_call = self._place(given.to, given.leaving, "no train can wait for it to leave there")
        if row == other:
            raise InputError(f"train {given.train} cannot give way to itself")
        return Precedence(train=self._fleet.ids[row], call=call, after=self._fleet.ids[other], after_call=after_call)

    def _hold(self, holds: list[Hold], now_s: float) -> list[int]:
        """Returns the trains whose times change. A call's times stay as they are once its route is set."""
        before, wanted_s = self._holds_s, dict[_Place, float]()
        for hold in holds:
            row, call = place = self._place(hold.train, hold.at, _NOT_KEPT)
            until_s = min(_end_s(hold), self._limit_s + _BEYOND_LIMIT_S)
            planned_s = self._runs[self._fleet.ids[row]].calls[call].departure_s or 0.0
            if call < self._watch.cleared(row):
                if until_s > before.get(place, planned_s):
                    self._refused.append((hold, f"the route is already set for {hold.train}"))
            elif until_s > planned_s:
                wanted_s[place] = max(until_s, wanted_s.get(place, 0.0))
        for (row, call), until_s in before.items():
            if call < self._watch.cleared(row):
                wanted_s[row, call] = until_s
            elif now_s > (self._runs[self._fleet.ids[row]].calls[call].departure_s or 0.0):
                # A hold ends now at the soonest, or the monitor would find the wait so far unexplained.
                wanted_s[row, call] = max(wanted_s.get((row, call), 0.0), min(until_s, now_s))
        self._holds_s = wanted_s
        return sorted({row for (row, _), _ in before.items() ^ wanted_s.items()})

    def _run(self, row: int) -> PlannedRun:
        run = self._runs[self._fleet.ids[row]]
        calls = (
            call.model_copy(update={"stops": True, "departure_s": self._holds_s[row, index]})
            if (row, index) in self._holds_s
            else call
            for index, call in enumerate(run.calls)
        )
        return PlannedRun(train=run.train, calls=tuple(calls))


def _end_s(hold: Hold) -> float:
    if (until_s := arguments.as_float(arguments.in_units(hold.until_s))) >= 0:
        return until_s
    raise arguments.refusal(f"until_s for train {hold.train}", "seconds from midnight, or math.inf", hold.until_s)
