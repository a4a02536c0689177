"""No engine is needed: the containers' commands run as processes, against real servers."""

import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from railtwin.messages.catalogue import SERVICES
from servers import ROOT, Onlooker, program, running, summary_in, wait_for

DOCKERFILE = (ROOT / "deploy" / "Dockerfile").read_text()


@pytest.fixture(scope="module")
def compose(tmp_path_factory):
    """The file as Compose itself reads it, with every setting at its default."""
    (no_settings := tmp_path_factory.mktemp("compose") / ".env").touch()
    command = [program("docker-compose"), "--env-file", no_settings, "-f", ROOT / "docker-compose.yml", "config"]
    return yaml.safe_load(
        subprocess.run(command, capture_output=True, check=True, env={"PATH": os.environ["PATH"]}).stdout
    )


def test_containers_are_pinned_checked_restarted_and_confined(compose):
    assert set(compose["services"]) == {"clock", *SERVICES, "mosquitto", "influxdb", "grafana"}
    for service in compose["services"].values():
        image = service.get("image") or service["build"]["args"]["BASE_IMAGE"]
        user = service.get("user") or re.search(r"^USER (\w+)", DOCKERFILE, re.M)[1]
        assert re.search(r":\d+\.\d+\.\d+", image)
        assert user not in ("root", "0")
        assert service["healthcheck"]["test"][0] == "CMD"
        assert service["restart"] == "unless-stopped"
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        for source, _, mode in (volume.rsplit(":", 2) for volume in service["volumes"]):
            assert source in compose["volumes"] or (Path(source).exists() and mode == "ro")


def test_recorder_and_grafana_are_set_up_for_the_bucket_that_influxdb_creates(compose):
    influxdb, recorder, grafana = (
        compose["services"][name]["environment"] for name in ("influxdb", "recorder", "grafana")
    )
    source = yaml.safe_load((ROOT / "deploy/grafana/datasources/influxdb.yaml").read_text())["datasources"][0]
    assert (
        influxdb["DOCKER_INFLUXDB_INIT_BUCKET"] == recorder["RAILTWIN_INFLUX_DATABASE"] == source["jsonData"]["dbName"]
    )
    assert (
        influxdb["DOCKER_INFLUXDB_INIT_ADMIN_TOKEN"]
        == recorder["RAILTWIN_INFLUX_TOKEN"]
        == grafana["RAILTWIN_INFLUX_TOKEN"]
    )
    assert source["url"] == recorder["RAILTWIN_INFLUX_URL"]


def test_each_containers_command_and_environment_make_a_live_twin(compose, tmp_path, broker_port, influx):
    outside = {
        "mqtt://mosquitto:1883": f"mqtt://127.0.0.1:{broker_port}",
        "http://influxdb:8086": influx.url,
        "/data/run": str(tmp_path / "run"),
    }
    image = dict(pair.split("=") for pair in shlex.split(re.search(r"^ENV (.*)", DOCKERFILE, re.M)[1]))
    host = {key: value for key, value in os.environ.items() if key in ("HOME", "XDG_CACHE_HOME", "RAILTWIN_CACHE")}
    del image["RAILTWIN_CACHE"]
    with ExitStack() as stack, Onlooker(broker_port) as onlooker:
        processes, checks = [], []
        for name, service in compose["services"].items():
            if "build" in service:
                env = host | image | {key: outside.get(value, value) for key, value in service["environment"].items()}
                env["RAILTWIN_HEALTH_FILE"] = str(tmp_path / name / Path(image["RAILTWIN_HEALTH_FILE"]).name)
                env["PATH"] = str(Path(sys.executable).parent)
                (tmp_path / name).mkdir()
                checks.append(lambda test=service["healthcheck"]["test"][1:], env=env: subprocess.call(test, env=env))
                assert checks[-1]() == 1
                command = [outside.get(word, word) for word in service["command"]]
                processes.append(stack.enter_context(running(command, env=env, cwd=tmp_path / name)))
        wait_for(onlooker.sees_motion)
        assert [check() for check in checks] == [0] * 8
        wait_for(lambda: influx.query("railtwin", "SELECT speed_ms FROM train WHERE speed_ms > 1"))
        for process in sorted(processes, key=lambda process: "clock" not in process.args):
            process.terminate()
        assert [process.wait(60) for process in processes] == [0] * 8
    assert summary_in(tmp_path / "run" / "partial")["scenario"] == "Northern Iran"
