"""The order of ticks and phases, which both runtimes keep."""

import math
from collections.abc import Iterator
from itertools import count

from railtwin.messages.models import Phase
from railtwin.scenario.model import Scenario
from railtwin.units import STEP_S

APPEAR_BEFORE_S = 5.0
"""A train asks for a track at its origin this long before it is due to leave."""
_TICKS_A_PLAN = 60


def schedule(scenario: Scenario) -> Iterator[tuple[float, Phase]]:
    start_s = math.floor(min(train.earliest_departure_s for train in scenario.trains)) - APPEAR_BEFORE_S
    for tick in count():
        now_s = start_s + tick * STEP_S
        if tick % _TICKS_A_PLAN == 0:
            yield now_s, Phase.PLAN
        yield now_s, Phase.MOVE
        yield now_s, Phase.REACT
