"""The speed controller: a PI whose gains the fuzzy system schedules. With equal small and big gains it is a plain PI.

It asks for a force. The proportional gain is scaled by the brake weight (brake percentage times mass) and the integral
gain by the mass, so one tuning serves every train. The force is given here per kilogram, as an acceleration.
"""

from typing import NamedTuple

from railtwin.arrays import Record, layout
from railtwin.compiled import kernel
from railtwin.units import STEP_S
from railtwin_atc.fuzzy import bigness

MEMORY = layout(error_ms=float, integral_ms2=float)

_REFERENCE_BRAKE_PERCENT = 150.0
_LEAST_SCALE, _MOST_SCALE = 0.4, 1.2
"""Beyond these the loop would be sluggish, or too quick for a step of a second."""


class Gains(NamedTuple):
    small_p: float
    big_p: float
    small_i: float
    big_i: float
    full_error_ms: float = 1.0
    full_rate_ms2: float = 1.0

    @classmethod
    def fixed(cls, proportional: float, integral: float) -> "Gains":
        return cls(proportional, proportional, integral, integral)


FUZZY = Gains(small_p=0.131, big_p=0.409, small_i=0.013, big_i=0.122, full_error_ms=0.646, full_rate_ms2=3.34)
"""The least total variation that tracks within 0.5 km/h, as found by benchmarks/tune_atc.py."""
BASELINE = Gains.fixed(0.468, 0.046)
"""The PI that `railtwin reproduce atc` finds by the same rule."""


@kernel
def demand_ms2(gains: Gains, memory: Record, brake_percent: float, error_ms: float, integrate: bool) -> float:
    """`integrate` is false while the train cannot do more than it is doing, or the integral would wind up."""
    big = bigness(error_ms / gains.full_error_ms, (error_ms - memory.error_ms) / STEP_S / gains.full_rate_ms2)
    memory.error_ms = error_ms
    if integrate:
        memory.integral_ms2 += (gains.small_i + big * (gains.big_i - gains.small_i)) * error_ms * STEP_S
    scale = min(max(brake_percent / _REFERENCE_BRAKE_PERCENT, _LEAST_SCALE), _MOST_SCALE)
    demand: float = scale * (gains.small_p + big * (gains.big_p - gains.small_p)) * error_ms + memory.integral_ms2
    return demand
