"""The tracking experiments of Mostofinia, Sandidzadeh and Shamaghdari (2025), run in the whole twin."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from railtwin.bundled import find
from railtwin.messages.models import Commands, Message, Positions
from railtwin.operations.fleet import Fleet
from railtwin.runtime.core import Inbox
from railtwin.runtime.local import run_locally
from railtwin.scenario.model import Scenario
from railtwin.scenario.stock_files import read_stock
from railtwin.units import KMH
from railtwin_atc.core import Atc
from railtwin_monitor.core import Monitor
from railtwin_planner.core import Planner
from railtwin_planner.runs import Order, Result, RunPlanner
from railtwin_timetabler.service import unplanned_timetabler
from railtwin_train.core import Trains
from railtwin_wayside.core import Wayside

LENGTH_M, LIMIT_KMH, ALLOWED_S = 1137.0, 80.0, 90
_LEAVES_S = 120

LiveDisturbance = Callable[[float], float]
"""What is added to the effort, by metres from the start."""


class Arrival(NamedTuple):
    late_s: float
    off_mark_m: float
    traction_j: float
    net_j: float
    over_limit: bool


class _DisturbedTrains(Trains):
    def __init__(self, fleet: Fleet, disturbance: LiveDisturbance) -> None:
        super().__init__(fleet)
        self._disturbance = disturbance
        self.reports: list[Positions] = []

    def step(self, now_s: float, inbox: Inbox) -> list[Message]:
        if _LEAVES_S < now_s <= _LEAVES_S + 10 * ALLOWED_S and inbox.of(Commands):
            added = self._disturbance(self.reports[-1].head_m[0] - self.reports[0].head_m[0])
            inbox[Commands] = [
                c.model_copy(update={"effort": np.clip(c.effort + added, -1, 1)}) for c in inbox.of(Commands)
            ]
        said = super().step(now_s, inbox)
        self.reports += [message for message in said if isinstance(message, Positions)]
        return said


class TrackingTrial:
    """Runs share one planner, so the profile is solved once."""

    def __init__(self) -> None:
        calls = [{"at": "A", "depart": "00:02"}, {"at": "B", "arrive": "00:03:30"}]
        self._fleet = Fleet(
            Scenario.model_validate(
                {
                    "driver": "mpc",
                    "stock": {"metro": read_stock(find("tehran-metro", "stock"))},
                    "stations": [{"id": name, "track_length_m": 200} for name in "AB"],
                    "sections": [{"from": "A", "to": "B", "length_km": LENGTH_M / 1000, "speed_kmh": LIMIT_KMH}],
                    "trains": [{"id": "trial", "stock": "metro", "calls": calls}],
                }
            )
        )
        self._planner = RunPlanner(self._fleet)

    def begin(self, row: int, order: Order) -> Callable[[], Result]:
        return lambda: self._planner.plan(row, order)

    def abandon(self) -> None:
        pass

    def run(self, disturbance: LiveDisturbance) -> Arrival:
        fleet = self._fleet
        trains, planner = _DisturbedTrains(fleet, disturbance), Planner(fleet, self, solving_s=0)
        run_locally(
            fleet.scenario, [trains, planner, *(core(fleet) for core in (Atc, Monitor, unplanned_timetabler, Wayside))]
        )
        first, *_, moving, last = trains.reports
        assert last.traction_j is not None and last.drawn_j is not None and last.regenerated_j is not None  # noqa: PT018
        stopped_s = moving.time_s + 2 * (last.head_m[0] - moving.head_m[0]) / moving.speed_ms[0]
        return Arrival(
            late_s=float(stopped_s - _LEAVES_S - ALLOWED_S),
            off_mark_m=float(last.head_m[0] - first.head_m[0] - LENGTH_M),
            traction_j=float(last.traction_j[0]),
            net_j=float(last.drawn_j[0] - last.regenerated_j[0]),
            over_limit=any(report.speed_ms[0] > LIMIT_KMH * KMH for report in trains.reports),
        )

    def with_noise(self, seed: int, amplitude: float = 0.2) -> Arrival:
        rng = np.random.default_rng(seed)
        return self.run(lambda _: rng.uniform(-amplitude, amplitude))

    def with_traction_lost(self) -> Arrival:
        """The paper's steps 10 to 20, of 10 m each."""
        return self.run(lambda gone_m: -1.0 * (100 <= gone_m <= 200))
