"""Builds the Petri net of a rule table, and asks it whether a follower may enter an occupied block."""

from typing import NamedTuple

import numpy as np

from railtwin.scenario.fuzzy_net import COLOURS, INPUTS, Colour, FuzzyNet, Input
from railtwin_wayside.petri import Transition, fire

RED_BELOW, GREEN_ABOVE = 0.45, 0.55
_DEGREES = np.linspace(0, 1, 1001)


class Proposal(NamedTuple):
    colour: Colour
    degree: float | None = None
    rules: tuple[str, ...] = ()


def memberships(given: Input, value: float, block_m: float, train_m: float) -> dict[str, float]:
    """They add up to 1. Each set takes over from the one before it in the overlap that ends on their boundary."""
    ends = [(start.value(block_m, train_m), end.value(block_m, train_m)) for start, end in given.sets.values()]
    onward = 1 if ends[0][1] > ends[0][0] else -1
    reached = [1.0]
    for start, end in ends[:-1]:
        overlap = min(given.overlap.value(block_m, train_m), abs(end - start) / 2)
        reached.append(round(min(max(1 + onward * (value - end) / overlap, 0.0), 1.0), 9))
    return {label: own - after for label, own, after in zip(given.sets, reached, [*reached[1:], 0.0], strict=True)}


def transitions_of(net: FuzzyNet) -> list[Transition]:
    """ORs of sets, then the rules, then one OR an aspect."""
    unions, rules = {}, []
    for name, rule in (net.rules | net.gap_rules).items():
        inputs = []
        for variable in (variable for variable in INPUTS if getattr(rule, variable)):
            places = tuple(f"{variable}: {label}" for label in getattr(rule, variable))
            inputs.append(place := f"{variable}: {' or '.join(getattr(rule, variable))}")
            if len(places) > 1:
                unions[place] = Transition(f"any of {place}", "or", places, (place,))
        rules.append(Transition(name, "and", tuple(inputs), tuple(f"{name}: {c}" for c in rule.then), rule.certainty))
    verdicts = [
        Transition(f"any {colour}", "or", votes, (colour,))
        for colour in COLOURS
        if (votes := tuple(place for rule in rules for place in rule.outputs if place.endswith(f": {colour}")))
    ]
    return [*unions.values(), *rules, *verdicts]


class Inference:
    def __init__(self, net: FuzzyNet) -> None:
        self.net, self._transitions = net, transitions_of(net)
        self._shapes = np.array([np.interp(_DEGREES, net.aspects[colour], [0, 1, 1, 0]) for colour in COLOURS])

    def propose(self, block_m: float, train_m: float, remaining_m: float, gap_m: float, closing_ms: float) -> Proposal:
        marking = {
            f"{variable}: {label}": truth
            for variable, value in zip(INPUTS, (remaining_m, gap_m, closing_ms), strict=True)
            for label, truth in memberships(self.net.input(variable), value, block_m, train_m).items()
        }
        places, fired = fire(self._transitions, marking)
        # Mamdani: each aspect's set is cut off at its truth, and the degree is the centroid of their union.
        union = np.minimum(self._shapes, [[places.get(colour, 0.0)] for colour in COLOURS]).max(axis=0)
        degree = float(union @ _DEGREES / union.sum()) if union.any() else 0.0
        colour: Colour = "red" if degree < RED_BELOW else "green" if degree > GREEN_ABOVE else "yellow"
        return Proposal(
            colour, degree, tuple(name for name in fired if name in self.net.rules or name in self.net.gap_rules)
        )
