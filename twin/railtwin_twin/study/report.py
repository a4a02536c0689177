"""A study as one HTML file: for each measure, every day of every variant, and the differences with their intervals."""

from collections.abc import Iterator

import numpy as np

from railtwin.svg.plots import round_ticks
from railtwin_recorder.markup import Html, tag
from railtwin_twin.study.comparison import Comparison, Days, values_of
from railtwin_twin.study.one_day import MEASURES
from railtwin_twin.study.stops import StationPunctuality
from railtwin_twin.study.variants import BASE

_WIDTH, _SIDE, _ROW = 360, 26, 30
_STYLE = """
body { max-width: 1380px; margin: 0 auto; padding: 24px 16px; font: 15px/1.45 system-ui, sans-serif; color: #18222d }
h2 { margin: 32px 0 4px; font-size: 18px } p, th, text { color: #5a6775; fill: #5a6775; font-weight: 400 }
div { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
td, th { padding: 0 12px 0 0; text-align: right; white-space: nowrap }
td:first-child, th:first-child { text-align: left; width: 130px }
td:not(:has(svg)) { min-width: 80px } td:nth-child(5) { min-width: 250px }
svg { display: block } text { font-size: 11px; text-anchor: middle }
.grid { stroke: #dde2e8 } .zero { stroke: #18222d } .day { fill: #1f5fa8; fill-opacity: .35 }
.mark { stroke: #b5432e; stroke-width: 2.5; fill: #b5432e } .bad { color: #b3261e }
"""


def figure(value: float | None, sign: str = "") -> str:
    return "" if value is None else f"{value:{sign},.{0 if abs(value) >= 100 else 2}f}"


def interval(row: Comparison) -> str:
    return figure(row.difference, "+") + (
        f" ({figure(row.low, '+')} to {figure(row.high, '+')})" * (row.low is not None)
    )


class _Scale:
    def __init__(self, values: list[float]) -> None:
        self._ticks = round_ticks(min(values), max(values), 4)

    def x(self, value: float) -> str:
        return f"{np.interp(value, self._ticks[[0, -1]], [_SIDE, _WIDTH - _SIDE]):.1f}"

    def strip(self, *marks: Html) -> Html:
        grid = [tag("path", class_="grid", d=f"M{self.x(tick)} 0v{_ROW}") for tick in self._ticks]
        return tag("td", tag("svg", grid, marks, width=str(_WIDTH), height=str(_ROW)))

    def axis(self) -> Html:
        labels = [tag("text", f"{tick:,.10g}", x=self.x(tick), y="13") for tick in self._ticks]
        return tag("td", tag("svg", labels, width=str(_WIDTH), height="18"))


def _rows(rows: list[Comparison], days: Days) -> Iterator[Html]:
    measure, middle = rows[0].measure, str(_ROW // 2)
    levels = _Scale([value for variant in days for value in values_of(days, variant, measure).values()])
    shifts = _Scale([0.0, *(end for row in rows for end in (row.difference, row.low, row.high) if end is not None)])
    yield tag("tr", (tag("th", text) for text in ("variant", "mean", "worst day", "", f"less {BASE}", "")))
    for row in rows:
        values = values_of(days, row.variant, measure).values()
        dots = [tag("circle", class_="day", cx=levels.x(value), cy=middle, r="3.5") for value in values]
        marks = [tag("path", class_="zero", d=f"M{shifts.x(0)} 0v{_ROW}")]
        if row.difference is not None:
            marks.append(tag("circle", class_="mark", cx=shifts.x(row.difference), cy=middle, r="3"))
        if row.low is not None and row.high is not None:
            marks.append(tag("path", class_="mark", d=f"M{shifts.x(row.low)} {middle}H{shifts.x(row.high)}"))
        mean = tag("path", class_="mark", d=f"M{levels.x(row.mean)} 5v{_ROW - 10}")
        cells = (tag("td", text) for text in (row.variant, figure(row.mean), figure(row.worst)))
        yield tag("tr", cells, levels.strip(*dots, mean), tag("td", interval(row)), shifts.strip(*marks))
    yield tag("tr", tag("td", colspan="3"), levels.axis(), tag("td"), shifts.axis())


def _stations(stops: list[StationPunctuality]) -> Iterator[Html]:
    yield tag("tr", (tag("th", text) for text in ("station", "variant", "stops", "on time, %", "mean delay, s")))
    order = list(dict.fromkeys(row.station for row in stops))
    for row in sorted(stops, key=lambda row: order.index(row.station)):
        cells = row.station, row.variant, f"{row.stops:,}", figure(row.punctuality_percent), figure(row.mean_delay_s)
        yield tag("tr", (tag("td", text) for text in cells))


def report_html(
    title: str, days: Days, comparisons: list[Comparison], stops: list[StationPunctuality], faults: list[str]
) -> str:
    note = (
        "A dot is a day, and a bar the mean. Every variant met the same disturbances. On the right are the differences "
        f"from {BASE} on the same day, with their 95 % confidence intervals."
    )
    parts = [tag("h1", title), tag("p", note), *(tag("p", fault, class_="bad") for fault in faults)]
    for measure, heading in MEASURES.items():
        if rows := [row for row in comparisons if row.measure == measure]:
            parts += tag("h2", heading), tag("div", tag("table", _rows(rows, days)))
    if stops:
        parts += tag("h2", "Punctuality at each station"), tag("div", tag("table", _stations(stops)))
    head = Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">')
    page = tag(
        "html", tag("head", head, tag("title", title), tag("style", Html(_STYLE))), tag("body", parts), lang="en"
    )
    return f"<!doctype html>\n{page}\n"
