"""What a scenario states about one train's stops and times."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from railtwin.infrastructure.track_plans import TrackPlan
from railtwin.operations.workings import reversal_s
from railtwin.scenario.model import Scenario, Train
from railtwin_timetabler.problem import Times, dwell_s


def reversals_s(scenario: Scenario, plans: Mapping[str, TrackPlan], train: Train) -> list[int]:
    """For each call, the time that the train needs to change ends on its way."""
    on_the_way = range(1, len(train.stations) - 1)
    return [0, *(round(reversal_s(scenario, plans, train, call)) for call in on_the_way), 0]


def least_dwells_s(train: Train, times: Times | None, reversing_s: Sequence[int]) -> tuple[int, ...]:
    return tuple(map(max, _stated_dwells_s(train, times), reversing_s))


def _stated_dwells_s(train: Train, times: Times | None) -> tuple[int, ...]:
    if times is None:
        return tuple(round(60 * train.stops.get(station, 0)) for station in train.route)
    return tuple(
        dwell_s(times, index) if call.min_dwell_min is None else round(60 * call.min_dwell_min)
        for index, call in enumerate(train.calls)
    )


def fixed_times(train: Train, runs_s: Sequence[float], reversing_s: Sequence[int]) -> Times:
    """Fill in blank times: one time stands for both, and none shares the run in proportion to `runs_s`."""
    dwells_s = [0, *(60 * (call.min_dwell_min or 0) for call in train.calls[1:-1]), 0]
    dwells_s = list(map(max, dwells_s, reversing_s))
    times: dict[int, tuple[float, float]] = {}
    for index, call in enumerate(train.calls):
        arrive = call.arrive if index else None
        depart = call.depart if index < len(dwells_s) - 1 else None
        if arrive is not None:
            times[index] = arrive, arrive + dwells_s[index] if depart is None else depart
        elif depart is not None:
            times[index] = depart - dwells_s[index], depart
    for before, after in list(pairwise(times)):
        running_s = max(times[after][0] - times[before][1] - sum(dwells_s[before + 1 : after]), 0)
        for index in range(before + 1, after):
            arrival_s = times[index - 1][1] + running_s * runs_s[index - 1] / sum(runs_s[before:after])
            times[index] = arrival_s, arrival_s + dwells_s[index]
    return tuple(round(time_s) for index in range(len(dwells_s)) for time_s in times[index])
