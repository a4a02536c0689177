"""Delay recovery on event times alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from railtwin.operations.events import DEPARTURES, departure_of
from railtwin.operations.flat_out import FlatOut, tracks_of
from railtwin.operations.runnable import missing_parts, runnable_fleet
from railtwin.scenario.load import ScenarioFile
from railtwin.scenario.model import Scenario, Strategy
from railtwin_dispatcher.causes import cause_of
from railtwin_dispatcher.recovery import Recovery, recover
from railtwin_dispatcher.situation import situation
from railtwin_dispatcher.slack import slack_of
from railtwin_dispatcher.system import Kind, System
from railtwin_dispatcher.traffic import Traffic
from railtwin_timetabler.formulation import formulate
from railtwin_timetabler.problem import Problem, Schedule
from railtwin_timetabler.publication import planned_runs
from railtwin_timetabler.service import first_schedule
from railtwin_twin.progress import Progress, Say

_WORTH_TELLING_S = 0.5


def traffic_on_paper(scenario: Scenario, problem: Problem, schedule: Schedule) -> Traffic:
    return Traffic(scenario, planned_runs(problem, schedule), [path.least_run_s for path in problem.paths])


def _traffic(file: ScenarioFile, say: Say) -> Traffic:
    """With physics, a run can be made as fast as flat out."""
    scenario, problem = file.scenario, formulate(file)
    schedule = first_schedule(scenario, problem, Progress(say))
    if any(missing_parts(scenario)):
        return traffic_on_paper(scenario, problem, schedule)
    fleet, runs = runnable_fleet(file), planned_runs(problem, schedule)
    flat_out = [
        FlatOut(fleet, row, tuple(call.stops for call in run.calls), tracks_of(fleet, run))
        for row, run in enumerate(runs)
    ]
    for run in flat_out:
        if run.stall_m is not None:
            run.crawl_on()
    return Traffic(scenario, runs, [run.runs_s.tolist() for run in flat_out])


def _decisions(traffic: Traffic, system: System, recovery: Recovery) -> Iterator[dict[str, Any]]:
    for index in np.flatnonzero(recovery.savings_s > _WORTH_TELLING_S).tolist():
        (kind, one, other, gap_s, *_), saving_s = system.arcs[index].tolist(), float(recovery.savings_s[index])
        train, feeder, here, there = traffic.train(other), traffic.train(one), *map(traffic.station, (one, other))
        if kind == Kind.RUN:
            what = {"action": "speed_up", "train": train, "section": [here, there]}
            text = f"{train} runs {saving_s:.0f} s faster from {here} to {there}"
        elif saving_s > gap_s + _WORTH_TELLING_S:
            what = {"action": "drop_connection", "train": train, "at": here}
            text = f"{train} does not wait for {feeder} at {here}"
        else:
            what = {"action": "cut_transfer", "train": train, "at": here}
            text = f"the transfer from {feeder} to {train} is cut by {saving_s:.0f} s at {here}"
        yield what | {"seconds": round(saving_s, 1), "text": text}


def outcome(traffic: Traffic, strategy: Strategy) -> dict[str, Any]:
    system = situation(traffic, traffic.scenario.disturbances)
    recovery, delays = recover(system, strategy), []
    late_s = system.late_s(recovery.forecast)
    for row, run in enumerate(traffic.runs):
        own = traffic.of(row)
        if late_s[worst := own.start + int(late_s[own].argmax())] > _WORTH_TELLING_S:
            cause = cause_of(traffic, system, recovery.forecast, worst, {})
            figures = {
                "max_delay_s": round(late_s[worst], 1),
                "arrival_delay_s": round(late_s[traffic.destinations[row]], 1),
            }
            delays.append({"train": run.train, **figures, "cause": cause.text, "through": cause.through})
    departures_s = late_s[DEPARTURES][~traffic.calls["last"]]
    return {
        "strategy": strategy,
        "max_delay_s": round(departures_s.max(), 1),
        "total_delay_s": round(departures_s.sum(), 1),
        "cost": round(recovery.cost, 2),
        "decisions": list(_decisions(traffic, system, recovery)),
        "delays": delays,
    }


def dispatch_scenario(file: ScenarioFile, strategy: Strategy, say: Say) -> dict[str, Any]:
    traffic = _traffic(file, say)
    result, slack = outcome(traffic, strategy), slack_of(traffic)
    leaving = departure_of(traffic.first[:-1])
    result["slack_s"] = {traffic.train(event): round(slack.events_s[event], 1) for event in leaving}
    result["critical_path"] = [traffic.describe(event) for event in slack.critical_path]
    return result
