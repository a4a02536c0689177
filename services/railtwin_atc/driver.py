"""Drives by the planner's guidance or profile, or else steadily: under the driving curve, and onto the mark."""

import math

from railtwin.arrays import Floats, Ints, Record, Table, layout
from railtwin.compiled import kernel
from railtwin.infrastructure.network import HALT_TOLERANCE_M
from railtwin.operations.banks import limit_threatens_bank
from railtwin.operations.calls import next_timing_point, ready_s
from railtwin.operations.disturbances.slow_runs import slow_run_ends_s
from railtwin.operations.expected_tracks import limit_rows
from railtwin.operations.fleet import Tables
from railtwin.operations.restrictions import restricted_speed_ms
from railtwin.physics.braking import DRIVING_MARGIN_MS, permitted_speed_ms
from railtwin.physics.forces import advance, effort_for
from railtwin.physics.momentum import CREST_MS, momentum_ms, needs_momentum
from railtwin.physics.pacing import CRAWL_MS, TOP_MS, cruise_for_ms
from railtwin.physics.running_time import EASING_MS2, run_between
from railtwin.physics.speed_profile import MOST_DRIFT_S, state_due, time_due_s
from railtwin.units import STEP_S
from railtwin_atc.controller import BASELINE, FUZZY, demand_ms2
from railtwin_atc.protection import is_safe

CAB = layout(
    halt_m=float,  # where to stand if the authority goes no further
    authority_m=float,
    paced_call=int,
    pace_again_s=float,
    steady_ms=float,  # the speed that keeps time
    cruise_ms=float,  # eases down to `steady_ms`
    fuzzy=bool,
    flat_out=bool,
    points=int,  # of its profile
    hurried=bool,  # its profile is the fastest run
    guided_s=float,  # the time of the position that `guided_effort` answers
    guided_effort=float,
)

_ON_THE_MARK_M = 0.5
_SLOWEST_MS, _SLOWEST_SHARE = 8.0, 0.7
"""A train with time to spare runs early sooner than crawl below both this speed and this share of flat out."""
_SPARE_S = 0.5
"""A stop is seen at the next whole second."""
_FORESIGHT_S = 3.0
_FORESIGHT_SLACK_MS = 0.25
_LAST_SECONDS_S = 6.0
"""Within this time of a stop, the train holds the one deceleration that ends on the mark, and so never creeps."""
_LAST_GUIDED_SECONDS_S = 2.5
_GUIDED_PLAY_M = 0.3
_CATCH_UP_S, _LEAST_CATCH_UP_S = 120.0, 20.0
"""Time lost against a profile is made up over what is left of it, within these bounds."""
_WALKING_MS = 1.5
_BACKING_OFF_MS2 = 0.04
_INTEGRAL_BAND_MS = 0.4


