"""Losses of traction: the scenario's, and those sent in a run."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from railtwin.arrays import Floats, Table
from railtwin.messages.models import LiveDisturbance
from railtwin.scenario.model import Disturbance, Scenario

_UNTIL_LIFTED_S = 1e12


class TractionLoss(NamedTuple):
    row: int
    from_s: float
    until_s: float
    share: float


class TractionLosses:
    def __init__(self, scenario: Scenario, known: Iterable[Disturbance]) -> None:
        self._index = scenario.train_index
        self._losses = [
            TractionLoss(
                self._index[item.train], item.start or -math.inf, item.until or math.inf, item.traction_percent / 100
            )
            for item in known
            if item.train and item.traction_percent is not None
        ]
        self.changes_s = -math.inf

    def take(self, disturbance: LiveDisturbance, now_s: float) -> None:
        if disturbance.train is None:
            return
        row, self.changes_s = self._index[disturbance.train], now_s
        if disturbance.kind == "lift":
            self._losses = [loss for loss in self._losses if loss.row != row or loss.from_s > now_s]
        elif disturbance.kind == "traction" and disturbance.share is not None:
            until_s = _UNTIL_LIFTED_S if disturbance.duration_s is None else now_s + disturbance.duration_s
            self._losses.append(TractionLoss(row, now_s, until_s, disturbance.share))

    def deepest(self, now_s: float) -> dict[int, TractionLoss]:
        """By train, of those in force. Of two that are as deep, it is the longer."""
        lasting = [loss for loss in self._losses if loss.from_s <= now_s < loss.until_s]
        return {loss.row: loss for loss in sorted(lasting, key=lambda loss: (-loss.share, loss.until_s))}

    def ended(self, now_s: float) -> list[TractionLoss]:
        """Those that have run their time, since the train's last were lifted."""
        return [loss for loss in self._losses if loss.until_s <= now_s]

    def shares(self, now_s: float) -> tuple[Floats, Table]:
        """What is left of each train's force, and whether more will come back. They hold until `changes_s`."""
        shares, mends = np.ones(len(self._index)), np.zeros(len(self._index), bool)
        for row, from_s, until_s, share in self._losses:
            if from_s <= now_s < until_s:
                shares[row], mends[row] = min(shares[row], share), mends[row] or math.isfinite(until_s)
        times_s = [time_s for loss in self._losses for time_s in (loss.from_s, loss.until_s) if time_s > now_s]
        self.changes_s = min(times_s, default=math.inf)
        return shares, mends
