"""Reading a speed profile: points of position, speed and time, with constant acceleration between them."""

import math

from railtwin.arrays import Floats
from railtwin.compiled import kernel

MOST_DRIFT_S = 20.0
"""A train further than this from its profile's times no longer follows it."""


@kernel
def _interval(points: Floats, value: float) -> int:
    """The last point below `value` that begins an interval, or else the first."""
    low, high = 0, len(points) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if points[middle] < value else (low, middle)
    return low


@kernel
def time_due_s(profile: Floats, head_m: float) -> float:
    """When the profile has the train at `head_m`, or NaN off its ends. Its rows are position, speed and time."""
    at_m, speed_ms, time_s = profile[0], profile[1], profile[2]
    if len(at_m) < 2 or not at_m[0] - 1 <= head_m <= at_m[-1] + 1:
        return math.nan
    index = _interval(at_m, head_m)
    gone_m = min(max(head_m, at_m[0]), at_m[-1]) - at_m[index]
    share = gone_m / (at_m[index + 1] - at_m[index])
    here_ms = math.sqrt((1 - share) * speed_ms[index] ** 2 + share * speed_ms[index + 1] ** 2)
    return float(time_s[index] + 2 * gone_m / max(speed_ms[index] + here_ms, 1e-9))


@kernel
def state_due(profile: Floats, when_s: float) -> tuple[float, float]:
    """Position and speed at a time. The profile stands still outside its times."""
    at_m, speed_ms, time_s = profile[0], profile[1], profile[2]
    index = _interval(time_s, when_s)
    since_s = min(max(when_s, time_s[0]), time_s[-1]) - time_s[index]
    share = since_s / (time_s[index + 1] - time_s[index])
    then_ms = (1 - share) * speed_ms[index] + share * speed_ms[index + 1]
    return at_m[index] + (speed_ms[index] + then_ms) / 2 * since_s, then_ms
