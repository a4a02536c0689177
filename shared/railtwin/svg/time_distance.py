"""A time–distance diagram as SVG: one panel a line, with prayer windows shaded and stops marked."""

import math
from collections.abc import Iterator, Sequence
from html import escape
from itertools import accumulate, pairwise

from railtwin.infrastructure.corridors import lines_of
from railtwin.infrastructure.place_names import PlaceNames, isolated
from railtwin.messages.models import PlannedCall, PlannedRun
from railtwin.operations.prayer_windows import windows_along
from railtwin.scenario.model import Scenario
from railtwin.svg.plots import svg_page
from railtwin.units import clock_text

_LEFT, _RIGHT, _TOP, _BETWEEN = 190, 40, 96, 70
_LEAST_ROW, _MEAN_ROW, _LEAST_HEIGHT = 12, 15, 260
_LEAST_WIDTH, _AN_HOUR, _MOST_WIDTH = 1000, 56, 8000
_LETTER = 6.3
_MOST_LETTERS = 28
"""Of a station's name, which has the left margin to stand in."""
_GRID_STEPS_S = (300, 600, 1800, 3600, 7200, 21600, 86400)
_STYLE = """
text { font: 11px sans-serif; fill: #444 }
.title { font-size: 17px; fill: #111 } .room { font-weight: bold; fill: #0a6b3d } .name { font-size: 10px }
.grid { stroke: #000; stroke-opacity: .09 } .window { fill: #f6c343; fill-opacity: .22 }
.down, .up { fill: none; stroke-width: 1.2 } .down { stroke: #1f5fa8 } .up { stroke: #b5432e }
.stop { fill: #222 } .prayer { stroke: #0a8f4f; stroke-width: 5; stroke-linecap: round }
.planned { fill: none; stroke: #777; stroke-dasharray: 3 3 }
"""
_PLANNED_LEGEND = (
    f'<g transform="translate({_LEFT + 520} 48)"><path class="planned" d="M0 -3h26"/><text x="32">timetable</text>'
    '<path class="down" d="M110 -5h26"/><path class="up" d="M110 -1h26"/><text x="142">as run, each way</text></g>'
)


class _Axis:
    def __init__(self, runs: Sequence[PlannedRun], most_width: int = _MOST_WIDTH) -> None:
        from_s = min(run.calls[0].departure_s or 0 for run in runs)
        until_s = max(max(run.calls[-1].arrival_s or 0 for run in runs), from_s + 60)
        self.width = min(max((until_s - from_s) / 3600 * _AN_HOUR, _LEAST_WIDTH), most_width)
        fitting = (step_s for step_s in _GRID_STEPS_S if step_s / (until_s - from_s) * self.width >= 45)
        self.step_s = next(fitting, _GRID_STEPS_S[-1])
        self.from_s = math.floor(from_s / self.step_s) * self.step_s
        self.until_s = math.ceil(until_s / self.step_s) * self.step_s

    def x(self, time_s: float) -> float:
        share = (time_s - self.from_s) / (self.until_s - self.from_s)
        return round(_LEFT + self.width * min(max(share, 0), 1), 1)


def time_distance_svg(scenario: Scenario, runs: Sequence[PlannedRun]) -> str:
    axis, top, title = _Axis(runs), float(_TOP), escape(isolated(scenario.name or "Timetable"))
    parts = [f'<text class="title" x="{_LEFT}" y="28">{title}</text>', *_legend()]
    for line in _lines(runs):
        heights = _heights(scenario, line, top)
        top = heights[line[-1]] + _BETWEEN
        parts += _panel(scenario, heights, axis, runs)
    return svg_page(_LEFT + axis.width + _RIGHT, top - _BETWEEN / 2, _STYLE, parts)


def as_run_svgs(
    scenario: Scenario, planned: Sequence[PlannedRun], actual: Sequence[PlannedRun]
) -> Iterator[tuple[tuple[str, ...], str]]:
    """For each line, what trains did, drawn over their timetable. Each is as wide as a page."""
    axis = _Axis([*planned, *actual], most_width=_LEAST_WIDTH)
    for line in _lines(planned):
        heights = _heights(scenario, line, _TOP)
        parts = [*_legend(), _PLANNED_LEGEND, *_panel(scenario, heights, axis, actual, planned)]
        yield line, svg_page(_LEFT + axis.width + _RIGHT, heights[line[-1]] + _BETWEEN / 2, _STYLE, parts)


def _panel(
    scenario: Scenario,
    heights: dict[str, float],
    axis: _Axis,
    runs: Sequence[PlannedRun],
    beneath: Sequence[PlannedRun] = (),
) -> Iterator[str]:
    names = PlaceNames(scenario)
    yield from _windows(scenario, heights, axis)
    yield from _grid(scenario, names, heights, axis)
    for run in beneath:
        if legs := _legs(run, heights):
            yield f'<path class="planned" d="{_strokes(legs, heights, axis)}"/>'
    for run in runs:
        yield from _train(run, names, heights, axis)
    yield from _train_ids(runs, heights, axis)


