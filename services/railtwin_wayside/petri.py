"""A fuzzy Petri net. A place holds a truth in [0, 1], and firing consumes nothing."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple


class Transition(NamedTuple):
    name: str
    join: Literal["and", "or"]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    """More than one is a fork: each gets the same truth."""
    certainty: float = 1.0


def fire(transitions: Sequence[Transition], marking: Mapping[str, float]) -> tuple[dict[str, float], dict[str, float]]:
    """Fire each transition once, in order. Returns the truth of each place, and the strength of those that fired."""
    places, fired = dict(marking), {}
    for name, join, inputs, outputs, certainty in transitions:
        strength = (min if join == "and" else max)(places.get(place, 0.0) for place in inputs) * certainty
        if strength > 0:
            fired[name] = strength
            for place in outputs:
                places[place] = max(places.get(place, 0.0), strength)
    return places, fired
