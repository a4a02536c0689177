"""Model predictive control along a profile: each second, a small quadratic program over the next eight.

It minimises the squared error in time against the profile, with that in speed and force. Speed limits are hard
constraints. The first acceleration is applied, as an effort.
"""

import casadi
import numpy as np

from railtwin.arrays import Floats, Record, Table
from railtwin.compiled import kernel
from railtwin.physics.braking import permitted_speed_ms
from railtwin.physics.forces import advance, effort_for
from railtwin.physics.speed_profile import state_due, time_due_s
from railtwin.physics.track_limits import limited_speed_ms
from railtwin.units import STEP_S

HORIZON = 8
_SPEED_WEIGHT = 0.5
_FORCE_WEIGHT = 2.0
"""Per (m/s)² and (m/s²)², against a second² of error in time."""
_MOST_EARLY_S, _MOST_LATE_S = 1.0, 5.0
_SLOWEST_MS = 1.0
_ABOVE_CURVE_MS = 0.1

_STEPS = np.arange(1, HORIZON + 1)
_TO_SPEED = np.tril(np.ones((HORIZON, HORIZON))) * STEP_S
_TO_POSITION = np.tril(_STEPS[:, None] - _STEPS + 0.5) * STEP_S**2


class Mpc:
    def __init__(self) -> None:
        dense = casadi.Sparsity.dense(HORIZON, HORIZON)
        self._solver = casadi.conic("mpc", "daqp", {"h": dense, "a": dense}, {"error_on_fail": False})
        self._speeds = casadi.DM(_TO_SPEED)

    def effort(
        self,
        train: tuple[Record, Table, Table],
        limits: Table,
        profile: Floats,
        now_s: float,
        head_m: float,
        speed_ms: float,
    ) -> float | None:
        """`train` is its stock, course and driving curve, and `limits` are its tracks'. None if the solver fails."""
        wanted = np.empty((4, HORIZON))
        least_ms2, most_ms2 = _look_ahead(*train, limits, profile, now_s, head_m, speed_ms, wanted)
        at_m, wanted_ms, rate_ms2, ceiling_ms = wanted
        in_time = _TO_POSITION.T / np.maximum(wanted_ms, _SLOWEST_MS) ** 2
        result = self._solver(
            h=in_time @ _TO_POSITION + _SPEED_WEIGHT * _TO_SPEED.T @ _TO_SPEED + _FORCE_WEIGHT * np.eye(HORIZON),
            g=in_time @ (head_m + speed_ms * STEP_S * _STEPS - at_m)
            + _SPEED_WEIGHT * _TO_SPEED.T @ (speed_ms - wanted_ms)
            - _FORCE_WEIGHT * rate_ms2,
            a=self._speeds,
            lba=np.minimum(-speed_ms, most_ms2 * STEP_S * _STEPS),
            # Where the train cannot get under the curve in time, the constraint is to brake in full.
            uba=np.maximum(ceiling_ms - speed_ms, least_ms2 * STEP_S * _STEPS),
            lbx=least_ms2,
            ubx=most_ms2,
        )
        if not self._solver.stats()["success"]:
            return None
        return effort_for(train[0], train[1], head_m, speed_ms, float(result["x"][0]), STEP_S)


@kernel
def _look_ahead(
    stock: Record,
    course: Table,
    driving: Table,
    limits: Table,
    profile: Floats,
    now_s: float,
    head_m: float,
    speed_ms: float,
    wanted: Floats,
) -> tuple[float, float]:
    """Fill in position, speed, acceleration and ceiling for each step. Returns the range of acceleration."""
    # The solver sees a large error a little at a time, or it would stop an early train for the profile to catch up.
    due_s = time_due_s(profile, head_m)
    now_s = due_s + min(max(now_s - due_s, -_MOST_EARLY_S), _MOST_LATE_S)
    due_m, due_ms = state_due(profile, now_s)
    ahead_m = head_m - due_m
    for step in range(HORIZON):
        at_m, then_ms = state_due(profile, now_s + (step + 1) * STEP_S)
        wanted[0, step], wanted[1, step], wanted[2, step] = at_m, then_ms, (then_ms - due_ms) / STEP_S
        ceiling_ms = permitted_speed_ms(driving, at_m + ahead_m, np.inf)
        wanted[3, step] = min(ceiling_ms, limited_speed_ms(driving, limits, at_m + ahead_m)) + _ABOVE_CURVE_MS
        due_ms = then_ms
    moving_ms = max(speed_ms, 5.0)  # so that a stop within the step does not hide what the brake can do
    least_ms2 = (advance(stock, course, head_m, moving_ms, -1.0, False, STEP_S)[1] - moving_ms) / STEP_S
    return least_ms2, max(
        (advance(stock, course, head_m, speed_ms, 1.0, False, STEP_S)[1] - speed_ms) / STEP_S, least_ms2
    )