def _legend() -> Iterator[str]:
    yield f'<g transform="translate({_LEFT} 48)"><rect class="window" y="-9" width="26" height="12"/>'
    yield '<text x="32">prayer window</text><path class="prayer" d="M140 -3h20"/><text x="170">prayer stop</text>'
    yield '<circle class="stop" cx="262" cy="-3" r="2"/><text x="272">stop</text>'
    yield '<text class="room" x="320">station with a prayer room</text></g>'


def _lines(runs: Sequence[PlannedRun]) -> Iterator[tuple[str, ...]]:
    return lines_of(tuple(call.at for call in run.calls) for run in runs)


def _heights(scenario: Scenario, line: tuple[str, ...], top: float) -> dict[str, float]:
    """To scale where lengths are known, but never so close that names overlap."""
    known = scenario.section_index
    lengths = [(pair in known and scenario.sections[known[pair]].length_km) or 1.0 for pair in pairwise(line)]
    scale = max(_MEAN_ROW * len(lengths), _LEAST_HEIGHT) / sum(lengths)
    tops = accumulate((max(length * scale, _LEAST_ROW) for length in lengths), initial=top)
    return {station: round(y, 1) for station, y in zip(line, tops, strict=True)}


def _windows(scenario: Scenario, heights: dict[str, float], axis: _Axis) -> Iterator[str]:
    columns = [
        [(axis.x(window.opens_s), axis.x(window.closes_s), heights[name]) for window in windows]
        for name, windows in windows_along(scenario, heights, axis.from_s, axis.until_s).items()
    ]
    for edge in zip(*columns, strict=True):
        if any(left < right for left, right, _ in edge):
            points = [f"{left},{y}" for left, _, y in edge] + [f"{right},{y}" for _, right, y in reversed(edge)]
            yield f'<polygon class="window" points="{" ".join(points)}"/>'


def _grid(scenario: Scenario, names: PlaceNames, heights: dict[str, float], axis: _Axis) -> Iterator[str]:
    top, bottom = min(heights.values()), max(heights.values())
    for time_s in range(axis.from_s, axis.until_s + 1, axis.step_s):
        yield f'<path class="grid" d="M{axis.x(time_s)} {top}V{bottom}"/>'
        yield f'<text x="{axis.x(time_s)}" y="{top - 20}" text-anchor="middle">{clock_text(time_s, False)}</text>'
    for station, y in heights.items():
        kind = "room" if scenario.station(station).prayer_room else "station"
        name = escape(names.station(station, _MOST_LETTERS))
        yield f'<path class="grid" d="M{_LEFT} {y}h{axis.width:.0f}"/>'
        yield f'<text class="{kind}" x="{_LEFT - 12}" y="{y + 4}" text-anchor="end">{name}</text>'


def _legs(run: PlannedRun, heights: dict[str, float]) -> list[tuple[PlannedCall, PlannedCall]]:
    order = {station: index for index, station in enumerate(heights)}
    return [
        (a, b)
        for a, b in pairwise(run.calls)
        if a.at in order and b.at in order and abs(order[a.at] - order[b.at]) == 1
    ]


def _stay(call: PlannedCall, axis: _Axis) -> tuple[float, float]:
    arrives = axis.x(call.arrival_s or 0)
    return arrives, arrives if call.departure_s is None else axis.x(call.departure_s)


def _strokes(legs: list[tuple[PlannedCall, PlannedCall]], heights: dict[str, float], axis: _Axis) -> str:
    strokes = []
    for here, there in legs:
        arrives, onward = _stay(there, axis)
        strokes.append(f"M{axis.x(here.departure_s or 0)} {heights[here.at]}L{arrives} {heights[there.at]}H{onward}")
    return "".join(strokes)


def _train(run: PlannedRun, names: PlaceNames, heights: dict[str, float], axis: _Axis) -> Iterator[str]:
    if not (legs := _legs(run, heights)):
        return
    for _, there in legs:
        if there.prayer:
            arrives, onward = _stay(there, axis)
            said = f"{isolated(run.train)}: {there.prayer} prayer at {names.station(there.at)}"
            title = f"<title>{escape(said)}</title>"
            yield f'<path class="prayer" d="M{arrives} {heights[there.at]}H{onward}">{title}</path>'
        elif there.stops and there.departure_s is not None:
            yield f'<circle class="stop" cx="{sum(_stay(there, axis)) / 2:.1f}" cy="{heights[there.at]}" r="2"/>'
    here, there = legs[0]
    down = heights[there.at] > heights[here.at]
    strokes = _strokes(legs, heights, axis)
    yield f'<path class="{"down" if down else "up"}" d="{strokes}"><title>{escape(run.train)}</title></path>'


def _train_ids(runs: Sequence[PlannedRun], heights: dict[str, float], axis: _Axis) -> Iterator[str]:
    """At the start of each path. One that has no room is left to its path's tooltip."""
    places = []
    for run in runs:
        for here, there in _legs(run, heights)[:1]:
            y = heights[here.at] + (-4 if heights[there.at] > heights[here.at] else 12)
            places.append((axis.x(here.departure_s or 0), y, run.train))
    free_from: dict[float, float] = {}
    for x, y, name in sorted(places):
        if x - (half := _LETTER * len(name) / 2) >= free_from.get(y, 0):
            free_from[y] = x + half
            yield f'<text class="name" x="{x}" y="{y}" text-anchor="middle">{escape(isolated(name))}</text>'
