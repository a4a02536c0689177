"""A script written for a release still finds its commands, options and settings."""

import re
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread
from urllib.parse import parse_qs, urlsplit

import pytest

from invoking import command
from releases import each, every_release
from servers import ROOT, railtwin


@each(lambda release: release.read("options.json"))
def test_a_command_keeps_its_options_their_choices_and_their_settings(release, case):
    text = command(*case.split(), "--help")
    assert f" {case} [OPTIONS]" in text
    assert set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.MULTILINE)) >= set(release.read("options.json")[case])
    choices = {word for group in re.findall(r"\w+(?:\|\w+)+", text) for word in group.split("|")}
    assert choices >= set(release.read("choices.json").get(case, ()))
    assert set(re.findall(r"RAILTWIN_\w+", text)) >= set(release.read("settings.json")["options"].get(case, ()))


@every_release
def test_compose_keeps_its_settings(release):
    read = re.findall(r"\$\{(\w+)", (ROOT / "docker-compose.yml").read_text("utf-8"))
    assert set(read) >= set(release.read("settings.json")["compose"])


@every_release
def test_the_cache_is_where_its_setting_says(release, tmp_path, monkeypatch):
    arguments = "run", release.folder / "starter.yaml", "--without=planner", "--out", tmp_path
    command(*arguments)  # kernels keep the cache that they were given on import, and so are not compiled again
    monkeypatch.setenv("RAILTWIN_CACHE", str(tmp_path / "cache"))
    command(*arguments)
    assert any(path.is_file() for path in (tmp_path / "cache").rglob("*"))


def test_health_reads_the_file_that_its_setting_names(tmp_path):
    (tmp_path / "alive").touch()
    assert [railtwin("health", RAILTWIN_HEALTH_FILE=tmp_path / name).returncode for name in ("alive", "absent")] == [
        0,
        1,
    ]


@every_release
@pytest.mark.parametrize(
    ("scheme", "name", "value", "said"),
    [
        ("mqtt", "RAILTWIN_SECRETS", "absent", "RAILTWIN_SECRETS"),
        ("mqtts", "RAILTWIN_CA_FILE", "absent", "RAILTWIN_CA_FILE"),
        ("mqtt", "RAILTWIN_EXTERNAL", "atc:T1,atc:T99", "T99"),
    ],
)
def test_a_service_reads_its_settings_and_refuses_a_wrong_one(release, broker_port, scheme, name, value, said):
    options = "--scenario", release.folder / "recorded.yaml", "--broker", f"{scheme}://127.0.0.1:{broker_port}"
    result = railtwin("service", "clock", *options, **{name: value})
    assert (result.returncode, said in result.stderr) == (2, True), result.stderr


@every_release
def test_telemetry_goes_where_its_settings_say(release, tmp_path, monkeypatch):
    writes = set()

    class Database(BaseHTTPRequestHandler):
        """Notes how it is addressed, which a real one does not tell."""

        def do_POST(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if (url := urlsplit(self.path)).path == "/write":
                writes.add((*parse_qs(url.query)["db"], self.headers["Authorization"], (tmp_path / "spool").is_dir()))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Database) as server:
        settings = {
            "RAILTWIN_INFLUX_URL": f"http://127.0.0.1:{server.server_port}",
            "RAILTWIN_INFLUX_DATABASE": "depot",
            "RAILTWIN_INFLUX_TOKEN": "sesame",
            "RAILTWIN_SPOOL": str(tmp_path / "spool"),
        }
        for name, value in settings.items():
            monkeypatch.setenv(name, value)
        Thread(target=server.serve_forever, daemon=True).start()
        try:
            command("run", release.folder / "recorded.yaml", "--without=planner", "--out", tmp_path)
        finally:
            server.shutdown()
    assert writes == {("depot", "Token sesame", True)}


@every_release
def test_no_other_setting_is_left_untried(release):
    tried = re.findall(r"RAILTWIN_\w+", Path(__file__).read_text("utf-8"))
    assert set(tried) >= set(release.read("settings.json")["environment"])
