"""Plays the trains through a given order on every line, to learn who follows whom on each station's tracks.

Which track comes free first is a minimum, which no max-plus arc can say. Once it is known, it is an arc like any other.
"""

import heapq
import math

import numpy as np

from railtwin.arrays import Floats, Ints, Table, layout
from railtwin.compiled import allocating_kernel, allow_in_kernels, kernel
from railtwin.operations.blocking_times import TRACK_CLEARING_S
from railtwin.operations.events import arrival_of, call_of, departure_of, is_arrival, is_departure

allow_in_kernels(arrival_of, departure_of, call_of, is_arrival, is_departure)

CALL = layout(
    train=int,
    station=int,
    first=bool,
    last=bool,
    line=int,  # the track that the train leaves by, or -1
    section=int,  # that the line is in, or -1
    forward=bool,
    parts=float,  # how many trains can follow each other on it
    fits=bool,  # if not, its tail holds the line behind until it leaves
    halt_loss_s=float,  # what it loses if it has to halt where it would have passed
)
OUTCOME = layout(
    time_s=float,
    rank=int,  # the events in the order in which they were settled; -1 for past ones
    line_from=int,  # the event that it follows on the line, or -1, and by how long
    line_gap_s=float,
    track_from=int,
    track_gap_s=float,
    gate=int,  # for a departure, what the train before it on the line must first do at this station
    gap_s=float,  # the train's own arc into it, with any loss from a halt
    least_s=float,
    floor_s=float,  # when it is expected, if it is overdue
    forced=bool,  # trains waited for each other, and this went ahead regardless
)

_HALT_S = 20.0
"""A shorter wait is only an easing of speed."""
_GRACE_S, _LEAST_DOUBT_S, _MOST_DOUBT_S = 30.0, 120.0, 86400.0
"""A train that stays for no known reason is expected to stay as long again, within these bounds."""


@kernel
def _within_plan_s(events: Table, earlier: int, later: int, gap_s: float) -> float:
    """The timetable is taken to be workable wherever it does not plainly clash."""
    planned_s = events[later].planned_s - events[earlier].planned_s
    return float(min(gap_s, planned_s) if planned_s >= 0 else gap_s)


@kernel
def _follow(out: Table, events: Table, earlier: int, later: int, gap_s: float) -> None:
    out[later].line_from, out[later].line_gap_s = earlier, _within_plan_s(events, earlier, later, gap_s)


@kernel
def _lay_lines(out: Table, calls: Table, events: Table, queue: Ints, following_s: float, meeting_s: float) -> None:
    for index in range(1, len(queue)):
        one, other = queue[index - 1], queue[index]
        one_out, one_in = departure_of(one), arrival_of(one + 1)
        other_out, other_in = departure_of(other), arrival_of(other + 1)
        if calls[one].line != calls[other].line or calls[one].train == calls[other].train or events[other_in].past:
            continue
        opposed, parts = calls[one].forward != calls[other].forward, calls[other].parts
        out[other_out].gate = one_in if opposed else one_out
        if opposed or parts <= 1:
            clear = one_in if calls[one + 1].fits else departure_of(one + 1)
            _follow(out, events, clear, other_out, meeting_s if opposed else following_s)
        else:  # the first block binds the departures, and the last the arrivals
            _follow(out, events, one_out, other_out, events[one_in].gap_s / parts + following_s)
            _follow(out, events, one_in, other_in, events[other_in].gap_s / parts + following_s)


@kernel
def _readiness(out: Table, events: Table, links: Table, link_at: Ints, event: int, own: bool) -> tuple[float, int]:
    """When an event can happen by what is settled, and an unsettled event that it waits for, or -1."""
    ready_s, awaited, row = events[event].earliest_s, -1, out[event]
    if own:
        ready_s = max(ready_s, out[event - 1].time_s + row.gap_s)
    if row.line_from >= 0:
        if math.isnan(out[row.line_from].time_s):
            awaited = row.line_from
        else:
            ready_s = max(ready_s, out[row.line_from].time_s + row.line_gap_s)
    for link in links[link_at[event] : link_at[event + 1]]:
        if math.isnan(out[link.earlier].time_s):
            awaited = link.earlier
        else:
            ready_s = max(ready_s, out[link.earlier].time_s + link.gap_s)
    return ready_s, awaited


@kernel
def _can_leave(out: Table, links: Table, link_at: Ints, call: int) -> bool:
    """Whether it needs no other train to come into its station first."""
    event = departure_of(call)
    for link in links[link_at[event] : link_at[event + 1]]:
        if math.isnan(out[link.earlier].time_s):
            return False
    return out[event].gate < 0 or not math.isnan(out[out[event].gate].time_s)


@kernel
def _free_track(out: Table, links: Table, link_at: Ints, holders: Ints, freed_by: Ints, call: int) -> int:
    """The one that has been free for longest. The last is not given if all in the station would then be waiting."""
    best, best_s, free = -1, math.inf, 0
    for track in range(len(holders)):
        if holders[track] < 0:
            free += 1
            since_s = out[freed_by[track]].time_s if freed_by[track] >= 0 else -math.inf
            if since_s < best_s:
                best, best_s = track, since_s
    if free != 1 or _can_leave(out, links, link_at, call):
        return best
    for holder in holders:
        if holder >= 0 and _can_leave(out, links, link_at, holder):
            return best
    return -1


