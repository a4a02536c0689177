"""The least headway at which identical trains do not hinder each other, found by running them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

from railtwin.errors import JobError
from railtwin.operations.blocking_times import SET_AHEAD_S
from railtwin.operations.fleet import Fleet
from railtwin.operations.workings import turnaround_s
from railtwin.scenario.model import Signalling, Train
from railtwin_twin.capacity.trial import Platoon, Trial, Trials

_LEAST_PLATOON, _MOST_PLATOON = 4, 12
_MOST_TERMINAL_TRACKS = 40
_STEP_DOWN = 0.05
_LONGEST_S = 7 * 86400


@dataclass(frozen=True)
class Headway:
    seconds: int
    stretch: int
    """Of the platoon's journey: where trains a second closer are first hindered."""
    platoon: Platoon
    """At this headway."""

    @property
    def critical(self) -> str:
        """The section or station of that stretch."""
        fleet = self.platoon.fleet
        return fleet.network.place_names[int(fleet.journeys[0].stretches["place"][self.stretch])]


def least_headways(fleet: Fleet, pattern: Train, say: Callable[[str], None]) -> dict[Signalling, Headway]:
    found: dict[Signalling, Headway] = {}
    for mode in get_args(Signalling):
        say(f"running trains like {pattern.id} under {mode} signalling")
        found[mode] = least_headway(fleet, pattern, mode, found["fixed"].seconds if mode == "fuzzy" else None)
    return found


def least_headway(fleet: Fleet, pattern: Train, mode: Signalling, down_from_s: int | None = None) -> Headway:
    """The least at which a trial finds no train hindered.

    The fuzzy net can let a train in behind a fast leader, and hold a later one because the leader has slowed for a
    stop. A headway counts only if longer ones work too, so the search can be told to come down in steps.
    """
    trials, count = Trials(fleet, pattern, mode), _platoon_size(fleet, pattern)

    def trial(headway_s: int) -> Trial:
        soonest = trials.run(count, headway_s)
        if soonest.stretch is None or not soonest.has_turned_back:
            return soonest
        # A train that leaves as soon as it can may cut across the next arrival, so let it wait for that instead.
        waiting = trials.run(count, headway_s, _behind_an_arrival_s(fleet, pattern, soonest, headway_s))
        return waiting if waiting.stretch is None else soonest

    hindered_s, clear_s, stretch = 0, down_from_s or 60, 0
    while (clear := trial(clear_s)).stretch is not None:
        if clear_s > _LONGEST_S:
            raise JobError(f"trains like {pattern.id} hinder each other even a week apart")
        hindered_s, clear_s, stretch = clear_s, 2 * clear_s, clear.stretch
    while clear_s - hindered_s > 1:
        next_s = (hindered_s + clear_s) // 2
        if down_from_s:
            next_s = max(next_s, math.floor(clear_s * (1 - _STEP_DOWN)))
        if (tried := trial(next_s)).stretch is not None:
            hindered_s, stretch = next_s, tried.stretch
        else:
            clear_s, clear = next_s, tried
    return Headway(clear_s, stretch, clear.platoon)


def _platoon_size(fleet: Fleet, pattern: Train) -> int:
    """Enough to fill any station on the way. At a turnback, each half of the platoon must more than fill it."""
    *tracks, terminal = (fleet.scenario.station(name).tracks for name in pattern.stations[1:])
    count = min(max(max(tracks, default=1) + 1, _LEAST_PLATOON), _MOST_PLATOON)
    return max(count, 2 * (min(terminal, _MOST_TERMINAL_TRACKS) + 2)) if pattern.forms else count


def _behind_an_arrival_s(fleet: Fleet, pattern: Train, trial: Trial, headway_s: int) -> float:
    """When the first return working is due out, if after its turnaround it asks for its route as a train runs in."""
    platoon = trial.platoon
    stretches = platoon.fleet.journeys[0].stretches
    terminus = stretches[stretches["section"] < 0][len(pattern.stations) - 1]
    inside = platoon.heads_m[:, 0] > terminus["start_m"]
    arrives_s = int((inside & (platoon.speeds_ms[:, 0] == 0)).argmax())
    ready_s = arrives_s + turnaround_s(fleet.scenario, fleet.network.plans, pattern)
    due_s = int(inside.argmax()) + SET_AHEAD_S + math.ceil(fleet.scenario.interlocking.route_setting_s)
    return trial.first_second_s + due_s + headway_s * max(math.ceil((ready_s - due_s) / headway_s), 1)
