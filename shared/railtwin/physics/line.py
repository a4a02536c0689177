"""What lies along a line, in the direction of travel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from railtwin.arrays import Floats
from railtwin.scenario.model import Alignment
from railtwin.units import KMH


@dataclass(frozen=True)
class Steps:
    """A value that holds from each position to the next. The first and last hold beyond the ends."""

    start_m: Floats
    values: Floats

    @classmethod
    def of(cls, first: float, rows: Sequence[tuple[float, float]], length_m: float) -> Self:
        """From rows of (km, value), with `first` before them."""
        steps = {0.0: first} | {1000 * km: value for km, value in rows if 1000 * km < length_m}
        return cls(np.array(list(steps), dtype=np.float64), np.array(list(steps.values()), dtype=np.float64))

    @classmethod
    def joined(cls, parts: Sequence["Steps"], offsets_m: Floats) -> Self:
        start_m = np.concatenate([part.start_m + at_m for part, at_m in zip(parts, offsets_m, strict=True)])
        values = np.concatenate([part.values for part in parts])
        changes = np.append(True, np.diff(values) != 0)
        return cls(start_m[changes], values[changes])

    def capped(self, from_m: float, to_m: float, most: float) -> "Steps":
        start_m = np.union1d(self.start_m, [from_m, to_m])
        values = self.at(start_m)
        return Steps(start_m, np.where((from_m <= start_m) & (start_m < to_m), np.minimum(values, most), values))

    def mirrored(self, length_m: float, sign: float = 1.0) -> "Steps":
        return Steps(np.append(0.0, length_m - self.start_m[:0:-1]), sign * self.values[::-1])

    def _index(self, at_m: Floats) -> np.typing.NDArray[np.intp]:
        return np.maximum(np.searchsorted(self.start_m, at_m, side="right") - 1, 0)

    def at(self, at_m: Floats) -> Floats:
        return self.values[self._index(at_m)]

    def minimum_between(self, low_m: Floats, high_m: Floats) -> Floats:
        spans = np.column_stack([self._index(low_m), self._index(high_m) + 1]).ravel()
        return np.minimum.reduceat(np.append(self.values, np.inf), spans)[::2]

    def mean_between(self, low_m: Floats, high_m: Floats) -> Floats:
        areas = np.append(0.0, np.cumsum(self.values[:-1] * np.diff(self.start_m)))

        def area_to(at_m: Floats) -> Floats:
            index = self._index(at_m)
            return np.asarray(areas[index] + self.values[index] * (at_m - self.start_m[index]))

        return (area_to(high_m) - area_to(low_m)) / (high_m - low_m)


def curve_resistance(radius_m: float) -> float:
    """Röckl's formula, as a share of the train's weight. Radius 0 is straight track."""
    if radius_m == 0:
        return 0.0
    return 0.65 / (radius_m - 55) if radius_m >= 300 else 0.5 / (radius_m - 30)


@dataclass(frozen=True)
class Line:
    length_m: float
    limits_ms: Steps
    rise: Steps
    """Metres climbed a metre."""
    curving: Steps
    """Curve resistance as a share of weight."""

    @classmethod
    def of(cls, alignment: Alignment) -> Self:
        assert alignment.length_km is not None
        assert alignment.speed_kmh is not None
        length_m = 1000 * alignment.length_km
        return cls(
            length_m,
            Steps.of(alignment.speed_kmh * KMH, [(km, kmh * KMH) for km, kmh in alignment.speed_limits], length_m),
            Steps.of(0.0, [(km, permille / 1000) for km, permille in alignment.gradients], length_m),
            Steps.of(0.0, [(km, curve_resistance(radius_m)) for km, radius_m in alignment.curves], length_m),
        )

    @classmethod
    def joined(cls, parts: Sequence["Line"]) -> Self:
        ends_m = np.cumsum([0.0, *(part.length_m for part in parts)])
        return cls(
            float(ends_m[-1]),
            Steps.joined([part.limits_ms for part in parts], ends_m[:-1]),
            Steps.joined([part.rise for part in parts], ends_m[:-1]),
            Steps.joined([part.curving for part in parts], ends_m[:-1]),
        )

    def mirrored(self) -> "Line":
        """The same line, travelled the other way."""
        length_m = self.length_m
        return Line(
            length_m,
            self.limits_ms.mirrored(length_m),
            self.rise.mirrored(length_m, -1),
            self.curving.mirrored(length_m),
        )


def limit_under_train_ms(line: Line, head_m: Floats, length_m: float) -> Floats:
    """The lowest speed limit between a train's tail and head."""
    # A restriction binds until the tail has cleared it.
    return line.limits_ms.minimum_between(head_m - length_m, head_m)
