"""Turns a scenario into a timetabling problem: with the twin's physics if it has all that a run needs, else without."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from railtwin.errors import JobError
from railtwin.infrastructure.track_plans import conflicts_on_any_track
from railtwin.operations.events import arrival_of, departure_of
from railtwin.operations.flat_out import FlatOut
from railtwin.operations.fleet import Fleet
from railtwin.operations.runnable import missing_parts, runnable_fleet
from railtwin.scenario.checks import Findings
from railtwin.scenario.load import ScenarioFile
from railtwin.scenario.model import Scenario, Train
from railtwin_timetabler.duties import duties_of, unreckonable_prayers
from railtwin_timetabler.fixed_times import fixed_times, least_dwells_s
from railtwin_timetabler.occupation import RunOccupations, plain_occupations, plain_stays
from railtwin_timetabler.problem import MOST_EXTRA_S, Link, Occupation, Path, Problem, Stay, leg_s

_STRETCH = 0.15
"""By how much a leg may be run slower. More, and the train would enter the next leg too slowly to keep time."""
_SLOWEST_MS = 10.0


def formulate(file: ScenarioFile) -> Problem:
    scenario = file.scenario
    gaps = list(missing_parts(scenario))
    file.refuse(_missing_for_timetable(scenario, gaps[0][1] if gaps else None))
    file.refuse(unreckonable_prayers(scenario))
    return problem_of(scenario, None if gaps else runnable_fleet(file))


def problem_of(scenario: Scenario, fleet: Fleet | None, strict: bool = True) -> Problem:
    """Unless `strict`, a requested train that will stall gets times all the same."""
    physics = _Physics(fleet, strict) if fleet else None
    priorities = [Fraction(train.priority).limit_denominator(1000) for train in scenario.trains]
    unit = math.lcm(*(priority.denominator for priority in priorities))
    unit = unit if unit <= 1000 else 1000
    paths = []
    for row, train in enumerate(scenario.trains):
        path = physics.path(row) if physics else _plain_path(scenario, train)
        if train.depart:
            window_s = round(train.depart[0]), round(train.depart[1])
            path = replace(path, weight=max(round(priorities[row] * unit), 1), window_s=window_s)
            path = replace(path, duties=duties_of(scenario, path))
        paths.append(path)
    links = []
    for link in scenario.connections:
        feeder, onward = scenario.train_index[link.feeder], scenario.train_index[link.onward]
        arrival = arrival_of(paths[feeder].stations.index(link.at, 1))
        departure = departure_of(paths[onward].stations.index(link.at))
        links.append(Link(feeder, arrival, onward, departure, round(60 * link.transfer_min)))
    return Problem(tuple(paths), {station.id: station.tracks for station in scenario.stations}, tuple(links), unit)


def _missing_for_timetable(scenario: Scenario, no_physics: str | None) -> Findings:
    requests = [(row, train) for row, train in enumerate(scenario.trains) if train.route]
    if requests and not scenario.sections:
        yield ("sections",), "a timetable needs 'sections'"
    for row, train in requests:
        if no_physics and not train.run_min:
            yield ("trains", row), f"train {train.id}: give run_min, or all that its physics needs ({no_physics})"


def _given_runs_s(train: Train) -> list[int]:
    return [max(math.ceil(round(60 * minutes, 6)), 1) for minutes in train.run_min]


def _plain_path(scenario: Scenario, train: Train) -> Path:
    legs = range(len(train.stations) - 1)
    times = fixed_times(train, [1] * len(legs)) if train.calls else None
    runs_s = [leg_s(times, leg) for leg in legs] if times else _given_runs_s(train)
    return Path(
        name=train.id,
        stations=train.stations,
        occupations=plain_occupations(scenario, train, runs_s) if scenario.sections else (),
        stays=plain_stays(train),
        stops=scenario.planned_stops(train),
        least_dwell_s=least_dwells_s(train, times),
        fixed=times,
        least_run_s=tuple(runs_s),
        most_stretch_s=(MOST_EXTRA_S,) * len(legs),
    )


class _Pattern(NamedTuple):
    """What trains share if they have the same stock, route and stops."""

    run: FlatOut
    occupations: tuple[Occupation, ...]
    stays: tuple[Stay, ...]
    losses_s: dict[int, dict[int, int] | None]


class _Physics:
    def __init__(self, fleet: Fleet, strict: bool) -> None:
        self._fleet, self._scenario, self._strict = fleet, fleet.scenario, strict
        self._throats = conflicts_on_any_track(fleet.network.plans)
        self._factor = 1 + fleet.scenario.supplement_percent / 100
        self._patterns: dict[object, _Pattern] = {}

    def path(self, row: int) -> Path:
        train = self._scenario.trains[row]
        stops = self._scenario.planned_stops(train)
        if (key := (self._fleet.journeys[row], stops, bool(train.calls))) not in self._patterns:
            self._patterns[key] = self._pattern(row, stops)
        run, occupations, stays, losses_s = self._patterns[key]
        times = fixed_times(train, run.runs_s.tolist()) if train.calls else None
        runs_s = _given_runs_s(train) or [math.ceil(run_s * self._factor) for run_s in run.runs_s]
        slowest_s = (run.marks_m[1:] - run.marks_m[:-1]) / _SLOWEST_MS
        return Path(
            name=train.id,
            stations=train.stations,
            occupations=occupations,
            stays=stays,
            stops=stops,
            least_dwell_s=least_dwells_s(train, times),
            fixed=times,
            least_run_s=tuple(runs_s),
            most_stretch_s=tuple(
                int(max(min(_STRETCH * run_s, most_s - run_s), 0))
                for run_s, most_s in zip(runs_s, slowest_s, strict=True)
            ),
            losses_s={} if train.run_min else losses_s,
        )

    def _pattern(self, row: int, stops: tuple[bool, ...]) -> _Pattern:
        run, train = FlatOut(self._fleet, row, stops), self._scenario.trains[row]
        losses_s: dict[int, dict[int, int] | None] = {}
        if (stall_m := run.stall_m) is not None:
            if train.route and self._strict:
                place = self._fleet.place_name(row, stall_m)
                raise JobError(f"train {train.id} stalls in {place}, at km {stall_m / 1000:.1f} of its route")
            run.crawl_on()
        elif train.route:
            for call in (call for call, stop in enumerate(stops) if not stop):
                found = run.stop_losses_s(call)
                padded = {leg: math.ceil(loss_s * self._factor) for leg, loss_s in (found or {}).items()}
                losses_s[call] = None if found is None else padded
        occupied = RunOccupations(self._scenario, run)
        return _Pattern(run, occupied.occupations(self._throats), occupied.stays(), losses_s)
