"""Gives the planner's core a thread to solve on."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from railtwin.operations.fleet import Fleet
from railtwin_planner.core import Planner
from railtwin_planner.runs import Order, Result, RunPlanner


class BackgroundWorker:
    """One thread takes the orders in turn, so warm starts, and with them the results, are repeatable."""

    def __init__(self, fleet: Fleet) -> None:
        self._planner, self._thread = RunPlanner(fleet), ThreadPoolExecutor(1)

    def begin(self, row: int, order: Order) -> Callable[[], Result]:
        return self._thread.submit(self._planner.plan, row, order).result

    def abandon(self) -> None:
        self._thread.shutdown(cancel_futures=True)


def speed_planner(fleet: Fleet) -> Planner:
    return Planner(fleet, BackgroundWorker(fleet))
