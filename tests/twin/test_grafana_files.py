"""Grafana itself is not run: its files are held against its types, and `push` against a stand-in for its API."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import jsonschema
import pytest
import yaml
from grafana_foundation_sdk.models import alerting, dashboard, expr, stat, table, timeseries

from grafana_schema import faults
from railtwin.errors import InputError, JobError
from railtwin_twin.grafana.alerts import alert_rules
from railtwin_twin.grafana.dashboards import dashboards
from railtwin_twin.grafana.push import push_dashboards
from servers import ROOT, free_port, railtwin

FOLDER = ROOT / "deploy" / "grafana"
DASHBOARDS = {path.stem: json.loads(path.read_text("utf-8")) for path in FOLDER.glob("dashboards/*.json")}
RULES = json.loads((FOLDER / "alerting/rules.json").read_text("utf-8"))
PLUGINS = {"stat": stat, "table": table, "timeseries": timeseries}
INFLUXDB_ANNOTATION = ("query", "titleColumn", "textColumn", "refId", "fromAnnotations", "rawQuery")
TEXT, YES_OR_NO = {"type": "string"}, {"type": "boolean"}


def only(required, **optional):
    return {
        "type": "object",
        "required": list(required),
        "properties": required | optional,
        "additionalProperties": False,
    }


def provisioning(key, item):
    """The SDK has no types for these files, so their keys are taken from Grafana's page on provisioning."""
    return only({"apiVersion": {"const": 1}, key: {"type": "array", "minItems": 1, "items": item}})


def test_the_files_are_up_to_date():
    assert (dashboards(), alert_rules()) == (DASHBOARDS, RULES), "run scripts/grafana_files.py"


@pytest.mark.parametrize("name", sorted(DASHBOARDS))
def test_a_dashboard_has_grafanas_types_and_its_panels_do_not_overlap(name):
    found = faults(DASHBOARDS[name], dashboard.Dashboard, beside=INFLUXDB_ANNOTATION)
    cells = []
    for panel in DASHBOARDS[name]["panels"]:
        plugin, grid = PLUGINS[panel["type"]], panel["gridPos"]
        found += faults(panel["options"], plugin.Options, panel["title"])
        if custom := panel["fieldConfig"]["defaults"].get("custom"):
            found += faults(custom, plugin.FieldConfig, panel["title"])
        cells += [(grid["x"] + x, grid["y"] + y) for x in range(grid["w"]) for y in range(grid["h"])]
    assert found == []
    assert len(cells) == len(set(cells))
    assert max(x for x, _ in cells) == 23


@pytest.mark.parametrize(
    "wrong", [{"titel": "x"}, {"graphTooltip": 7}, {"panels": [{"type": "stat", "gridPos": {"x": "0"}}]}]
)
def test_the_check_finds_a_wrong_key_value_or_type(wrong):
    assert len(faults(wrong, dashboard.Dashboard)) == 1


def test_alert_rules_have_grafanas_types():
    interval = {"type": "string", "pattern": r"^\d*0s$"}
    group = only({"name": TEXT, "folder": TEXT, "interval": interval, "rules": {}}, orgId={"type": "integer"})
    jsonschema.validate(RULES, provisioning("groups", group))
    for rule in RULES["groups"][0]["rules"]:
        query, reduction, threshold = (step["model"] for step in rule["data"])
        assert rule.keys() >= {"uid", "title", "condition", "data", "for"}
        assert faults(rule, alerting.Rule) + faults(reduction, expr.TypeReduce) == []
        assert faults(threshold, expr.TypeThreshold) == []
        assert [reduction["expression"], threshold["expression"], rule["condition"]] == [
            step["refId"] for step in (query, reduction, threshold)
        ]


def test_the_data_source_and_the_provider_have_the_documented_keys_and_are_those_in_use():
    sources, providers = (
        yaml.safe_load((FOLDER / name).read_text())
        for name in ("datasources/influxdb.yaml", "dashboards/provider.yaml")
    )
    source = only(
        {"name": TEXT, "type": {"const": "influxdb"}, "access": {"const": "proxy"}},
        uid=TEXT,
        url=TEXT,
        isDefault=YES_OR_NO,
        jsonData=only({"dbName": TEXT}, httpMode={"enum": ["GET", "POST"]}, httpHeaderName1=TEXT),
        secureJsonData=only({}, httpHeaderValue1=TEXT),
    )
    jsonschema.validate(sources, provisioning("datasources", source))
    provider = only({"name": TEXT, "options": only({"path": TEXT})}, folder=TEXT, type={"const": "file"})
    jsonschema.validate(providers, provisioning("providers", provider))
    used = {panel["datasource"]["uid"] for board in DASHBOARDS.values() for panel in board["panels"]}
    used |= {rule["data"][0]["datasourceUid"] for rule in RULES["groups"][0]["rules"]}
    assert used == {sources["datasources"][0]["uid"]}


class Api(BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer({"/sub/api/datasources": self.server.sources, "/sub/api/folders": self.server.folders})

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.path == "/sub/api/folders":
            self.server.folders.append(body := body | {"uid": f"f{len(self.server.folders)}"})
        else:
            self.server.pushed.append(body)
        self.answer({"/sub/api/folders": body, "/sub/api/dashboards/db": {"status": "success"}})

    def answer(self, routes):
        known = self.headers["Authorization"] in ("Bearer good", "Basic bWU6YUBi")  # me:a@b
        status = 401 if not known else 200 if self.path in routes else 404
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(routes[self.path] if status == 200 else {"message": "No"}).encode())

    def log_message(self, *_):
        pass


def influx_source(name, **data):
    return {"uid": f"uid-{name}", "name": name, "type": "influxdb", "jsonData": data}


@pytest.fixture
def grafana():
    with HTTPServer(("127.0.0.1", 0), Api) as server:
        server.url = f"http://127.0.0.1:{server.server_port}/sub"
        server.sources = [influx_source("flux", version="Flux"), influx_source("depot")]
        server.folders, server.pushed = [], []
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def test_push_installs_every_dashboard_on_the_data_source_that_is_there(grafana):
    result = railtwin("grafana", "push", grafana.url, "--json", RAILTWIN_GRAFANA_TOKEN="good")
    assert f"{grafana.url}/d/railtwin-energy" in json.loads(result.stdout)["dashboards"]
    push_dashboards(grafana.url.replace("//", "//me:a%40b@") + "/", None, None)
    once = [{"dashboard": board, "folderUid": "f0", "overwrite": True} for board in dashboards("uid-depot").values()]
    assert grafana.pushed == once * 2
    assert '"uid": "railtwin"' not in json.dumps(once)


def test_push_says_what_stands_in_its_way(grafana):
    with pytest.raises(JobError, match="answered 401 No; give a token") as refusal:
        push_dashboards(grafana.url.replace("//", "//me:hush@"), None, None)
    assert "hush" not in str(refusal.value)
    with pytest.raises(JobError, match="Connection refused"):
        push_dashboards(f"http://127.0.0.1:{free_port()}", "good", None)
    with pytest.raises(InputError, match="should look like http"):
        push_dashboards(grafana.url.removeprefix("http://"), "good", None)
    grafana.sources.append(influx_source("yard"))
    with pytest.raises(InputError, match="--datasource among: depot, yard"):
        push_dashboards(grafana.url, "good", None)
    grafana.sources = {"not": "Grafana"}
    with pytest.raises(JobError, match="does not answer as Grafana does"):
        push_dashboards(grafana.url, "good", None)
    assert grafana.pushed == []
