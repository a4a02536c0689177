"""The cheapest recovery: which runs to make faster, and which connections to cut short or drop.

    cost = α Σ delay cost × minutes late + β Σ missed + γ Σ speed-up cost × minutes faster²

A connection's cost rises with the minutes cut from its transfer, up to the whole transfer, and no further. That cap is
the only thing that is not convex, so the search branches on it: kept, or dropped. Each node is a quadratic program.
"""

import math
from typing import Literal, NamedTuple

import casadi
import numpy as np

from railtwin.arrays import Floats
from railtwin.errors import JobError
from railtwin_dispatcher.graph import Forecast
from railtwin_dispatcher.situation import Situation

Strategy = Literal["none", "connections", "speed", "combined"]

_NEGLIGIBLE_S = 1e-3
_OPTIONS = {
    "print_time": False,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    "ipopt.tol": 1e-10,
    "ipopt.bound_relax_factor": 1e-12,
    "ipopt.mu_strategy": "adaptive",
}


class Recovery(NamedTuple):
    cost: float
    forecast: Forecast
    savings_s: dict[int, float]
    """By arc: how much faster a run is made, or by how much a transfer falls short."""


def recover(situation: Situation, strategy: Strategy) -> Recovery:
    untouched = situation.forecast()
    if np.isinf(untouched.times_s).any():
        raise JobError(
            f"{situation.traffic.events[np.isinf(untouched.times_s).argmax()]} waits for a section that never reopens"
        )
    best = _priced(situation, {})
    program = _Program(situation, untouched, strategy)
    pending: list[dict[int, bool]] = [{}] if program.controls else []
    while pending:
        kept = pending.pop()
        bound, savings_s = program.solve(kept)
        best = min(best, _priced(situation, savings_s), key=lambda recovery: recovery.cost)
        if bound < best.cost - 1e-6 * (1 + best.cost):
            doubts = {arc: program.underpricing(arc, savings_s[arc]) for arc in program.links if arc not in kept}
            if doubts:
                worst = max(doubts, key=doubts.__getitem__)
                pending += [kept | {worst: False}, kept | {worst: True}]
    return best


def _missed(situation: Situation, arc: int, short_s: float) -> float:
    link = situation.traffic.arcs[arc]
    share = min(short_s / link.gap_s, 1.0) if link.gap_s else float(short_s > _NEGLIGIBLE_S)
    return situation.traffic.scenario.dispatch.weights.connection * link.cost * share


def _priced(situation: Situation, savings_s: dict[int, float]) -> Recovery:
    """The true cost of these controls, from a forecast under them."""
    traffic, weights, gaps_s = situation.traffic, situation.traffic.scenario.dispatch.weights, situation.gaps_s.copy()
    savings_s = {arc: saving_s for arc, saving_s in savings_s.items() if saving_s > _NEGLIGIBLE_S}
    gaps_s[list(savings_s)] -= list(savings_s.values())
    forecast = situation.forecast(gaps_s)
    late_min = np.maximum(forecast.times_s - traffic.planned_s, 0) / 60
    cost = weights.delay * float(late_min @ [event.delay_cost for event in traffic.events])
    for index, saving_s in list(savings_s.items()):
        arc = traffic.arcs[index]
        if arc.kind == "run":
            cost += weights.speedup * arc.cost * (saving_s / 60) ** 2
        elif (short_s := forecast.times_s[arc.earlier] + arc.gap_s - forecast.times_s[arc.later]) > _NEGLIGIBLE_S:
            savings_s[index] = float(short_s)
            cost += _missed(situation, index, savings_s[index])
        else:
            del savings_s[index]
    return Recovery(cost, forecast, savings_s)


