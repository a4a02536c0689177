"""Picks out the few trains of a batch that the interlocking has to look at."""

from railtwin.arrays import Floats, Ints, Table, layout
from railtwin.compiled import kernel
from railtwin.infrastructure.network import furthest_move_m
from railtwin.messages.columns import Codes
from railtwin.messages.models import TrainState
from railtwin.operations.blocking_times import NOTICE_M, NOTICE_S
from railtwin.operations.fleet import Tables
from railtwin.operations.sighting import TELLING_S
from railtwin.physics.braking import approach_speed_ms

WATCH = layout(
    event_m=float,  # where the head next passes a signal, or the tail clears a stretch
    halt_m=float,  # where the train stops on its present authority
    ask_m=float,  # from here on, lineside signals can no longer tell it in time to run on
    authority_m=float,
    weakest_ms2=float,  # of its driving curve, to rule out most trains without a search
    content=bool,  # it is not to ask for more: it has asked already, or has all that it needs
    until_rest=bool,  # look again when it stands
    stopped=bool,  # look at every report
    furthest_m=float,  # since it was last let go
    moved_s=float,  # when it last moved, or was given a route
    before_m=float,  # the head in the report before the last
    head_m=float,  # this and the rest are of the last report
    speed_ms=float,
    seen_s=float,  # by the train's clock
    heard_s=float,  # by the interlocking's
)

CROSSED, APPROACHING, AT_REST, BEYOND, ROLLED_BACK, LEAPT, STOPPED = (1 << bit for bit in range(7))
_ROLLING_BACK_M = 2.0
_furthest_move_m = kernel(furthest_move_m)


@kernel
def detect(
    tables: Tables,
    watches: Table,
    rows: Ints,
    times_s: tuple[float, float, float],
    head_m: Floats,
    speed_ms: Floats,
    state: Codes,
    events: Ints,
) -> int:
    """Fill `events` with rows of (index in the batch, what happened), and return their number.

    `times_s` is the batch's time, the present, and how long a route takes to set.
    """
    count = 0
    for index in range(len(rows)):
        train, watch = tables.trains[rows[index]], watches[rows[index]]
        head, speed = head_m[index], speed_ms[index]
        found = CROSSED if head > watch.event_m or state[index] == TrainState.ARRIVED.value else 0
        found |= STOPPED * watch.stopped | BEYOND * (head > watch.authority_m)
        found |= ROLLED_BACK * (head < watch.furthest_m - _ROLLING_BACK_M)
        gap_s = max(times_s[0] - watch.seen_s, times_s[1] - watch.heard_s)
        found |= LEAPT * (abs(head - watch.head_m) > _furthest_move_m(watch.speed_ms, speed, gap_s))
        watch.before_m, watch.head_m, watch.speed_ms = watch.head_m, head, speed
        watch.furthest_m, watch.seen_s, watch.heard_s = max(watch.furthest_m, head), times_s[0], times_s[1]
        if speed > 0:
            watch.moved_s = times_s[1]
        if watch.until_rest and speed == 0:
            found |= AT_REST
        # Ask a little before the train would begin to brake, so that a clear line never slows it.
        soon_m = head + speed * (NOTICE_S + tables.stock[train.stock].build_up_s + times_s[2]) + NOTICE_M
        if not watch.content and head + speed * (TELLING_S + times_s[2]) >= watch.ask_m:
            found |= APPROACHING
        elif not watch.content and 2 * watch.weakest_ms2 * (watch.halt_m - soon_m) <= speed * speed + 1:
            curve = tables.driving[train.first_segment : train.end_segment]
            if approach_speed_ms(curve, soon_m, watch.halt_m, 0.0) <= speed:
                found |= APPROACHING
        if found:
            events[count, 0], events[count, 1] = index, found
            count += 1
    return count
