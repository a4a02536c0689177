import gzip
import json
import subprocess

import pytest

from live_twin import console_url
from railway import line, save, scenario, train
from servers import RAILTWIN, Onlooker, mosquitto, railtwin, running, summary_in, wait_for

DATA = scenario(
    line("ABC", length_km=2, tracks=1),
    train("1", "ABC"),
    train("2", "CBA"),
    disturbances=[{"train": "1", "at": "A", "hold_min": 3}],
)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded")
    path, log = save(DATA, folder), folder / "run.jsonl.gz"
    with mosquitto(folder) as port:
        result = railtwin("run", path, "--out", folder, "--broker", f"mqtt://127.0.0.1:{port}", "--record", log)
    assert result.returncode == 0, result.stderr
    return path, log


@pytest.mark.parametrize("service", ["atc", "dispatcher", "train", "wayside"])
def test_a_service_fed_its_recording_says_the_same(recorded, service):
    path, log = recorded
    result = railtwin("replay", log, "--scenario", path, "--service", service, "--json")
    assert (result.returncode, result.stderr) == (0, "")
    assert json.loads(result.stdout)["same"] > 5


def test_a_service_that_has_changed_is_found_out(recorded, tmp_path):
    heavier = DATA | {"stock": {"coach": DATA["stock"]["coach"] | {"mass_t": 460}}}
    result = railtwin("replay", recorded[1], "--scenario", save(heavier, tmp_path), "--service", "train")
    assert (result.returncode, result.stdout[:31]) == (1, "05:59:56 position: force_n was ")
    assert "was not made with" in result.stderr


def test_the_recorder_makes_a_runs_files_again(recorded, tmp_path):
    path, log = recorded
    assert railtwin("replay", log, "--scenario", path, "--service", "recorder", "--out", tmp_path).returncode == 0
    assert summary_in(tmp_path) | {"wall_s": 0} == summary_in(log.parent) | {"wall_s": 0}


def test_a_recording_plays_to_the_console(recorded, tmp_path, broker_port):
    path, log = recorded
    command = [*RAILTWIN, "replay", log, "--scenario", path, "--speed=5", f"--broker=mqtt://127.0.0.1:{broker_port}"]
    with (
        (tmp_path / "output").open("w") as output,
        Onlooker(broker_port, "railtwin/replay/#") as onlooker,
        running(command, stderr=output, stdout=subprocess.DEVNULL) as process,
    ):
        assert console_url(tmp_path / "output").startswith("http://127.0.0.1:")
        wait_for(lambda: onlooker.last("run").get("state") == "finished")
        assert sum(len(batch["train"]) for batch in onlooker.heard("position")) == summary_in(log.parent)["train_steps"]
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("spoil", "status", "said"),
    [
        (lambda lines: lines[1:], 2, "log:1: this is not a log"),
        (lambda lines: [b'{"railtwin_log": 2}\n'], 2, "reads logs of format 1, not 2"),
        (lambda lines: [*lines[:5], b"{]\n", *lines[5:]], 2, "log:6: a line needs"),
        (lambda lines: lines[:1], 2, "holds no run"),
        (lambda lines: [*lines[:-1], lines[-1][:20]], 0, "was cut short"),
    ],
)
def test_a_damaged_log_is_read_as_far_as_it_is_sound_or_refused(recorded, tmp_path, spoil, status, said):
    (tmp_path / "log").write_bytes(b"".join(spoil(gzip.decompress(recorded[1].read_bytes()).splitlines(True))))
    result = railtwin("replay", tmp_path / "log", "--scenario", recorded[0], "--service", "monitor")
    assert (result.returncode, said in result.stderr) == (status, True), result.stderr


def test_a_recording_is_never_overwritten(recorded, broker_port):
    result = railtwin("record", recorded[1], "--broker", f"mqtt://127.0.0.1:{broker_port}")
    assert (result.returncode, "never overwritten" in result.stderr) == (2, True)
