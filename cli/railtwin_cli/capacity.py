"""`railtwin capacity`."""

import json
from collections import Counter
from pathlib import Path
from typing import Any, get_args

import numpy as np

from railtwin.errors import InputError, JobError
from railtwin.fleet import Fleet
from railtwin.formats.validation import suggestion
from railtwin.output_folder import OutputFolder
from railtwin.runnable import runnable_fleet
from railtwin.scenario.load import ScenarioFile
from railtwin.scenario.model import Signalling
from railtwin_cli.blocking_diagram import Panel, blocking_svg
from railtwin_cli.compression import Blocking
from railtwin_cli.headway import Headway, least_headway
from railtwin_cli.output import Progress, say, show
from railtwin_timetabler.duties import unreckonable_prayers
from railtwin_timetabler.service import planning_timetabler

_MODES: tuple[Signalling, ...] = get_args(Signalling)
_SCOTT_K = 0.7
_SECTIONS_AROUND = 1


def report_capacity(file: ScenarioFile, train: str | None, closed_min: float, out: Path | None, as_json: bool) -> None:
    fleet, scenario = runnable_fleet(file), file.scenario
    file.refuse(unreckonable_prayers(scenario))
    row = _pattern(fleet, train)
    output = OutputFolder(out, ("capacity.json", "blocking.svg")) if out else None
    blocking = Blocking(fleet, planning_timetabler(fleet, Progress()).runs)
    if stalling := [name for other, name in enumerate(fleet.ids) if blocking.stalls(other)]:
        raise JobError(f"train {stalling[0]} stalls, so the line has no capacity for it")
    headways, modes = {}, {}
    for mode in _MODES:
        say(f"running trains like {fleet.ids[row]} under {mode} signalling")
        headways[mode] = least_headway(scenario, scenario.trains[row], mode)
        modes[mode] = _figures(fleet, blocking, mode, headways, closed_min)
    result = {"train": fleet.ids[row], "modes": modes}
    if output:
        with output.finishing() as draft:
            (draft / "capacity.json").write_text(json.dumps(result, indent=2, ensure_ascii=False) + "\n", "utf-8")
            (draft / "blocking.svg").write_text(_diagram(fleet, blocking, row, headways), "utf-8")
    lines = ["mode    headway, s  trains an hour    gain  Scott, a day  critical; occupancy of the busiest section"]
    layout = "{headway_s:10}{trains_per_hour:16.1f}{gain_percent:6.0f} %{scott_trains_per_day:14.0f}  {critical}; "
    layout += "{occupancy_percent:.0f} % of {busiest}"
    show(result, "\n".join([*lines, *(f"{mode:8}{layout.format(**modes[mode])}" for mode in _MODES)]), as_json)


def _pattern(fleet: Fleet, train: str | None) -> int:
    """The train that is named, or else the first of the commonest stock and route."""
    if train is None:
        return fleet.journeys.index(Counter(fleet.journeys).most_common(1)[0][0])
    if train not in fleet.ids:
        raise InputError(f"--train: unknown train '{train}'{suggestion(train, fleet.ids)}")
    return fleet.ids.index(train)


def _figures(
    fleet: Fleet, blocking: Blocking, mode: Signalling, headways: dict[Signalling, Headway], closed_min: float
) -> dict[str, Any]:
    headway, occupancy = headways[mode], blocking.occupancy(mode)
    busiest = max(occupancy, key=occupancy.__getitem__)
    slowest_min = blocking.longest_alone_s(mode) / 60
    return {
        "headway_s": headway.seconds,
        "trains_per_hour": round(3600 / headway.seconds, 2),
        "gain_percent": round(100 * (headways["fixed"].seconds / headway.seconds - 1), 1),
        "critical": headway.critical,
        "scott_trains_per_day": round(_SCOTT_K * (1440 - closed_min) / (slowest_min + fleet.scenario.headway_min), 1),
        "busiest": busiest,
        "occupancy_percent": round(100 * occupancy[busiest], 1),
        "occupancy_percent_by_section": {label: round(100 * share, 1) for label, share in occupancy.items()},
    }


def _diagram(fleet: Fleet, blocking: Blocking, row: int, headways: dict[Signalling, Headway]) -> str:
    """Around the place that is critical under fixed block."""
    journey, (run, time_s) = fleet.journeys[row], blocking.path(row)
    names = [fleet.network.place_names[place] for place in journey.stretches["place"]]
    call = int(journey.stretches["call"][names.index(headways["fixed"].critical)])
    first, last = max(call - _SECTIONS_AROUND, 0), min(call + _SECTIONS_AROUND + 1, len(journey.route) - 1)
    shown = np.flatnonzero((run.at_m >= run.marks_m[first]) & (run.at_m <= run.marks_m[last]))
    stations_m = dict(zip(journey.route[first : last + 1], run.marks_m[first : last + 1].tolist(), strict=True))
    panels: dict[str, Panel] = {
        mode: Panel(headway.seconds, blocking.stairways(row, mode)[first:last]) for mode, headway in headways.items()
    }
    title = f"Blocking times of two trains like {fleet.ids[row]} at the least headway"
    return blocking_svg(title, stations_m, (run.at_m[shown], time_s[shown]), panels)
