"""The speed limits that come with an authority: a caution, turnouts and the wrong line."""

import math

import numpy as np

from railtwin.arrays import Ints, Table
from railtwin.messages.models import Authorities
from railtwin.operations.restrictions import NO_ZONE
from railtwin.scenario.model import Scenario

_MOST_LIMITS = 5


class RouteLimits:
    """They take the first `count` of each train's zones."""

    def __init__(self, scenario: Scenario) -> None:
        self.count = 1 + _MOST_LIMITS * scenario.has_choice_of_routes

    def places(self, bounds: Ints) -> Ints:
        return np.add.outer(bounds[:-1], np.arange(self.count)).ravel()

    def lay(self, zones: Table, firsts: Ints, authorities: Authorities) -> None:
        """`firsts` is where the zones of each of the batch's trains begin."""
        for spare in range(self.count):
            zones[firsts + spare] = NO_ZONE
        cautions, limits = authorities.caution or (), authorities.limits or ()
        for index in range(len(firsts)) if any(cautions) or any(limits) else ():
            found = sorted(limits[index]) if limits else []
            if cautions and (caution := cautions[index]):
                found.insert(0, (caution[0], math.inf, caution[1]))
            if len(found) > self.count:  # the last few become one that is as strict as any of them
                starts_m, ends_m, limits_ms = zip(*found[self.count - 1 :], strict=True)
                found[self.count - 1 :] = [(min(starts_m), max(ends_m), min(limits_ms))]
            for spare, (from_m, to_m, limit_ms) in enumerate(found):
                zones[firsts[index] + spare] = from_m, to_m, -math.inf, math.inf, limit_ms
