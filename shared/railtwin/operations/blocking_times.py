"""Blocking times: from when the interlocking is asked for a stretch until the train's tail has released it."""

import numpy as np

from railtwin.arrays import Floats, Table
from railtwin.infrastructure.network import NOTICE_M, NOTICE_S
from railtwin.operations.flat_out import FlatOut
from railtwin.physics.braking import braking_work

FOLLOWING_S, MEETING_S = 60.0, 20.0
"""Where only the times at stations are known: what the interlocking needs between a train and one that follows it, or
one that comes the other way, beyond the time that the first is in the block."""
TRACK_CLEARING_S = 30.0
"""Likewise, from one train's departure until the next can stand on its track."""


def reach(driving: Table, head_m: Floats, speed_ms: Floats) -> Floats:
    """How far a train wants its authority to go, as braking work."""
    return np.asarray(braking_work(driving, head_m + NOTICE_S * speed_ms + NOTICE_M) + speed_ms**2 / 2)


def asking_points_m(run: FlatOut, halts_m: Floats) -> Floats:
    """Where the train asks for more, when its authority would have it halt at each of these."""
    reaches = np.maximum.accumulate(reach(run.driving, run.at_m, run.speed_ms))
    return run.at_m[np.maximum(np.searchsorted(reaches, braking_work(run.driving, halts_m)) - 1, 0)]
