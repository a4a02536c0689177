"""A run at full speed is stamped on its scenario's date, unless InfluxDB would not keep it there."""

import datetime
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from zoneinfo import ZoneInfo

import pytest
import urllib3

from railtwin_recorder.influx import InfluxSettings, InfluxWriter
from railtwin_recorder.retention import days_to_move, retention_s
from railway import fleet_of, line, save, scenario, train
from servers import railtwin, summary_in

TEHRAN = ZoneInfo("Asia/Tehran")
DAY_S = 86_400


def today():
    return datetime.datetime.now(TEHRAN).date()


def dated(days_ago):
    return scenario(line("AB"), train("1", "AB"), date=str(today() - datetime.timedelta(days_ago)))


def test_a_run_dated_before_the_retention_arrives_whole_on_today_and_says_so(influx, tmp_path):
    influx.query("", "CREATE DATABASE week WITH DURATION 7d")
    began, settings = today(), {"RAILTWIN_INFLUX_URL": influx.url, "RAILTWIN_INFLUX_DATABASE": "week"}
    result = railtwin("run", save(dated(400), tmp_path), "--out", tmp_path, "--without", "timetabler", **settings)
    assert summary_in(tmp_path)["points_lost"] == 0
    departure, _ = influx.query("week", "SELECT * FROM event")
    stamp = datetime.datetime.fromtimestamp(departure["time"] / 1e9, TEHRAN)
    assert (began <= stamp.date() <= today(), f"{stamp:%H:%M}") == (True, "06:00")
    assert f"keeps points for 7 days, so this run is stamped on {stamp.date()}" in result.stderr


@pytest.mark.parametrize(
    ("duration", "days_ago", "moved"),
    [(None, 400, False), ("INF", 400, False), ("90d", 80, False), ("7d", 2, False), ("7d", -9, False), ("7d", 6, True)],
)
def test_a_date_is_kept_if_its_points_would_last_and_the_database_is_left_as_it_is(influx, duration, days_ago, moved):
    database = f"for {duration} at {days_ago}"
    if duration:
        influx.query("", f'CREATE DATABASE "{database}" WITH DURATION {duration}')
    before, day = influx.query(database, "SHOW RETENTION POLICIES"), fleet_of(dated(days_ago)).scenario
    writer = InfluxWriter(InfluxSettings(influx.url, database))
    zero_ns = writer.stamp(day, 0, None)(0)
    writer.write([f"probe value=1.0 {zero_ns}"])
    assert writer.close() == (0, 0)
    assert (zero_ns != day.zero_s * 10**9) == moved
    after = influx.query(database, "SHOW RETENTION POLICIES")
    assert after == before if duration else [policy["duration"] for policy in after] == ["0s"]


@pytest.mark.parametrize("kept_s", [3600, DAY_S, 2 * DAY_S, 7 * DAY_S])
def test_a_moved_run_lasts_half_the_retention_or_three_days(kept_s):
    for age_s in range(0, 10 * DAY_S, 5000):
        left_s = kept_s - age_s + days_to_move(-age_s, 0, kept_s) * DAY_S
        assert left_s >= min(kept_s / 2, 3 * DAY_S)


@pytest.mark.parametrize(
    ("answer", "kept_s"),
    [
        ({"buckets": [{"retentionRules": [{"type": "expire", "everySeconds": 604800}]}]}, 7 * DAY_S),
        ({"buckets": [{"retentionRules": [{"type": "expire", "everySeconds": 0}]}]}, float("inf")),
        ({"buckets": [{"retentionRules": []}]}, float("inf")),
        ({"code": "unauthorized"}, float("inf")),
    ],
)
def test_a_stand_in_for_influxdb_2_is_asked_for_its_bucket(answer, kept_s):
    class Api(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("X-Influxdb-Version", "v2.7.11")
            self.end_headers()
            self.wfile.write(json.dumps(answer if self.path == "/api/v2/buckets?name=depot" else {}).encode())

    with HTTPServer(("127.0.0.1", 0), Api) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            assert retention_s(urllib3.PoolManager(), f"http://127.0.0.1:{server.server_port}", "depot") == kept_s
        finally:
            server.shutdown()
