"""Punctuality station by station, over all the days of a variant."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from railtwin_recorder.punctuality import Stops

_COUNTS = Stops._fields[1:]


class StationPunctuality(NamedTuple):
    variant: str
    station: str
    stops: int
    punctuality_percent: float
    mean_delay_s: float | None
    max_delay_s: float | None


def stop_figures(stops: Iterable[Stops]) -> dict[str, float]:
    """As they are kept among a day's figures."""
    return {f"{name} at {item.station}": getattr(item, name) for item in stops for name in _COUNTS}


def by_station(
    variant: str, stations: Iterable[str], days: Sequence[Mapping[str, float]]
) -> Iterator[StationPunctuality]:
    for station in stations:
        due, arrived, on_time, total_s, max_s = (
            [day.get(f"{name} at {station}", 0) for day in days] for name in _COUNTS
        )
        if sum(due):
            delays_s = (round(sum(total_s) / sum(arrived), 1), max(max_s)) if sum(arrived) else (None, None)
            yield StationPunctuality(
                variant, station, int(sum(due)), round(100 * sum(on_time) / sum(due), 3), *delays_s
            )
