"""The fuzzy gain schedule, after Rezaeian (2024)."""

import numpy as np

from railtwin.compiled import kernel

PEAKS = np.array([-1.0, -0.5, 0.0, 0.5, 1.0])
"""Of the five triangular sets on either input. Each falls to zero at its neighbours' peaks."""
_S, _B = 0.0, 1.0
RULES = np.array(
    [  # rate of the error: NB, N, Z, P, PB
        [_B, _B, _B, _B, _B],  # error NB
        [_B, _B, _S, _B, _B],  # N
        [_B, _S, _S, _S, _B],  # Z
        [_B, _B, _S, _B, _B],  # P
        [_B, _B, _B, _B, _B],  # PB
    ]
)
"""The centre of each rule's output set: a small gain or a big one."""


@kernel
def bigness(error: float, rate: float) -> float:
    """From 0 for the small gains to 1 for the big, by Mamdani minimum and centre average. Inputs saturate at ±1."""
    row, into_row = _between_peaks(error)
    column, into_column = _between_peaks(rate)
    weighted = total = 0.0
    for down in range(2):
        for right in range(2):
            strength = min(into_row if down else 1 - into_row, into_column if right else 1 - into_column)
            weighted += strength * RULES[row + down, column + right]
            total += strength
    return weighted / total


@kernel
def _between_peaks(value: float) -> tuple[int, float]:
    """The lower of the two sets that a value belongs to, and its membership of the upper."""
    place = (min(value, PEAKS[-1]) - PEAKS[0]) / (PEAKS[1] - PEAKS[0]) if value > PEAKS[0] else 0.0
    lower = min(int(place), len(PEAKS) - 2)
    return lower, place - lower
