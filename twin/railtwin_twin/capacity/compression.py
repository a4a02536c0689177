"""Blocking times under each mode of signalling, and a timetable's occupancy by compressing them, as in UIC 406."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railtwin.arrays import Floats
from railtwin.messages.models import PlannedRun
from railtwin.operations.blocking_times import TimetabledBlocking
from railtwin.operations.flat_out import FlatOut, FlatOutRuns
from railtwin.operations.fleet import Fleet
from railtwin.scenario.fuzzy_net import standard_net
from railtwin.scenario.model import Signalling
from railtwin.units import KMH
from railtwin_twin.capacity.station_occupancy import StationShares, station_occupancy
from railtwin_wayside.cells import TAIL_MARGIN_M
from railtwin_wayside.inference import Inference

_SLICES = 40
"""Of a section, under moving block."""
_DAY_S = 86400


class Stairway(NamedTuple):
    """One train on one section: for each piece of its open line, from when until when no other may be given it."""

    section: int
    forward: bool
    taken_s: Floats
    free_s: Floats
    cleared_s: float
    """When the tail is out, which is what a train the other way waits for."""
    alone_s: float
    """The longest that it has a piece to itself: from its head entering until another may."""


class Blocking:
    def __init__(self, fleet: Fleet, runs: Sequence[PlannedRun]) -> None:
        self._fleet, self._runs = fleet, runs
        self._inference = Inference(fleet.scenario.fuzzy_net or standard_net())
        self._flat_out = FlatOutRuns(fleet)
        self._green_m: dict[tuple[float, float], float] = {}
        first_s = min(run.calls[0].departure_s or 0 for run in runs)
        self._span_s = min(max(max(run.calls[-1].arrival_s or 0 for run in runs) - first_s, 1), _DAY_S)

    def _run(self, row: int) -> FlatOut:
        return self._flat_out.of(row, tuple(call.stops for call in self._runs[row].calls))

    def stalls(self, row: int) -> bool:
        return self._run(row).stall_m is not None

    def stairways(self, row: int, mode: Signalling) -> list[Stairway]:
        times, journey, found = TimetabledBlocking(self._run(row), self._runs[row]), self._fleet.journeys[row], []
        for call, (section, forward) in enumerate(self._fleet.scenario.legs(journey.route)):
            blocks = journey.stretches[(journey.stretches["section"] >= 0) & (journey.stretches["call"] == call)]
            edges_m = np.append(blocks["start_m"], blocks["end_m"][-1])
            if mode == "moving":  # each slice stands for the point at its start, and the last for the throat
                from_m = np.linspace(edges_m[0], edges_m[-1], _SLICES + 1)
                tail_m = np.minimum(from_m + TAIL_MARGIN_M, edges_m[-1])
            else:
                from_m = edges_m[:-1]
                tail_m = edges_m[1:] if mode == "fixed" else self._shared_from_m(times, call, edges_m)
            entered_s, free_s = times.passes_s(from_m), times.released_s(tail_m)
            cleared_s = float(times.released_s(edges_m[-1:])[0])
            single = self._fleet.scenario.sections[section].tracks == 1
            alone_s = cleared_s - entered_s[0] if single else (free_s - entered_s).max()
            found.append(Stairway(section, forward, times.taken_s(call, from_m), free_s, cleared_s, alone_s))
        return found

    def _shared_from_m(self, times: TimetabledBlocking, call: int, edges_m: Floats) -> Floats:
        """Where the tail is when the signal of each block clears for a follower, and stays clear."""
        run, length_m, ends_m = times.run, times.run.journey.stock.length_m, edges_m[1:]
        tail_m = ends_m - self._green_within_m(float(edges_m[1] - edges_m[0]), length_m) - length_m
        tail_m = np.minimum(np.maximum(tail_m, edges_m[:-1] + TAIL_MARGIN_M), ends_m)
        # A leader that slows down before it is out, as for a stop, turns the signal red again.
        least_ms = self._inference.net.least_leader_kmh * KMH * times.stretching[call]
        heads_m = np.linspace(tail_m, ends_m, _SLICES + 1) + length_m
        slow = (np.interp(heads_m, run.at_m, run.speed_ms**2) < least_ms**2).any(axis=0)
        return np.where(slow, ends_m, tail_m)

    def _green_within_m(self, block_m: float, train_m: float) -> float:
        """How near the end of a block a leader must be for the net to show green to a follower of its own speed."""
        if (key := (round(block_m), train_m)) not in self._green_m:
            self._green_m[key] = -train_m
            for left_m in np.linspace(0, block_m, 101).tolist():
                if self._inference.propose(block_m, train_m, left_m, block_m - left_m, 0.0).colour != "green":
                    break
                self._green_m[key] = left_m
        return self._green_m[key]

    def occupancy(self, mode: Signalling) -> dict[str, float]:
        """For each section, the share of the timetable's span that its busier track needs, compressed."""
        scenario, tracks = self._fleet.scenario, defaultdict[tuple[int, bool], list[Stairway]](list)
        for row in range(len(self._runs)):
            for stairway in self.stairways(row, mode):
                single = scenario.sections[stairway.section].tracks == 1
                tracks[stairway.section, stairway.forward or single].append(stairway)
        shares = defaultdict[str, float](float)
        for (section, _), trains in tracks.items():
            trains.sort(key=lambda stairway: stairway.taken_s[0])
            # The first train follows the last again, which closes the compressed sequence.
            packed_s = sum(map(least_spacing_s, trains, [*trains[1:], trains[0]]))
            label = scenario.sections[section].label
            shares[label] = max(shares[label], packed_s / self._span_s)
        if mode == "fuzzy":  # whatever the net says, a follower keeps its distance as under moving block
            return {label: max(shares[label], least) for label, least in self.occupancy("moving").items()}
        return shares

    def stations(self) -> dict[str, StationShares]:
        times = [TimetabledBlocking(self._run(row), run) for row, run in enumerate(self._runs)]
        return station_occupancy(self._fleet, self._runs, times, self._span_s)

    def longest_alone_s(self, mode: Signalling) -> float:
        """Scott's running time of the slowest train in the longest block."""
        alone_s = max(way.alone_s for row in range(len(self._runs)) for way in self.stairways(row, mode))
        return max(alone_s, self.longest_alone_s("moving")) if mode == "fuzzy" else alone_s


def least_spacing_s(first: Stairway, second: Stairway) -> float:
    """The least time between the moments at which two trains take the section."""
    if first.forward != second.forward:
        return first.cleared_s - float(first.taken_s[0])
    return float(np.max((first.free_s - first.taken_s[0]) - (second.taken_s - second.taken_s[0])))
