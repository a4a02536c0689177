"""What operators have ordered for trains: holds, slow runs, losses of traction and emergency stops.

Limits and closures reach the dispatcher as restrictions, from the interlocking.
"""

import math

from railtwin.arrays import Table
from railtwin.messages.models import Emergency, LiveDisturbance, Restriction
from railtwin.operations.calls import Calls
from railtwin.operations.disturbances.holds import Holds
from railtwin.operations.disturbances.slow_runs import SlowRuns
from railtwin.operations.disturbances.traction_losses import TractionLosses
from railtwin.operations.fleet import Fleet

_BINDS_WITHIN_S = 600.0
"""An ordered limit begins once trains have had time to brake. One that begins later than this is another."""


class Instructions:
    """It knows none of the scenario's own disturbances."""

    def __init__(self, fleet: Fleet, calls: Calls) -> None:
        self._fleet, self._calls = fleet, calls
        self.holds = Holds(fleet, calls, known=())
        self.slow_runs = SlowRuns(fleet, calls, known=())
        self.traction_losses = TractionLosses(fleet.scenario, known=())
        self.stopped_s: dict[int, float] = {}
        """Since when each train has been under an emergency stop."""
        self._freed_s: dict[int, float] = {}
        self._limits_s: dict[tuple[int, float | None], float] = {}

    def stop_or_release(self, emergency: Emergency, now_s: float) -> None:
        for row in self._fleet.named(emergency.train).tolist():
            if emergency.action == "stop":
                self.stopped_s.setdefault(row, now_s)
            elif self.stopped_s.pop(row, None) is not None:
                self._freed_s[row] = now_s

    def take(self, disturbance: LiveDisturbance, routes_set: Table, now_s: float) -> None:
        """`routes_set` marks the calls at which it is too late to hold a train."""
        scenario = self._fleet.scenario
        if disturbance.kind == "limit" and disturbance.section:
            self._limits_s[scenario.section_index[disturbance.section], disturbance.limit_ms] = now_s
        if disturbance.train is None:
            return
        row = scenario.train_index[disturbance.train]
        first, last, *_ = self._calls.progress[row].tolist()
        self.holds.take(disturbance, int(routes_set[first:last].sum()), now_s)
        self.slow_runs.take(disturbance, row)
        self.traction_losses.take(disturbance, now_s)
        if disturbance.kind == "lift":
            self._freed_s[row] = now_s

    def freed_s(self, now_s: float) -> dict[int, float]:
        """When each train was last released, had its orders lifted, or got its traction back."""
        mended = [(loss.row, loss.until_s) for loss in self.traction_losses.ended(now_s)]
        return dict(sorted([*self._freed_s.items(), *mended]))

    def has_ordered(self, notice: Restriction) -> bool:
        ordered_s = self._limits_s.get((self._fleet.scenario.section_index[notice.section], notice.limit_ms), -math.inf)
        return (notice.from_s or 0.0) < ordered_s + _BINDS_WITHIN_S