class _Program:
    """In minutes from the timetable, over just the events that are late or lead directly to one that is."""

    def __init__(self, situation: Situation, untouched: Forecast, strategy: Strategy) -> None:
        self._situation, traffic = situation, situation.traffic
        arcs, planned_s, weights = traffic.arcs, traffic.planned_s, traffic.scenario.dispatch.weights
        late = untouched.times_s > planned_s + _NEGLIGIBLE_S
        free = late.copy()
        free[[arc.earlier for arc in arcs if late[arc.later] and not traffic.events[arc.earlier].departs]] = True
        inward = [index for index, arc in enumerate(arcs) if free[arc.later]]
        runs = [a for a in inward if arcs[a].kind == "run" and situation.gaps_s[a] > situation.least_s[a]]
        self._runs = runs if strategy in ("speed", "combined") else []
        links = [a for a in inward if arcs[a].kind == "connection"]
        self.links = links if strategy in ("connections", "combined") else []
        self.controls = self._runs + self.links
        if not self.controls:
            return
        # No transfer can fall shorter than if its feeder were as late as ever, and the train left on time.
        self._most_s = {
            a: untouched.times_s[arcs[a].earlier] + arcs[a].gap_s - planned_s[arcs[a].later] for a in self.links
        }
        events = np.flatnonzero(free)
        column = {event: index for index, event in enumerate(events.tolist())}
        control = {arc: len(events) + index for index, arc in enumerate(self.controls)}
        entries = [(row, column[arcs[a].later], 1.0) for row, a in enumerate(inward)]
        entries += [(row, column[arcs[a].earlier], -1.0) for row, a in enumerate(inward) if free[arcs[a].earlier]]
        entries += [(row, control[a], 1.0) for row, a in enumerate(inward) if a in control]
        rows, columns, values = map(list, zip(*entries, strict=True))
        size = len(events) + len(self.controls)
        self._needs = (
            np.array([situation.gaps_s[a] + planned_s[arcs[a].earlier] - planned_s[arcs[a].later] for a in inward]) / 60
        )
        self._delay_costs = weights.delay * np.array([traffic.events[event].delay_cost for event in events])
        # A last arrival may be early, but earns nothing by it, so what is priced is a variable of its own.
        self._least = (situation.earliest_s - planned_s)[events] / 60
        self._least[np.isinf(self._least)] = -(planned_s[events] - planned_s[events - 1])[np.isinf(self._least)] / 60
        self._most = np.maximum(untouched.times_s - planned_s, 0)[events] / 60 + 1
        squares = [0.0] * len(events) + [weights.speedup * arcs[a].cost for a in self._runs] + [0.0] * len(self.links)
        x, lateness, prices = casadi.MX.sym("x", size), casadi.MX.sym("late", len(events)), casadi.MX.sym("p", size)
        matrix = casadi.DM.triplet(rows, columns, casadi.DM(values), len(inward), size)
        problem = {
            "x": casadi.vertcat(x, lateness),
            "p": prices,
            "f": casadi.dot(prices, x)
            + casadi.dot(casadi.DM(squares), x**2)
            + casadi.dot(casadi.DM(self._delay_costs), lateness),
            "g": casadi.vertcat(casadi.mtimes(matrix, x), lateness - x[: len(events)]),
        }
        self._solver = casadi.nlpsol("recovery", "ipopt", problem, _OPTIONS)  # type: ignore[arg-type]

    def underpricing(self, arc: int, short_s: float) -> float:
        """An undecided connection is priced by the straight line under its true cost. This is the difference."""
        return _missed(self._situation, arc, short_s) - self._price(arc, self._most_s[arc]) * short_s / 60

    def _price(self, arc: int, most_s: float) -> float:
        return 60 * _missed(self._situation, arc, most_s) / most_s if most_s > 0 else 0.0

    def solve(self, kept: dict[int, bool]) -> tuple[float, dict[int, float]]:
        """A bound on the cost with some connections decided, and the controls that attain it."""
        situation, count = self._situation, len(self._least)
        most_s = [situation.gaps_s[arc] - situation.least_s[arc] for arc in self._runs]
        prices, fixed = [0.0] * (count + len(self._runs)), 0.0
        for arc in self.links:
            reach_s = max(self._most_s[arc], 0.0)
            most_s.append(min(reach_s, situation.gaps_s[arc]) if kept.get(arc) else reach_s)
            prices.append(0.0 if kept.get(arc) is False else self._price(arc, most_s[-1]))
            fixed += _missed(situation, arc, math.inf) if kept.get(arc) is False else 0.0
        zeros: Floats = np.zeros(count)
        result = self._solver(
            p=prices,
            lbx=np.concatenate([self._least, np.zeros(len(most_s)), zeros]),
            ubx=np.concatenate([self._most, np.array(most_s) / 60, self._most]),
            lbg=np.append(self._needs, zeros),
        )
        if not self._solver.stats()["success"]:
            raise JobError(f"the solver failed on the recovery: {self._solver.stats()['return_status']}")
        savings_s = 60 * result["x"].full().ravel()[count : count + len(most_s)]
        return float(result["f"]) + fixed, dict(zip(self.controls, savings_s.tolist(), strict=True))
