"""Turns a scenario into a timetabling problem: with the twin's physics if it has all that a run needs, else without."""

import math
from dataclasses import replace
from fractions import Fraction

from railtwin.infrastructure.track_plans import track_plans
from railtwin.operations.events import arrival_of, departure_of
from railtwin.operations.fleet import Fleet
from railtwin.operations.runnable import calls_without_a_track, missing_parts, runnable_fleet
from railtwin.operations.track_choice import TrackChoice
from railtwin.operations.workings import turnaround_s
from railtwin.scenario.checks import Findings
from railtwin.scenario.load import ScenarioFile
from railtwin.scenario.model import Scenario
from railtwin_timetabler.duties import duties_of, unreckonable_prayers
from railtwin_timetabler.paths import PaperPaths, RunPaths
from railtwin_timetabler.problem import Link, Problem
from railtwin_timetabler.track_allotment import with_tracks_for_fixed_trains

_RELEASE_MARGIN_S = 25
"""For a train that comes in some seconds late, and a route that is set some seconds ahead."""


def formulate(file: ScenarioFile) -> Problem:
    scenario = file.scenario
    gaps = list(missing_parts(scenario))
    file.refuse(_missing_for_timetable(scenario, gaps[0][1] if gaps else None))
    file.refuse(unreckonable_prayers(scenario))
    if gaps:
        file.refuse(calls_without_a_track(scenario, TrackChoice(scenario, track_plans(scenario))))
    return problem_of(scenario, None if gaps else runnable_fleet(file))


def problem_of(scenario: Scenario, fleet: Fleet | None, strict: bool = True) -> Problem:
    """Unless `strict`, a requested train that will stall gets times all the same."""
    maker = RunPaths(fleet, strict) if fleet else PaperPaths(scenario)
    priorities = [Fraction(train.priority).limit_denominator(1000) for train in scenario.trains]
    unit = math.lcm(*(priority.denominator for priority in priorities))
    unit = unit if unit <= 1000 else 1000
    paths = []
    for row, train in enumerate(scenario.trains):
        path = maker.path(row)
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
    # A formed train can ask for its route only once its stock is in, and the route by which that came is released.
    timing = scenario.interlocking
    setting_s = timing.route_setting_s + (timing.release_s and timing.release_s + _RELEASE_MARGIN_S) if fleet else 0
    for row, train in enumerate(scenario.trains):
        if train.forms:
            gap_s = math.ceil(round(max(turnaround_s(scenario, maker.plans, train), setting_s), 6))
            arrival = arrival_of(len(train.stations) - 1)
            links.append(Link(row, arrival, scenario.train_index[train.forms], departure_of(0), gap_s, forms=True))
    tracks = {station.id: station.tracks for station in scenario.stations}
    return with_tracks_for_fixed_trains(Problem(tuple(paths), tracks, tuple(links), unit))


def _missing_for_timetable(scenario: Scenario, no_physics: str | None) -> Findings:
    requests = [(row, train) for row, train in enumerate(scenario.trains) if train.route]
    if requests and not scenario.sections:
        yield ("sections",), "a timetable needs 'sections'"
    for row, train in requests:
        if no_physics and not train.run_min:
            yield ("trains", row), f"train {train.id}: give run_min, or all that its physics needs ({no_physics})"
