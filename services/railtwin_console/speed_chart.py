"""The curves of one train's speed chart, each as rows of position and speed."""

import math
from typing import Any

import numpy as np

from railtwin.arrays import Floats, Table
from railtwin.messages.models import TrainProfile
from railtwin.operations.fleet import Fleet
from railtwin.operations.restrictions import ZONE, restricted_speed_ms
from railtwin.physics.braking import permitted_speed_ms
from railtwin.physics.course import rows_at
from railtwin_console.traffic import Traffic

_POINTS = 160
_LEAST_AHEAD_M, _MOST_AHEAD_M = 1500.0, 15_000.0


def speed_chart(
    fleet: Fleet, traffic: Traffic, row: int, zones: Table, profile: TrainProfile | None, now_s: float
) -> dict[str, Any]:
    """`zones` are the train's temporary limits."""
    head_m, authority_m = traffic.trains[["head_m", "authority_m"]][row].tolist()
    stretches, train = fleet.journeys[row].stretches, fleet.tables.trains[row]
    curve = fleet.tables.protection[train["first_segment"] : train["end_segment"]]
    route_m = float(stretches["end_m"][-1])
    ahead_m = min(max(4 * route_m / len(stretches), _LEAST_AHEAD_M), _MOST_AHEAD_M)
    from_m, to_m = max(head_m - ahead_m / 2, 0.0), min(head_m + ahead_m, route_m)
    limits = list(traffic.limits.get(row, ()))
    if caution := traffic.cautions.get(row):
        limits.append((caution[0], math.inf, caution[1]))
    always = -math.inf, math.inf
    zones = np.append(zones, np.array([(start_m, end_m, *always, ms) for start_m, end_m, ms in limits], ZONE))

    in_force = zones[(zones["from_s"] <= now_s) & (now_s < zones["until_s"])]
    edges_m = np.concatenate([[from_m], curve["start_m"], in_force["start_m"], in_force["end_m"]])
    edges_m = np.unique(edges_m[(from_m <= edges_m) & (edges_m < to_m)])
    limit_ms = rows_at(curve, edges_m)["limit_ms"]
    for start_m, end_m, *_, zone_ms in in_force.tolist():
        limit_ms = np.where((start_m <= edges_m) & (edges_m < end_m), np.minimum(limit_ms, zone_ms), limit_ms)
    limit = np.column_stack([np.append(edges_m, to_m).repeat(2)[1:-1], limit_ms.repeat(2)])

    # The points crowd towards the end, where the curve is steepest.
    shares = 1 - np.linspace(1, 0, _POINTS if authority_m > head_m else 0) ** 2
    at_m = head_m + (min(authority_m, to_m) - head_m) * shares
    braking_ms = [
        min(permitted_speed_ms(curve, x_m, authority_m), restricted_speed_ms(curve, zones, now_s, x_m, 0.0))
        for x_m in at_m.tolist()
    ]
    planned = np.column_stack([profile.at_m, profile.speed_ms]) if profile else np.zeros((0, 2))
    curves = {
        "limit": limit,
        "braking": np.column_stack([at_m, braking_ms]),
        "profile": planned,
        "actual": traffic.history(row),
    }
    return {"from_m": from_m, "to_m": to_m} | {name: _within(rows, from_m, to_m) for name, rows in curves.items()}


def _within(curve: Floats, from_m: float, to_m: float) -> Any:
    """With one point beyond each edge, so that the curve reaches it."""
    first, last = np.searchsorted(curve[:, 0], [from_m, to_m]).tolist()
    return curve[max(first - 1, 0) : last + 1].round(2).tolist()
