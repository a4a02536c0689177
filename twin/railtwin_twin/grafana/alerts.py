"""The alert rules, as a file for Grafana's provisioning."""

from railtwin_twin.grafana.dashboards import FOLDER, PROVISIONED_SOURCE, data_source
from railtwin_twin.grafana.panels import Json, target

_LARGE_DELAY_S = 900
_SILENT_S = 30
_LOOK_BACK_S = 60


def alert_rules() -> Json:
    delay = {
        "uid": "railtwin-large-delay",
        "title": "Large delay",
        "data": _above("train", "delay_s", "train", _LARGE_DELAY_S),
        "noDataState": "OK",
        "annotations": {"summary": f"Train {{{{ $labels.train }}}} is more than {_LARGE_DELAY_S // 60} minutes late"},
        "labels": {"severity": "warning"},
    }
    silence = {
        "uid": "railtwin-silent-service",
        "title": "Silent service",
        "data": _above("health", "silent_s", "service", _SILENT_S),
        "noDataState": "NoData",  # the recorder is silent itself, and this too notifies
        "annotations": {"summary": f"Nothing from {{{{ $labels.service }}}} for {_SILENT_S} s"},
        "labels": {"severity": "critical"},
    }
    rules = [rule | {"condition": "C", "for": "0s", "execErrState": "Error"} for rule in (delay, silence)]
    return {
        "apiVersion": 1,
        "groups": [{"orgId": 1, "name": "railtwin", "folder": FOLDER, "interval": "10s", "rules": rules}],
    }


def _above(measurement: str, field: str, tag: str, limit: float) -> list[Json]:
    """One alert for each value of the tag whose latest figure is above the limit."""
    query = f'SELECT last("{field}") FROM "{measurement}" WHERE $timeFilter GROUP BY "run", "{tag}"'
    expression = {"datasource": {"type": "__expr__", "uid": "__expr__"}}
    condition = {"evaluator": {"type": "gt", "params": [limit]}}
    models: list[Json] = [
        target(query, data_source(PROVISIONED_SOURCE)),
        expression | {"refId": "B", "type": "reduce", "expression": "A", "reducer": "last"},
        expression | {"refId": "C", "type": "threshold", "expression": "B", "conditions": [condition]},
    ]
    return [
        {
            "refId": model["refId"],
            "datasourceUid": model["datasource"]["uid"],
            "relativeTimeRange": {"from": _LOOK_BACK_S, "to": 0},
            "model": model,
        }
        for model in models
    ]
