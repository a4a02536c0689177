"""Line plots as SVG, stacked over one horizontal axis."""

import math
import re
import zlib
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from railtwin.arrays import Floats

_LEFT, _WIDTH, _RIGHT, _TOP, _BETWEEN = 64, 900, 40, 64, 44
_COLOURS = ("#1f5fa8", "#b5432e")
"""From the last series, which is drawn on top."""
_STYLE = "text { font: 12px sans-serif; fill: #444 } path { stroke: #000; stroke-opacity: .1 } polyline { fill: none }"


class Panel(NamedTuple):
    unit: str
    series: dict[str, Floats]
    height: int


def round_ticks(low: float, high: float, most: int) -> Floats:
    """Round values that take in the range."""
    span = high - low if high - low > 1e-6 else 1.0
    power = 10 ** math.floor(math.log10(span / most))
    step = next(power * factor for factor in (1, 2, 5, 10) if span / (power * factor) <= most)
    first = math.floor(low / step + 1e-9)
    return np.asarray(step * np.arange(first, max(math.ceil(high / step - 1e-9), first + 1) + 1.0))


def svg_page(width: float, height: float, style: str, parts: Sequence[str]) -> str:
    """On a page, an SVG's style sheet applies to all the others too, so each rule is confined to its own kind."""
    scope = f"railtwin-{zlib.crc32(style.encode()):08x}"
    style = " ".join(
        f"{', '.join(f'.{scope} {selector.strip()}' for selector in selectors.split(','))} {body}"
        for selectors, body in re.findall(r"([^{}]+)(\{[^{}]*\})", style)
    )
    size = f'width="{width:.0f}" height="{height:.0f}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" class="{scope}" {size} viewBox="0 0 {width:.0f} {height:.0f}">'
    return "\n".join([f'{head}<style>{style}</style><rect {size} fill="#fff"/>', *parts, "</svg>\n"])


def panels_svg(title: str, unit: str, along: Floats, panels: Sequence[Panel]) -> str:
    def x(values: Floats) -> Floats:
        return np.interp(values, along[[0, -1]], [_LEFT, _LEFT + _WIDTH]).round(1)

    marks = round_ticks(along[0], along[-1], 12)
    marks = marks[(marks >= along[0]) & (marks <= along[-1] + 1e-9)]
    parts, top = [f'<text x="{_LEFT}" y="26" style="font-size: 17px">{escape(title)}</text>'], _TOP
    for panel in panels:
        values, bottom = np.concatenate(list(panel.series.values())), top + panel.height
        levels = round_ticks(values.min(), values.max(), panel.height // 30)
        for level, y in zip(levels, np.linspace(bottom, top, len(levels)).round(1), strict=True):
            parts.append(
                f'<path d="M{_LEFT} {y}h{_WIDTH}"/><text x="{_LEFT - 8}" y="{y + 4}" text-anchor="end">{level:g}</text>'
            )
        parts += [f'<path d="M{at} {top}V{bottom}"/>' for at in x(marks)]
        legend = ""
        for (name, series), colour in zip(panel.series.items(), _COLOURS[: len(panel.series)][::-1], strict=True):
            points = zip(x(along), np.interp(series, levels[[0, -1]], [bottom, top]).round(1), strict=True)
            parts.append(
                f'<polyline stroke="{colour}" stroke-width="1.5" points="{" ".join(f"{a},{b}" for a, b in points)}"/>'
            )
            legend += f'<tspan dx="14" fill="{colour}">{escape(name)}</tspan>'
        parts.append(f'<text x="{_LEFT}" y="{top - 9}">{escape(panel.unit)}{legend}</text>')
        top = bottom + _BETWEEN
    for mark, at in zip(marks, x(marks), strict=True):
        label = f"{mark:g} {unit}" if mark == marks[-1] else f"{mark:g}"
        parts.append(f'<text x="{at}" y="{top - _BETWEEN + 20}" text-anchor="middle">{label}</text>')
    return svg_page(_LEFT + _WIDTH + _RIGHT, top, _STYLE, parts)
