"""How events are numbered. Each call has two in a row: the train's arrival, and then its departure.

The numbering is the same for one train's calls and for those of all trains in turn. So, within a train, `event - 1` is
the event before and `event + 1` the next. The functions take a number or an array. They are plain Python, so that
the timetable's solvers need not load numba; a module whose kernels call them names them to `allow_in_kernels`.
"""

from typing import Any, TypeVar

from railtwin.arrays import Ints

_Number = TypeVar("_Number", int, Ints)

EVENTS_PER_CALL = 2
ARRIVALS, DEPARTURES = slice(0, None, EVENTS_PER_CALL), slice(1, None, EVENTS_PER_CALL)
"""Each picks one value a call from a sequence that has one an event."""


def arrival_of(call: _Number) -> _Number:
    return EVENTS_PER_CALL * call


def departure_of(call: _Number) -> _Number:
    return EVENTS_PER_CALL * call + 1


def call_of(event: _Number) -> _Number:
    return event // EVENTS_PER_CALL


def is_arrival(event: int | Ints) -> Any:
    return event % EVENTS_PER_CALL == 0


def is_departure(event: int | Ints) -> Any:
    return event % EVENTS_PER_CALL == 1


def events_of(call: int) -> slice:
    """Its arrival and its departure."""
    return slice(arrival_of(call), arrival_of(call + 1))
