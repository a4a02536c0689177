import numpy as np

from railtwin.compiled import allow_in_kernels, kernel
from railtwin.operations.events import (
    ARRIVALS,
    DEPARTURES,
    arrival_of,
    call_of,
    departure_of,
    events_of,
    is_arrival,
    is_departure,
)

EVENTS = np.array(["reach A", "leave A", "reach B", "leave B", "reach C", "leave C"])


def test_a_call_has_its_arrival_and_then_its_departure():
    assert (EVENTS[arrival_of(1)], EVENTS[departure_of(1)]) == ("reach B", "leave B")
    assert EVENTS[events_of(2)].tolist() == ["reach C", "leave C"]
    calls, events = np.arange(3), np.arange(6)
    assert EVENTS[ARRIVALS].tolist() == EVENTS[arrival_of(calls)].tolist() == EVENTS[is_arrival(events)].tolist()
    assert EVENTS[DEPARTURES].tolist() == EVENTS[departure_of(calls)].tolist() == EVENTS[is_departure(events)].tolist()
    assert call_of(events).tolist() == [0, 0, 1, 1, 2, 2]


def test_a_kernel_numbers_events_in_the_same_way():
    allow_in_kernels(arrival_of, departure_of, call_of, is_departure)

    @kernel
    def following(event):
        return arrival_of(call_of(event) + 1) if is_departure(event) else departure_of(call_of(event))

    assert [following(event) for event in range(4)] == [1, 2, 3, 4]