@kernel
def drive(
    tables: Tables,
    cabs: Table,
    profiles: Floats,
    memories: Table,
    timetable: tuple[Table, Table, Floats, Table],
    banks: tuple[Table, Ints],
    zones: Table,
    bounds: Ints,
    rows: Ints,
    now_s: float,
    motion: tuple[Floats, Floats, Floats],
    effort: Floats,
) -> None:
    """Fill in `effort`.

    `timetable` is calls, progress, slow runs' times and the expected tracks' limits.
    `banks` is as from `Banks.at`, and `motion` as in `supervise`.
    """
    calls, progress, slow_s, limits = timetable
    for index in range(len(rows)):
        row = rows[index]
        train, cab, memory, own_zones = (
            tables.trains[row],
            cabs[row],
            memories[row],
            zones[bounds[row] : bounds[row + 1]],
        )
        stock, course = tables.stock[train.stock], tables.course[train.first_segment : train.end_segment]
        curve = tables.driving[train.first_segment : train.end_segment]
        momentum = banks[0][banks[1][row, 0] : banks[1][row, 1]]
        head_m, speed_ms, rate_ms2 = motion[0][index], motion[1][index], motion[2][index]
        stop_m = min(next_stop_m(calls[progress[row].call], cab, now_s), cab.halt_m)
        if speed_ms == 0:
            memory.error_ms = memory.integral_ms2 = 0.0
            cab.pace_again_s = now_s
            if stop_m - head_m < _ON_THE_MARK_M:
                effort[index] = -1.0
                continue

        profile, target = profiles[row, :, : cab.points], next_timing_point(calls, progress[row])
        late_s = now_s - time_due_s(profile, head_m)
        follows = abs(late_s) <= MOST_DRIFT_S and slow_s[target] == 0 and profile[0, -1] > stop_m - 1
        # No profile is faster than the curve itself, and one that was made for an earlier state holds a train back.
        hurried = cab.hurried and slow_s[target] == 0 and cab.points > 0 and head_m < profile[0, -1] - HALT_TOLERANCE_M
        if hurried or limit_threatens_bank(momentum, own_zones, now_s, head_m, stop_m):
            follows, cab.pace_again_s = False, now_s
            wanted_ms = next_ms = cab.cruise_ms = TOP_MS
        elif follows:
            haste = 1 + late_s / min(max(profile[2, -1] - now_s, _LEAST_CATCH_UP_S), _CATCH_UP_S) / 2
            wanted_ms = haste * state_due(profile, now_s - late_s)[1]
            next_ms = haste * state_due(profile, now_s - late_s + STEP_S)[1]
            cab.cruise_ms, cab.pace_again_s = TOP_MS, now_s
        else:
            _keep_time(stock, course, curve, momentum, limits, cab, calls, target, progress[row], slow_s, now_s)
            wanted_ms = cab.cruise_ms
            next_ms = cab.cruise_ms = max(cab.steady_ms, cab.cruise_ms - EASING_MS2 * STEP_S)
        next_m = head_m + speed_ms * STEP_S
        next_ceiling_ms = _ceiling_ms(curve, own_zones, now_s + STEP_S, next_m, stop_m)
        ceiling_ms = _ceiling_ms(curve, own_zones, now_s, head_m, stop_m)
        on_the_curve = stock.closely and wanted_ms >= ceiling_ms and next_ms >= next_ceiling_ms
        wanted_ms = min(wanted_ms, ceiling_ms)
        next_ms = min(next_ms, next_ceiling_ms)
        error_ms, ahead_ms2 = wanted_ms - speed_ms, (next_ms - wanted_ms) / STEP_S
        gains, integrate = FUZZY if cab.fuzzy else BASELINE, abs(error_ms) < _INTEGRAL_BAND_MS
        if not integrate and memory.integral_ms2 * error_ms < 0:  # else it would hold the error there for good
            memory.integral_ms2 = 0.0
        integral_ms2 = memory.integral_ms2
        asked_ms2 = demand_ms2(gains, memory, stock.brake_percent, error_ms, integrate)
        asked_ms2 += ahead_ms2 if follows else min(ahead_ms2, 0.0)
        if on_the_curve:  # foresight alone sets the pace, since the controller would trail the curve by seconds
            asked_ms2, memory.integral_ms2 = math.inf, 0.0
        guided = follows and cab.guided_s == now_s
        if guided:
            asked_ms2 = (
                advance(stock, course, head_m, speed_ms, cab.guided_effort, False, STEP_S)[1] - speed_ms
            ) / STEP_S
            memory.integral_ms2 = 0.0

        if follows and speed_ms < _WALKING_MS and stop_m > head_m:  # a profile is no reason to stop short
            asked_ms2 = max(asked_ms2, -speed_ms * speed_ms / (2 * (stop_m - head_m)))
        least_ms = min(momentum_ms(momentum, next_m), next_ceiling_ms)
        if least_ms > 0 and speed_ms + asked_ms2 * STEP_S < least_ms:  # getting over a bank comes before keeping time
            asked_ms2, memory.integral_ms2 = (least_ms - speed_ms) / STEP_S, 0.0
        asked_ms2 = min(asked_ms2, rate_ms2 + stock.jerk_ms3 * STEP_S)
        asked_ms2 = _with_foresight(stock, curve, own_zones, now_s, head_m, speed_ms, stop_m, asked_ms2)
        if guided and profile[0, -1] < stop_m + 1:
            if 2 * (stop_m - head_m) < speed_ms * _LAST_GUIDED_SECONDS_S + 2 * _GUIDED_PLAY_M:
                asked_ms2 = _timed_stop_ms2(speed_ms, stop_m - head_m, profile[2, -1] - now_s)
        elif 0 < 2 * (stop_m - head_m) < speed_ms * _LAST_SECONDS_S and asked_ms2 < 0:
            asked_ms2 = -speed_ms * speed_ms / (2 * (stop_m - head_m))
        firmest_ms2 = max(rate_ms2 - stock.jerk_ms3 * STEP_S, -stock.firmest_ms2)
        asked_ms2 = max(asked_ms2, firmest_ms2)
        effort[index] = effort_for(stock, course, head_m, speed_ms, asked_ms2, STEP_S)
        if stock.closely or stock.build_up_s > 0:  # its margins alone would not keep it clear of protection
            guarded, state = tables.protection[train.first_segment : train.end_segment], (head_m, speed_ms, rate_ms2)
            while asked_ms2 > firmest_ms2 and not is_safe(
                stock, course, guarded, own_zones, now_s, state, effort[index], cab.authority_m
            ):
                asked_ms2 = max(asked_ms2 - _BACKING_OFF_MS2, firmest_ms2)
                effort[index] = effort_for(stock, course, head_m, speed_ms, asked_ms2, STEP_S)
        if effort[index] == 1:  # the train has no more to give, so the integral must not wind up
            memory.integral_ms2 = min(memory.integral_ms2, integral_ms2)


@kernel
def next_stop_m(call: Record, cab: Record, now_s: float) -> float:
    leaving = call.stood and now_s >= ready_s(call) and cab.halt_m > call.exit_m
    return float(call.mark_m if call.stops and not leaving else call.next_stop_m)


