"""A blocking-time diagram as SVG: for each mode, trains at its least headway, with time running down."""

from collections.abc import Iterator, Mapping
from html import escape

import numpy as np

from railtwin.arrays import Floats
from railtwin.infrastructure.place_names import PlaceNames
from railtwin.scenario.model import Signalling
from railtwin.svg.plots import round_ticks, svg_page
from railtwin_twin.capacity.headway import Headway
from railtwin_twin.capacity.measured_blocking import BlockingTime, blocking_times

_LEFT, _TOP, _WIDTH, _HEIGHT, _BETWEEN = 64, 190, 380, 500, 56
_STATION, _THROAT = 36, 4
"""Widths. A station is not to scale, or on a main line it could not be seen."""
_MOST_LETTERS = 22
_MOST_POINTS = 1000
_COLOURS = ("#1f5fa8", "#b5432e", "#0a8f4f", "#8a5cb8")
_STYLE = """
text { font: 12px sans-serif; fill: #444 } path { stroke: #000; stroke-opacity: .1 } polyline { fill: none }
g rect { fill-opacity: .25; shape-rendering: crispEdges } g .track { fill-opacity: .4 } g .throat { fill-opacity: .8 }
"""
_NOTE = (
    "A box is the time for which a train has a piece of track. "
    "Stations are not to scale: the tracks in use stand side by side, between two dark throats. "
    "A line is drawn on through a turnback."
)


class _Panel:
    """The critical place and a section either side of it."""

    def __init__(self, headway: Headway) -> None:
        self._headway, platoon = headway, headway.platoon
        journey, scenario = platoon.fleet.journeys[0], platoon.fleet.scenario
        critical, stations = journey.stretches[headway.stretch], np.flatnonzero(journey.stretches["section"] < 0)
        calls = slice(max(critical["call"] - 1, 0), critical["call"] + 2 + (critical["section"] >= 0))
        self._route, self._stations = journey.route[calls], journey.stretches[stations[calls]]
        # To show that a station is full takes one train more than it has tracks.
        tracks = scenario.stations[critical["place"]].tracks if critical["section"] < 0 else 1
        self._trains = min(tracks + 1, platoon.heads_m.shape[1])
        shown = range(stations[calls][0], stations[calls][-1] + 1)
        self._boxes = list(blocking_times(platoon.first(self._trains), shown))
        self._zero_s = min(box.taken_s for box in self._boxes)
        self.span_s = max(box.free_s for box in self._boxes) - self._zero_s
        self._edges_m = np.column_stack([self._stations["start_m"], self._stations["end_m"]]).ravel()
        widths = np.diff(self._edges_m)
        widths[1::2] *= (_WIDTH - _STATION * len(self._route)) / widths[1::2].sum()
        widths[::2] = _STATION
        self._edges = np.append(0, widths.cumsum())

    def _x(self, at_m: Floats) -> Floats:
        return np.asarray(np.interp(at_m, self._edges_m, self._edges).round(1))

    def _across(self, box: BlockingTime) -> tuple[float, float]:
        left, right = self._x(np.array([box.from_m, box.to_m])).tolist()
        if box.part == "throat":
            return (left, left + _THROAT) if box.from_m in self._stations["start_m"] else (left - _THROAT, left)
        if box.part == "track":
            tracks = 1 + max(other.track for other in self._boxes if other.from_m == box.from_m)
            width = (_STATION - 2 * _THROAT) / tracks
            return round(left + _THROAT + box.track * width, 1), round(left + _THROAT + (box.track + 1) * width, 1)
        return left, right

    def draw(self, mode: str, names: PlaceNames, minutes: Floats) -> Iterator[str]:
        def y(time_s: Floats) -> Floats:
            return np.asarray(_TOP + _HEIGHT * (time_s - self._zero_s) / (60 * minutes[-1])).round(1)

        critical = escape(names.place(self._headway.critical, 2 * _MOST_LETTERS))
        yield f'<text y="76" style="font-weight: bold">{mode}: {self._headway.seconds} s</text>'
        yield f'<text y="92">critical: {critical}</text>'
        yield from (f'<path d="M0 {at}h{_WIDTH}"/>' for at in y(self._zero_s + 60 * minutes))
        yield from (f'<path d="M{at:.1f} {_TOP}v{_HEIGHT}"/>' for at in self._edges)
        for station, at in zip(self._route, self._edges[::2] + _STATION / 2, strict=True):
            name = escape(names.station(station, _MOST_LETTERS))
            yield f'<text transform="translate({at:.1f} {_TOP - 6}) rotate(-35)">{name}</text>'
        for train in range(self._trains):
            colour = _COLOURS[train % len(_COLOURS)]
            for box in (box for box in self._boxes if box.train == train):
                (left, right), (top, bottom) = self._across(box), y(np.array([box.taken_s, box.free_s]))
                size = f'width="{right - left:.1f}" height="{bottom - top:.1f}"'
                yield f'<rect class="{box.part}" x="{left:.1f}" y="{top}" {size} fill="{colour}"/>'
            times_s, heads_m = self._path(train)
            points = " ".join(f"{a},{b}" for a, b in zip(self._x(heads_m), y(times_s), strict=True))
            yield f'<polyline stroke="{colour}" stroke-width="1.5" points="{points}"/>'

    def _path(self, train: int) -> tuple[Floats, Floats]:
        """Of the head."""
        heads_m = self._headway.platoon.heads_m[:, train]
        until_s = max(box.free_s for box in self._boxes if box.train == train)
        times_s = np.flatnonzero(((heads_m >= self._edges_m[0]) & (heads_m <= self._edges_m[-1]))[: until_s + 1])
        times_s = np.union1d(times_s[:: len(times_s) // _MOST_POINTS + 1], times_s[-1:])
        return times_s.astype(float), heads_m[times_s]


def blocking_svg(title: str, names: PlaceNames, headways: Mapping[Signalling, Headway]) -> str:
    panels = {mode: _Panel(headway) for mode, headway in headways.items()}
    minutes = round_ticks(0, max(panel.span_s for panel in panels.values()) / 60, 12)
    parts = [
        f'<text x="{_LEFT}" y="26" style="font-size: 17px">{escape(title)}</text>',
        f'<text x="{_LEFT}" y="46">{_NOTE}</text>',
    ]
    for minute, at in zip(minutes, (_TOP + _HEIGHT * minutes / minutes[-1]).round(1), strict=True):
        parts.append(f'<text x="{_LEFT - 8}" y="{at + 4}" text-anchor="end">{minute:g}{" min" * (not minute)}</text>')
    for index, (mode, panel) in enumerate(panels.items()):
        left = _LEFT + index * (_WIDTH + _BETWEEN)
        parts += [f'<g id="{mode}" transform="translate({left} 0)">', *panel.draw(mode, names, minutes), "</g>"]
    return svg_page(_LEFT + len(panels) * (_WIDTH + _BETWEEN) + 50, _TOP + _HEIGHT + 30, _STYLE, parts)