@kernel
def _in_the_deadlock(calls: Table, events: Table, at: Ints, awaits: Ints) -> int:
    """One of the trains that wait for each other, and not one that merely waits behind them."""
    train = -1
    for other in range(len(at)):
        if awaits[other] >= 0 and (train < 0 or events[at[other]].planned_s < events[at[train]].planned_s):
            train = other
    for _ in range(len(at)):
        if train < 0 or awaits[train] >= len(events):
            break
        train = calls[call_of(awaits[train])].train
    return train


@allocating_kernel
def allocate_tracks(
    calls: Table, events: Table, gaps_s: Floats, queue: Ints, links: Table, tracks: Ints, times_s: tuple[float, ...]
) -> Table:
    """`links` are sorted by their later event. `tracks` bounds each station's. `times_s` is now, and two headways."""
    now_s, count, trains = times_s[0], len(events), calls[-1].train + 1
    out = np.empty(count, OUTCOME)
    at, link_at = np.full(trains, -1), np.zeros(count + 1, np.int64)
    for event in range(count - 1, -1, -1):
        row, past = out[event], events[event].past
        row.time_s, row.gap_s = events[event].earliest_s if past else math.nan, gaps_s[event]
        row.least_s, row.floor_s, row.forced = events[event].least_s, -math.inf, False
        row.rank = row.line_from = row.track_from = row.gate = -1
        row.line_gap_s = row.track_gap_s = 0.0
        if not past:
            at[calls[call_of(event)].train] = event
    for link in links:
        link_at[link.later + 1] += 1
    link_at[:] = np.cumsum(link_at)
    _lay_lines(out, calls, events, queue, times_s[1], times_s[2])

    holders, freed_by, held = np.full(tracks[-1], -1), np.full(tracks[-1], -1), np.full(trains, -1)
    # A train waits for an event, or with a number beyond the events for a station. Those that wait form linked lists.
    awaits, waiter, next_waiter = np.full(trains, -1), np.full(count + len(tracks), -1), np.full(trains, -1)
    heap = [(-math.inf, train) for train in range(trains) if at[train] >= 0]
    for _, train in heap:
        station = calls[call_of(at[train])].station
        for track in range(tracks[station], tracks[station + 1]):
            if is_departure(at[train]) and held[train] < 0 and holders[track] < 0:
                holders[track], held[train] = call_of(at[train]), track
    rank, train, goes_on = 0, 0, False
    while True:
        forced = len(heap) == 0 and not goes_on
        if goes_on:
            due_s, goes_on = heap[0][0] if len(heap) else math.inf, False
        elif forced:
            due_s, train = math.inf, _in_the_deadlock(calls, events, at, awaits)
            if train < 0:
                return out
            _stop_waiting(awaits, waiter, next_waiter, train)
        else:
            due_s, train = heapq.heappop(heap)
        event = at[train]
        row, call, arriving = out[event], calls[call_of(event)], is_arrival(event)
        ready_s, awaited = _readiness(out, events, links, link_at, event, not (arriving and call.first))
        if awaited < 0 and ready_s > due_s:
            heapq.heappush(heap, (ready_s, train))
            continue
        if arriving and (awaited < 0 or forced):
            low, high = tracks[call.station], tracks[call.station + 1]
            track = _free_track(out, links, link_at, holders[low:high], freed_by[low:high], call_of(event))
            if track >= 0:
                holders[low + track], held[train] = call_of(event), low + track
                freer = freed_by[low + track]
                if freer >= 0 and (row.track_from < 0 or out[freer].time_s >= out[row.track_from].time_s):
                    row.track_from = freer
            elif high > low:
                awaited = count + call.station
        if awaited >= 0 and not forced:
            awaits[train], next_waiter[train], waiter[awaited] = awaited, waiter[awaited], train
            continue

        if row.track_from >= 0:
            row.track_gap_s = _within_plan_s(events, row.track_from, event, TRACK_CLEARING_S)
            ready_s = max(ready_s, out[row.track_from].time_s + row.track_gap_s)
        if ready_s < now_s:
            doubt_s = min(max(now_s - ready_s, _LEAST_DOUBT_S), _MOST_DOUBT_S) if ready_s < now_s - _GRACE_S else 0.0
            ready_s = row.floor_s = now_s + doubt_s
        row.time_s, row.rank, row.forced, rank = ready_s, rank, forced, rank + 1
        if not arriving:
            if held[train] >= 0:
                holders[held[train]], freed_by[held[train]], held[train] = -1, event, -1
            wait_s = ready_s - out[event - 1].time_s
            if wait_s > _HALT_S and not call.last:
                run = out[event + 1]
                run.least_s += min(call.halt_loss_s, 3 * (wait_s - _HALT_S))
                run.gap_s = max(run.gap_s, run.least_s)
        for key in (event, count + call.station):
            while waiter[key] >= 0:
                other = waiter[key]
                waiter[key], awaits[other] = next_waiter[other], -1
                if key >= count:
                    out[at[other]].track_from = event
                heapq.heappush(heap, (-math.inf, other))
        at[train], goes_on = event + 1, arriving or not call.last


@kernel
def _stop_waiting(awaits: Ints, waiter: Ints, next_waiter: Ints, train: int) -> None:
    key, awaits[train] = awaits[train], -1
    if waiter[key] == train:
        waiter[key] = next_waiter[train]
        return
    before = waiter[key]
    while next_waiter[before] != train:
        before = next_waiter[before]
    next_waiter[before] = next_waiter[train]
