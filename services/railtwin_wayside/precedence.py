"""The dispatcher's orders of which train goes first. An order can only keep a signal at red, and never for ever."""

import math
from collections.abc import Callable, Iterator, Mapping

from railtwin.messages.catalogue import ORDER_LIFE_S
from railtwin.messages.models import Orders, Precedence, Refusal
from railtwin.operations.fleet import Fleet
from railtwin_wayside.itineraries import Itineraries


class Precedences:
    def __init__(self, fleet: Fleet, ways: Itineraries, granted: Callable[[int], float]) -> None:
        """`granted` gives the last step that a train has been given."""
        self._fleet, self._granted = fleet, granted
        exits = {way: [step + 1 for step, at in enumerate(way.station) if at] for way in set(ways)}
        self._exits = [exits[way] for way in ways]
        self._orders: dict[tuple[int, int], list[Precedence]] = {}
        self._refused: set[tuple[object, ...]] = set()
        self.until_s = math.inf

    def _is_given(self, name: str, call: int) -> bool:
        train = self._fleet.scenario.train_index[name]
        return self._granted(train) >= self._exits[train][call]

    def take(self, orders: Orders, now_s: float) -> Iterator[Refusal]:
        self._orders, self.until_s = {}, orders.time_s + ORDER_LIFE_S
        for order in orders.orders:
            if self._is_given(order.after, order.after_call) or tuple(order) in self._refused:
                continue
            if self._is_given(order.train, order.call):
                yield self._refuse(order, now_s, f"the route is already set for {order.train}")
            else:
                train = self._fleet.scenario.train_index[order.train]
                self._orders.setdefault((train, self._exits[train][order.call]), []).append(order)

    def lapse(self) -> None:
        self._orders, self.until_s = {}, math.inf

    def holding(self, train: int, step: int) -> Precedence | None:
        orders = self._orders.get((train, step), ())
        return next((order for order in orders if not self._is_given(order.after, order.after_call)), None)

    def _refuse(self, order: Precedence, now_s: float, reason: str) -> Refusal:
        self._refused.add(tuple(order))
        return Refusal(time_s=now_s, order=order, reason=reason)

    def break_deadlock(self, waits: Mapping[int, tuple[int, ...]], now_s: float) -> Refusal | None:
        """`waits` has every train that stands for others, and those of which any one might free it by moving."""
        stuck = set(waits)
        while freed := {train for train in stuck if not stuck.issuperset(waits[train])}:
            stuck -= freed
        held = [
            (train, order) for train in sorted(stuck) if (order := self.holding(train, int(self._granted(train)) + 1))
        ]
        if not held:
            return None
        train, order = next((pair for pair in held if pair[0] in _reach(waits, pair[0])), held[0])
        self._orders[train, self._exits[train][order.call]].remove(order)
        return self._refuse(order, now_s, f"{order.after} cannot come while {order.train} waits for it")


def _reach(waits: Mapping[int, tuple[int, ...]], train: int) -> list[int]:
    found = list(waits[train])
    for other in found:
        found += [further for further in waits[other] if further not in found]
    return found
