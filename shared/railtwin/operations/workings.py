"""Stock workings: how long a train needs to change ends, or to become the next train."""

from collections.abc import Mapping

from railtwin.infrastructure.track_plans import TrackPlan
from railtwin.scenario.model import Scenario, Train


def reversal_s(scenario: Scenario, plans: Mapping[str, TrackPlan], train: Train, call: int) -> float:
    """The stock's time for changing ends, if it leaves a station by the end at which it came in."""
    station, (before, after) = train.stations[call], scenario.neighbours_at(train, call)
    if before is None or after is None or train.stock not in scenario.stock:
        return 0.0
    reverses = before == after
    if not reverses and scenario.sections and call in (0, len(train.stations) - 1):
        ends, index = plans[station].ends, scenario.section_index
        reverses = ends[index[station, before]] == ends[index[station, after]]
    return 60 * scenario.stock[train.stock].reversal_min * reverses


def turnaround_s(scenario: Scenario, plans: Mapping[str, TrackPlan], train: Train) -> float:
    """The least time from a train's arrival until the one that it forms can leave."""
    return max(60 * (train.turnaround_min or 0), reversal_s(scenario, plans, train, len(train.stations) - 1))
