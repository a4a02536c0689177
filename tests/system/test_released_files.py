"""What was stored with a release still opens whole, and a run's files keep their keys and columns."""

import csv
import json
import subprocess

import pytest
import yaml

from invoking import command
from releases import each, every_release
from schema_changes import narrowings
from servers import RAILTWIN, Onlooker, railtwin, running, summary_in, wait_for


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def as_released(now, then):
    """`now`, without the keys that have been added since `then`."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: as_released(value, then[key]) for key, value in now.items() if key in then}
    if isinstance(now, list) and isinstance(then, list) and then:
        return [as_released(item, then[0]) for item in now]
    return now


def types(record):
    return {key: type(value) for key, value in record.items()}


def bundled(release):
    return sorted(path.stem for path in (release.folder / "scenarios").glob("*.yaml"))


@every_release
def test_the_scenario_format_allows_all_that_it_did(release):
    assert narrowings(release.read("scenario.schema.json"), command("schema")) == []


@each(bundled)
def test_a_bundled_scenario_keeps_its_name(release, case):
    assert command("check", case, "--json")["problems"] == []


@every_release
def test_the_starter_runs(release, tmp_path):
    summary = command("run", release.folder / "starter.yaml", "--out", tmp_path, "--json")
    assert (summary["trains"], summary["arrived"], summary["safety_violations"]) == (2, 2, 0)


@each(bundled)
def test_a_scenario_loads_whole_and_its_first_trains_arrive(release, case, tmp_path):
    path = release.folder / "scenarios" / f"{case}.yaml"
    content = yaml.load(path.read_text("utf-8"), yaml.BaseLoader)  # as text, since YAML would take 06:00 for a number
    counts = {part: len(content[part]) for part in ("stations", "sections", "trains")}
    assert as_released(command("check", path, "--json"), counts) == counts
    # A whole day takes too long.
    few = content | {"trains": content["trains"][:3], "connections": [], "disturbances": []}
    (tmp_path / "few.yaml").write_text(yaml.safe_dump(few, allow_unicode=True), "utf-8")
    without = (f"--without={name}" for name in ("timetabler", "dispatcher", "planner"))
    summary = command("run", tmp_path / "few.yaml", "--out", tmp_path, "--json", *without)
    assert (summary["arrived"], summary["safety_violations"]) == (3, 0)


@every_release
def test_a_log_gives_its_run_files_again(release, tmp_path):
    log, scenario = release.folder / "recorded.jsonl.gz", release.folder / "recorded.yaml"
    result = railtwin("replay", log, "--scenario", scenario, "--service", "recorder", "--out", tmp_path)
    assert (result.returncode, "note:" in result.stderr) == (0, False), result.stderr
    summary, events = release.read("recorded-summary.json"), table(release.folder / "recorded-events.csv")
    assert as_released(summary_in(tmp_path), summary) | {"wall_s": 0} == summary | {"wall_s": 0}
    assert as_released(table(tmp_path / "events.csv"), events) == events


@every_release
def test_a_log_plays_whole_to_a_broker(release, broker_port):
    log, scenario = release.folder / "recorded.jsonl.gz", release.folder / "recorded.yaml"
    options = "--scenario", scenario, "--speed=10", f"--broker=mqtt://127.0.0.1:{broker_port}"
    recorded = sorted((f"railtwin/replay/{topic}", json.dumps(payload)) for topic, payload in release.log())
    topics = [(topic, 1) for topic in {topic for topic, _ in recorded}]
    with (
        Onlooker(broker_port, topics) as onlooker,
        running([*RAILTWIN, "replay", log, *options], stdout=subprocess.DEVNULL) as process,
    ):
        wait_for(lambda: len(onlooker.packets()) >= len(recorded) or process.poll() is not None)
        played = sorted((packet.topic, json.dumps(json.loads(packet.payload))) for packet in onlooker.packets())
    assert (process.returncode, len(played), played == recorded) == (0, len(recorded), True)


@pytest.fixture(scope="module")
def out(release, tmp_path_factory):
    """Today's run of the scenario that was recorded."""
    folder = tmp_path_factory.mktemp("out")
    printed = command("run", release.folder / "recorded.yaml", "--out", folder, "--trace", "--json")
    assert printed == summary_in(folder)
    return folder


@every_release
def test_a_run_writes_every_file_and_keeps_each_column_in_its_place(release, out):
    released = release.read("run-files.json")
    assert {path.name for path in out.iterdir()} >= set(released["files"])
    events = list(table(release.folder / "recorded-events.csv")[0])
    for name, columns in {"events.csv": events, "trace.csv": released["trace.csv"]}.items():
        assert list(table(out / name)[0])[: len(columns)] == columns


@every_release
def test_a_summary_has_every_key_with_its_type(release, out):
    now, then = summary_in(out), release.read("recorded-summary.json")
    assert types(as_released(now, then)) == types(then)
    assert types(as_released(now["decisions"][0], then["decisions"][0])) == types(then["decisions"][0])


@every_release
def test_a_scenario_means_the_same_timetable_and_its_files_agree_on_what_was_run(release, out):
    summary, events = summary_in(out), table(out / "events.csv")
    plan = dict.fromkeys(("train", "station", "planned_arrival_s", "planned_departure_s"))
    assert as_released(events, [plan]) == as_released(table(release.folder / "recorded-events.csv"), [plan])
    ends = [row for row in events if not row["planned_departure_s"]]
    delays_s = [max(float(row["arrival_s"]) - float(row["planned_arrival_s"]), 0) for row in ends]
    assert (summary["total_delay_s"], summary["max_delay_s"]) == pytest.approx((sum(delays_s), max(delays_s)), abs=0.5)
    assert (summary["arrived"], summary["train_steps"]) == (len(ends), len(table(out / "trace.csv")))
