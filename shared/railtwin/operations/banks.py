"""The momentum that each train needs for the banks on its route, with the traction that it has now."""

import numpy as np

from railtwin.arrays import Floats, Ints, Table
from railtwin.compiled import kernel
from railtwin.operations.disturbances.traction_losses import TractionLosses
from railtwin.operations.fleet import Fleet, Journey
from railtwin.physics.braking import DRIVING_MARGIN_MS
from railtwin.physics.momentum import lay_momentum, most_momentum_ms


class Banks:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self.losses = TractionLosses(fleet.scenario, fleet.scenario.disturbances)
        self._laid: dict[tuple[Journey, float], Table] = {}
        self._lay(np.ones(len(fleet)))

    def at(self, now_s: float) -> tuple[Table, Ints]:
        """The rows of all trains, and each train's first row and end."""
        if now_s >= self.losses.changes_s:
            self._lay(self.losses.shares(now_s)[0])
        return self._momentum, self._spans

    def _lay(self, shares: Floats) -> None:
        keys = list(zip(self._fleet.journeys, shares.tolist(), strict=True))
        laid: dict[tuple[Journey, float], Table] = {}
        spans, end = {}, 0
        for key, row in {key: row for row, key in enumerate(keys)}.items():
            journey, share = key
            if (momentum := self._laid.get(key)) is None:
                momentum = lay_momentum(*self._fleet.rolling(row), journey.stretches["end_m"][-1], share)
            laid[key], spans[key] = momentum, (end, end + len(momentum))
            end += len(momentum)
        self._laid = laid
        self._momentum = np.concatenate(list(laid.values()), dtype=laid[keys[0]].dtype)
        self._spans = np.array([spans[key] for key in keys], np.int64)


@kernel
def limit_threatens_bank(momentum: Table, zones: Table, now_s: float, head_m: float, stop_m: float) -> bool:
    """Whether a limit that has yet to begin would take away the speed that a bank needs."""
    threatens = False
    for zone in zones:
        if now_s < zone.from_s:
            needed_ms = most_momentum_ms(momentum, max(zone.start_m, head_m), min(zone.end_m, stop_m))
            threatens |= needed_ms > zone.limit_ms - DRIVING_MARGIN_MS
    return threatens
