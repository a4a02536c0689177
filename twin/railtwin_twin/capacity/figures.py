"""A line's capacity under each kind of signalling, and its files."""

import json
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from railtwin.errors import InputError, JobError
from railtwin.formats.output_folder import OutputFolder
from railtwin.formats.validation import suggestion
from railtwin.infrastructure.place_names import PlaceNames, isolated
from railtwin.operations.fleet import Fleet
from railtwin.operations.runnable import runnable_fleet
from railtwin.scenario.load import ScenarioFile
from railtwin.scenario.model import Signalling
from railtwin_timetabler.duties import unreckonable_prayers
from railtwin_timetabler.service import planning_timetabler
from railtwin_twin.capacity.blocking_diagram import blocking_svg
from railtwin_twin.capacity.compression import Blocking
from railtwin_twin.capacity.headway import Headway, least_headways
from railtwin_twin.capacity.trial import fleet_under
from railtwin_twin.progress import Progress, Say

_SCOTT_K = 0.7


class UnknownTrainError(InputError):
    """The train to repeat is not in the scenario."""


class LineCapacity(NamedTuple):
    result: dict[str, Any]
    text: str
    svg: Callable[[], str]


def find_capacity(file: ScenarioFile, train: str | None, closed_min: float, out: Path | None, say: Say) -> LineCapacity:
    fleet, scenario = runnable_fleet(file), file.scenario
    file.refuse(unreckonable_prayers(scenario))
    row = _pattern(fleet, train)
    output = OutputFolder(out, ("capacity.json", "blocking.svg")) if out else None
    runs = planning_timetabler(fleet, Progress(say)).runs
    blocking = Blocking(fleet, runs)
    if stalling := [name for other, name in enumerate(fleet.ids) if blocking.stalls(other)]:
        raise JobError(f"train {stalling[0]} stalls, so the line has no capacity for it")
    headways = least_headways(fleet, scenario.trains[row], say)
    blockings = {mode: Blocking(fleet_under(fleet, mode), runs) for mode in headways}
    modes = {mode: _figures(fleet, blockings, mode, headways, closed_min) for mode in headways}
    stations = {
        name: {"tracks_percent": round(100 * shares.tracks, 1), "throats_percent": round(100 * shares.throats, 1)}
        for name, shares in blocking.stations().items()
    }
    result = {"train": fleet.ids[row], "modes": modes, "stations": stations}
    names = PlaceNames(scenario)
    title = f"Blocking times of trains like {isolated(fleet.ids[row])} at the least headway"
    svg = partial(blocking_svg, title, names, headways)
    if output:
        with output.finishing() as draft:
            (draft / "capacity.json").write_text(json.dumps(result, indent=2, ensure_ascii=False) + "\n", "utf-8")
            (draft / "blocking.svg").write_text(svg(), "utf-8")
    lines = ["mode    headway, s  trains an hour    gain  Scott, a day  critical; occupancy of the busiest section"]
    layout = "{headway_s:10}{trains_per_hour:16.1f}{gain_percent:6.0f} %{scott_trains_per_day:14.0f}  {critical}; "
    layout += "{occupancy_percent:.0f} % of {busiest}"
    for mode, figures in modes.items():
        places = {key: names.place(figures[key]) for key in ("critical", "busiest")}
        lines.append(f"{mode:8}{layout.format(**figures | places)}")
    for part, words in (("tracks_percent", "station track"), ("throats_percent", "throat")):
        name, shares = max(stations.items(), key=lambda item: item[1][part])
        lines.append(f"busiest {words}: {shares[part]:.0f} % at {names.place(name)}")
    return LineCapacity(result, "\n".join(lines), svg)


def _pattern(fleet: Fleet, train: str | None) -> int:
    """The train that is named, or else the first of the commonest stock and route, preferring one that turns back."""
    if train is None:
        commonest = Counter(fleet.journeys).most_common(1)[0][0]
        rows = [row for row, journey in enumerate(fleet.journeys) if journey is commonest]
        return next((row for row in rows if fleet.scenario.trains[row].forms), rows[0])
    if train not in fleet.ids:
        raise UnknownTrainError(f"unknown train '{train}'{suggestion(train, fleet.ids)}")
    return fleet.ids.index(train)


def _figures(
    fleet: Fleet,
    blockings: dict[Signalling, Blocking],
    mode: Signalling,
    headways: dict[Signalling, Headway],
    closed_min: float,
) -> dict[str, Any]:
    headway, occupancy = headways[mode], blockings[mode].occupancy(mode)
    busiest = max(occupancy, key=occupancy.__getitem__)
    speedup = headways["fixed"].seconds / headway.seconds
    own_min, fixed_min = (
        blockings[each].longest_alone_s(each) / 60 + fleet.scenario.headway_min for each in (mode, "fixed")
    )
    # Scott's formula sees only the open line, and would promise trains and gains that stations do not allow.
    cycle_min = max(own_min, fixed_min / speedup, headway.seconds / 60)
    return {
        "headway_s": headway.seconds,
        "trains_per_hour": round(3600 / headway.seconds, 2),
        "gain_percent": round(100 * (speedup - 1), 1),
        "critical": headway.critical,
        "scott_trains_per_day": round(_SCOTT_K * (1440 - closed_min) / cycle_min, 1),
        "busiest": busiest,
        "occupancy_percent": round(100 * occupancy[busiest], 1),
        "occupancy_percent_by_section": {label: round(100 * share, 1) for label, share in occupancy.items()},
    }