@kernel
def _timed_stop_ms2(speed_ms: float, left_m: float, left_s: float) -> float:
    """The deceleration that stops nearest to the due time, of those that stop close enough to the mark."""
    play_m = _GUIDED_PLAY_M / (1 + max(left_s, 0.0) ** 2)  # kept in hand until the end
    gentlest_ms2 = speed_ms * speed_ms / (2 * max(left_m + play_m, 1e-6))
    firmest_ms2 = speed_ms * speed_ms / (2 * max(left_m - play_m, 1e-6))
    return -min(max(speed_ms / max(left_s, 1e-6), gentlest_ms2), firmest_ms2)


@kernel
def _keep_time(
    stock: Record,
    course: Table,
    curve: Table,
    momentum: Table,
    limits: Table,
    cab: Record,
    calls: Table,
    target: int,
    train: Record,
    slow_s: Floats,
    now_s: float,
) -> None:
    if target == cab.paced_call and now_s < cab.pace_again_s:
        return
    call = calls[target]
    due_s, slowest_ms = call.planned_arrival_s - _SPARE_S, _SLOWEST_MS
    if slow_s[target] > 0:
        due_s, slowest_ms = slow_run_ends_s(calls, slow_s, target) - _SPARE_S, CRAWL_MS
    elif cab.flat_out:
        due_s = now_s
    elif needs_momentum(momentum, calls[max(target - 1, train.first)].mark_m, call.mark_m):
        slowest_ms = CREST_MS  # the time that is gained in rushing the bank has to be given back
    stop_m = call.mark_m if call.stops else call.next_stop_m
    guess_ms = cab.steady_ms if target == cab.paced_call else TOP_MS
    first, end = limit_rows(train)
    own_limits, left_s = limits[first:end], due_s - now_s
    steady_ms = cruise_for_ms(
        stock, course, curve, momentum, own_limits, train.head_m, train.speed_ms, call.mark_m, stop_m, left_s, guess_ms
    )
    if steady_ms < slowest_ms:  # where the line itself is slow, a low speed is no crawl
        least_s, _ = run_between(stock, course, curve, train.head_m, train.speed_ms, call.mark_m, stop_m, TOP_MS)
        slowest_ms = min(slowest_ms, max(_SLOWEST_SHARE * (call.mark_m - train.head_m) / max(least_s, 1.0), 1.0))
    cab.steady_ms = max(steady_ms, slowest_ms)
    cab.cruise_ms = max(cab.steady_ms, min(cab.cruise_ms, train.speed_ms))
    cab.paced_call = target
    # The last half minute is left alone: a second gained there would cost a large change of speed.
    cab.pace_again_s = now_s + (due_s - now_s) / 4 if due_s - now_s > 40 else math.inf


@kernel
def _ceiling_ms(curve: Table, zones: Table, now_s: float, head_m: float, stop_m: float) -> float:
    restricted_ms = restricted_speed_ms(curve, zones, now_s, head_m, DRIVING_MARGIN_MS)
    return min(permitted_speed_ms(curve, head_m, stop_m), restricted_ms)


@kernel
def _with_foresight(
    stock: Record,
    curve: Table,
    zones: Table,
    now_s: float,
    head_m: float,
    speed_ms: float,
    stop_m: float,
    rate_ms2: float,
) -> float:
    """The highest acceleration, up to `rate_ms2`, that could be held for a few seconds without leaving the curve.

    The train must then stay under it for as long as its brake takes to build up, with traction off and no more braking.
    """
    low_ms2, high_ms2, trial_ms2 = -stock.firmest_ms2, rate_ms2, rate_ms2
    present_ms = _ceiling_ms(curve, zones, now_s, head_m, stop_m)  # a limit that is about to end still binds
    slack_ms = 0.0 if stock.closely else _FORESIGHT_SLACK_MS
    while True:
        then_s, then_m, then_ms, held_ms2 = now_s, head_m, speed_ms, trial_ms2
        left_s, keeps_under = _FORESIGHT_S + stock.build_up_s, True
        while keeps_under and left_s > 0:
            held_s = min(_FORESIGHT_S, left_s, -then_ms / held_ms2 if held_ms2 < 0 else math.inf)
            before_ms, then_ms = then_ms, then_ms + held_ms2 * held_s
            then_s, then_m = then_s + held_s, then_m + (before_ms + then_ms) / 2 * held_s
            ceiling_ms = min(present_ms, _ceiling_ms(curve, zones, then_s, then_m, stop_m))
            keeps_under = then_m <= stop_m and then_ms <= ceiling_ms + slack_ms
            left_s, held_ms2 = left_s - _FORESIGHT_S, min(held_ms2, 0.0)
        if keeps_under:
            low_ms2 = trial_ms2
        else:
            high_ms2 = trial_ms2
        if high_ms2 - low_ms2 < 0.002:
            return float(low_ms2)
        trial_ms2 = (low_ms2 + high_ms2) / 2
