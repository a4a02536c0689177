"""The kinds of panel that the dashboards use, as Grafana's JSON. Every query is InfluxQL."""

from collections.abc import Mapping
from typing import Any, NamedTuple

Json = dict[str, Any]

GRID_COLUMNS = 24


class Panel(NamedTuple):
    width: int
    height: int
    query: str
    body: Json
    alias: str = ""

    def placed(self, number: int, x: int, y: int, source: Json) -> Json:
        shape = "table" if self.body["type"] == "table" else "time_series"
        return self.body | {
            "id": number,
            "datasource": source,
            "gridPos": {"x": x, "y": y, "w": self.width, "h": self.height},
            "targets": [target(self.query, source, shape) | {"alias": self.alias}],
        }


def target(query: str, source: Json, shape: str = "time_series") -> Json:
    return {"refId": "A", "datasource": source, "rawQuery": True, "query": query, "resultFormat": shape}


def _body(kind: str, title: str, about: str, defaults: Json, options: Json, overrides: list[Json]) -> Json:
    config = {"defaults": defaults, "overrides": overrides}
    return {"type": kind, "title": title, "description": about, "fieldConfig": config, "options": options}


def stat(title: str, about: str, query: str, unit: str, width: int, decimals: int = 0, red_from: float = 0) -> Panel:
    """One figure. It shows `red_from` and above in red, and 0 if nothing has been counted."""
    steps = [{"color": "text", "value": None}, *[{"color": "red", "value": red_from}] * bool(red_from)]
    defaults = {"unit": unit, "decimals": decimals, "thresholds": {"mode": "absolute", "steps": steps}}
    options = {"reduceOptions": {"calcs": ["lastNotNull"]}, "graphMode": "none", "colorMode": "value"}
    empty = {"noValue": "0" if query.startswith("SELECT count(") else "–"}
    return Panel(width, 4, query, _body("stat", title, about, defaults | empty, options, []))


def graph(title: str, about: str, query: str, unit: str, alias: str, width: int = 12, style: str = "line") -> Panel:
    """Over time, drawn as a `line`, `points` or `bars`."""
    defaults = {"unit": unit, "color": {"mode": "palette-classic"}, "custom": {"drawStyle": style, "spanNulls": True}}
    legend = {"showLegend": True, "displayMode": "list", "placement": "bottom", "calcs": []}
    options = {"legend": legend, "tooltip": {"mode": "single", "sort": "none"}}
    return Panel(width, 9, query, _body("timeseries", title, about, defaults, options, []), alias)


def table(title: str, about: str, query: str, units: Mapping[str, str], width: int = 12, rising: bool = False) -> Panel:
    """Sorted by the first column of `units`; without any, it is a log and keeps its times."""
    overrides = [
        {"matcher": {"id": "byName", "options": column}, "properties": [{"id": "unit", "value": unit}]}
        for column, unit in units.items()
    ]
    options = {"showHeader": True, "sortBy": [{"displayName": next(iter(units), "Time"), "desc": not rising}]}
    body = _body("table", title, about, {"decimals": 1}, options, overrides)
    hidden = [{"id": "organize", "options": {"excludeByName": {"Time": True}}}] if units else []
    return Panel(width, 9, query, body | {"transformations": hidden})
