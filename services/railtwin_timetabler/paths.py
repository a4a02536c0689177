"""What the timetable must respect for each train: from its stated running times, or from the twin's physics."""

import math
from collections.abc import Mapping
from dataclasses import replace

from railtwin.errors import JobError
from railtwin.infrastructure.track_plans import ANY_TRACK, TrackPlan, track_plans
from railtwin.operations.blocking_times import track_on_paper
from railtwin.operations.flat_out import FlatOut
from railtwin.operations.fleet import Fleet
from railtwin.operations.track_choice import TrackChoice
from railtwin.scenario.model import Scenario, Train
from railtwin_timetabler.fixed_times import fixed_times, least_dwells_s, reversals_s
from railtwin_timetabler.occupation import RunOccupations, plain_occupations, plain_stays
from railtwin_timetabler.problem import MOST_EXTRA_S, Losses, Path, leg_s
from railtwin_timetabler.station_uses import StationUses, Throats

_STRETCH = 0.15
"""By how much a leg may be run slower. More, and the train would enter the next leg too slowly to keep time."""
_SLOWEST_MS = 10.0

_Serving = tuple[Mapping[int, str | None], ...]


def _given_runs_s(train: Train) -> list[int]:
    return [max(math.ceil(round(60 * minutes, 6)), 1) for minutes in train.run_min]


def _serving(scenario: Scenario, choice: TrackChoice, train: Train) -> _Serving:
    """A call that names its track has no other."""
    found: list[Mapping[int, str | None]] = []
    for call, tracks in enumerate(choice.usual(train).tracks):
        if (named := scenario.named_track(train, call)) or tracks == (ANY_TRACK,):
            found.append({tracks[0]: named})
        else:
            ids = scenario.station(train.stations[call]).track_ids
            found.append({track: ids[track] for track in tracks})
    return tuple(found)


def _without_platform(plans: Mapping[str, TrackPlan], train: Train, serving: _Serving) -> frozenset[tuple[int, int]]:
    found: set[tuple[int, int]] = set()
    for call, (station, tracks) in enumerate(zip(train.stations, serving, strict=True)):
        if len(bare := [track for track in tracks if not plans[station].tracks[track].platform]) < len(tracks):
            found.update((call, track) for track in bare)
    return frozenset(found)


class PaperPaths:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self.plans = scenario, track_plans(scenario)
        self._choice, self._throats = TrackChoice(scenario, self.plans), Throats(self.plans, has_overlaps=False)

    def path(self, row: int) -> Path:
        scenario, train = self._scenario, self._scenario.trains[row]
        legs, reversing_s = range(len(train.stations) - 1), reversals_s(scenario, self.plans, train)
        times = fixed_times(train, [1] * len(legs), reversing_s) if train.calls else None
        runs_s = [leg_s(times, leg) for leg in legs] if times else _given_runs_s(train)
        tracks = _serving(scenario, self._choice, train)
        stations = StationUses(scenario, self._throats, train, tracks)
        return Path(
            name=train.id,
            stations=train.stations,
            occupations=plain_occupations(scenario, train, runs_s, stations) if scenario.sections else (),
            stays=plain_stays(scenario, train, stations),
            stops=scenario.planned_stops(train),
            least_dwell_s=least_dwells_s(train, times, reversing_s),
            tracks=tracks,
            leaves=track_on_paper(0)[1],
            fixed=times,
            least_run_s=tuple(runs_s),
            most_stretch_s=(MOST_EXTRA_S,) * len(legs),
            without_platform=_without_platform(self.plans, train, tracks),
        )


def _with_fixed_blocks(fleet: Fleet) -> Fleet:
    """Overlaps and sighting count as under fixed block, so that one timetable serves every mode of signalling."""
    scenario = fleet.scenario
    matters = scenario.interlocking.overlap_m or any(section.sighting_m for section in scenario.sections)
    if not matters or all(scenario.signalling_of(section) == "fixed" for section in scenario.sections):
        return fleet
    sections = tuple(section.model_copy(update={"signalling": "fixed"}) for section in scenario.sections)
    return Fleet(scenario.model_copy(update={"sections": sections}))


