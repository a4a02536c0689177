"""Each variant's means, and how it differs from the base on the same days."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from railtwin_twin.study.one_day import MEASURES, Figures
from railtwin_twin.study.variants import BASE

Days = Mapping[str, Mapping[int, Figures]]
"""By variant and day."""


class Comparison(NamedTuple):
    variant: str
    measure: str
    days: int
    mean: float
    worst: float
    worst_day: int
    difference: float | None
    """The mean of this variant's figure less the base's, over the days that both have."""
    low: float | None
    high: float | None
    """The 95 % confidence interval of `difference`, by Student's t."""


def values_of(days: Days, variant: str, measure: str) -> dict[int, float]:
    """By day. A day that stranded a train has only some of the measures."""
    return {day: figures[measure] for day, figures in sorted(days[variant].items()) if measure in figures}


def compare(days: Days) -> Iterator[Comparison]:
    burns_fuel = any(any(values_of(days, variant, "fuel_l").values()) for variant in days)
    for variant in days:
        for measure in MEASURES:
            if not (values := values_of(days, variant, measure)) or (measure == "fuel_l" and not burns_fuel):
                continue
            worst_day = (min if measure.endswith("punctuality_percent") else max)(values, key=values.__getitem__)
            base = values_of(days, BASE, measure)
            paired = [value - base[day] for day, value in values.items() if day in base]
            interval = _interval(paired if variant != BASE else [])
            mean = round(float(np.mean(list(values.values()))), 3)
            yield Comparison(variant, measure, len(values), mean, values[worst_day], worst_day, *interval)


def _interval(differences: list[float]) -> tuple[float | None, float | None, float | None]:
    if len(differences) < 2:
        return round(differences[0], 3) if differences else None, None, None
    mean, count = float(np.mean(differences)), len(differences)
    half = float(stdtrit(count - 1, 0.975) * np.std(differences, ddof=1) / math.sqrt(count))
    return round(mean, 3), round(mean - half, 3), round(mean + half, 3)
