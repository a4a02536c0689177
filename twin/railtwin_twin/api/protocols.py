"""What a user's own dispatcher or driver is told, and may answer. Times are seconds from the scenario's midnight."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal, Protocol


@dataclass(frozen=True, slots=True, kw_only=True)
class Call:
    """A train at one station of its route. A time is None if it does not apply, or has not come."""

    station: str
    stops: bool
    """By the timetable."""
    planned_arrival_s: float | None
    planned_departure_s: float | None
    arrival_s: float | None
    departure_s: float | None
    cleared: bool
    """The train has been given the line beyond, so it is too late to keep it here."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Train:
    id: str
    state: Literal["waiting", "running", "stalled", "arrived"]
    """It is `waiting` until it has a track at its origin."""
    head_m: float
    speed_ms: float
    delay_s: float
    """How late it was at its latest arrival or departure, or already is for its next. Never below 0."""
    calls: tuple[Call, ...]


@dataclass(frozen=True, slots=True)
class Hold:
    """`train` is to stop at the station `at`, and not to leave before `until_s`, which may be `math.inf`."""

    train: str | int
    at: str | int
    until_s: float | timedelta


@dataclass(frozen=True, slots=True)
class GiveWay:
    """`train` is not to leave the station `at` until the train `to` has been given the line beyond it.

    With `leaving`, it waits until `to` has been given the line beyond that station instead.
    """

    train: str | int
    at: str | int
    to: str | int
    leaving: str | int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Traffic:
    time_s: float
    trains: dict[str, Train]
    refused: tuple[tuple[Hold | GiveWay, str], ...]
    """The instructions that have been refused since the dispatcher was last asked, each with the reason."""


class Dispatcher(Protocol):
    def dispatch(self, traffic: Traffic, /) -> Iterable[Hold | GiveWay] | None:
        """Asked every 30 s. Returns all the instructions that are to stand; one that is left out is withdrawn."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Cab:
    train: str
    time_s: float
    head_m: float
    speed_ms: float
    permitted_ms: float
    """By train protection, here and now."""
    stop_m: float
    """Where to stand next: at a station's mark, or short of the end of the authority."""
    next_station: str
    """The first station of the route that the train has not reached, whether it stops there or not."""
    next_station_m: float
    """The position of that station's stopping point."""
    due_s: float
    """When the train is to be there, by the timetable or by the built-in dispatcher's latest target."""
    suggested_effort: float
    """What the built-in driver would do."""


class Driver(Protocol):
    def drive(self, cab: Cab, /) -> float | None:
        """Asked every second for each train on the line.

        Returns an effort from -1, the full service brake, to 1, full traction. None takes the suggested effort.
        """