class RunPaths:
    def __init__(self, fleet: Fleet, strict: bool) -> None:
        self._fleet, self._scenario, self._strict = _with_fixed_blocks(fleet), fleet.scenario, strict
        self.plans = fleet.network.plans
        self._throats = Throats(self.plans, has_overlaps=self._scenario.interlocking.overlap_m > 0)
        self._factor = 1 + fleet.scenario.supplement_percent / 100
        self._patterns: dict[object, tuple[FlatOut, Path]] = {}
        """What trains share if they have the same stock, route, stops and tracks."""

    def path(self, row: int) -> Path:
        scenario, choice, train = self._scenario, self._fleet.track_choice, self._scenario.trains[row]
        stops, tracks = scenario.planned_stops(train), _serving(scenario, choice, train)
        reversing_s = reversals_s(scenario, self.plans, train)
        # Only an overlap's release depends on how long a train stands.
        dwells_s: tuple[int, ...] = ()
        if self._throats.has_overlaps:
            stated = fixed_times(train, [1] * (len(stops) - 1), reversing_s) if train.calls else None
            dwells_s = least_dwells_s(train, stated, reversing_s)
        serving = choice.usual(train), tuple(tuple(ids.items()) for ids in tracks)
        if (key := (self._fleet.journeys[row], stops, bool(train.calls), serving, dwells_s)) not in self._patterns:
            self._patterns[key] = self._pattern(row, stops, tracks, dwells_s)
        run, path = self._patterns[key]
        times = fixed_times(train, run.runs_s.tolist(), reversing_s) if train.calls else None
        runs_s = _given_runs_s(train) or [math.ceil(run_s * self._factor) for run_s in run.runs_s]
        slowest_s = (run.marks_m[1:] - run.marks_m[:-1]) / _SLOWEST_MS
        if train.run_min:  # which stands for its best tracks, with or without stops
            passing_s = {at: (losses_s, losses_s) for at, (losses_s, _) in path.turnout_losses_s.items()}
            path = replace(path, losses_s={}, turnout_losses_s=passing_s)
        return replace(
            path,
            name=train.id,
            least_dwell_s=least_dwells_s(train, times, reversing_s),
            fixed=times,
            least_run_s=tuple(runs_s),
            most_stretch_s=tuple(
                int(max(min(_STRETCH * run_s, most_s - run_s), 0))
                for run_s, most_s in zip(runs_s, slowest_s, strict=True)
            ),
        )

    def _losses_s(self, run: FlatOut, call: int, stops: bool, track: int = ANY_TRACK) -> Losses | None:
        found = run.losses_s(call, stops, track)
        return None if found is None else {leg: math.ceil(loss_s * self._factor) for leg, loss_s in found.items()}

    def _pattern(
        self, row: int, stops: tuple[bool, ...], tracks: _Serving, dwells_s: tuple[int, ...]
    ) -> tuple[FlatOut, Path]:
        train, best = self._scenario.trains[row], [next(iter(ids)) for ids in tracks]
        run, losses_s = FlatOut(self._fleet, row, stops, best), {}
        turnout_losses_s: dict[tuple[int, int], tuple[Losses, Losses]] = {}
        if (stall_m := run.stall_m) is not None:
            if train.route and self._strict:
                place = self._fleet.place_name(row, stall_m)
                raise JobError(f"train {train.id} stalls in {place}, at km {stall_m / 1000:.1f} of its route")
            run.crawl_on()
        else:
            losses_s = {c: self._losses_s(run, c, True) for c, stop in enumerate(stops) if train.route and not stop}
            tracks, turnout_losses_s = self._slower_tracks(run, tracks, losses_s)
        runs, slowest = [run], [[*ids][-1] for ids in tracks]
        if turnout_losses_s and (slow := FlatOut(self._fleet, row, stops, slowest)).stall_m is None:
            runs.append(slow)
        occupied = RunOccupations(self._scenario, runs, dwells_s)
        stations = StationUses(self._scenario, self._throats, train, tracks)
        return run, Path(
            name=train.id,
            stations=train.stations,
            occupations=occupied.occupations(stations),
            stays=occupied.stays(stations),
            stops=stops,
            least_dwell_s=dwells_s,
            tracks=tracks,
            leaves=occupied.leaves,
            losses_s=losses_s,
            turnout_losses_s=turnout_losses_s,
            without_platform=_without_platform(self.plans, train, tracks),
        )

    def _slower_tracks(
        self, run: FlatOut, tracks: _Serving, losses_s: Mapping[int, Losses | None]
    ) -> tuple[_Serving, dict[tuple[int, int], tuple[Losses, Losses]]]:
        """The tracks without those after which the train would stall, and what each slower one costs."""
        usable, found = [dict(ids) for ids in tracks], {}
        for call, (best, *others) in enumerate(tracks):
            plan = self.plans[run.journey.route[call]]
            for track in (track for track in others if plan.tracks[track].limit_ms < plan.tracks[best].limit_ms):
                passing_s = self._losses_s(run, call, False, track)
                standing_s = self._losses_s(run, call, True, track) if losses_s.get(call) else passing_s
                if passing_s is None or standing_s is None:
                    del usable[call][track]
                else:
                    found[call, track] = passing_s, standing_s
        return tuple(usable), found
