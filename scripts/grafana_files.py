"""Writes the dashboards and alert rules in deploy/grafana, from railtwin_twin.grafana."""

import json
from pathlib import Path

from railtwin_twin.grafana.alerts import alert_rules
from railtwin_twin.grafana.dashboards import dashboards

FOLDER = Path(__file__).parents[1] / "deploy" / "grafana"

if __name__ == "__main__":
    files = {f"dashboards/{name}.json": dashboard for name, dashboard in dashboards().items()}
    for name, content in (files | {"alerting/rules.json": alert_rules()}).items():
        (FOLDER / name).write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", "utf-8")
