import csv
import json
import signal
import subprocess
import sys

import pytest

from railtwin.scenario.load import load_scenario
from railway import line, save, scenario, train
from random_railway import random_scenario
from servers import CASES, RAILTWIN, railtwin, reference, running, summary_in, wait_for


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("mode", ["fixed", "fuzzy", "moving"])
@pytest.mark.parametrize("case", ["one-loop", "short-loop", "limit-under-tail", "following", "random"])
def test_an_outside_checker_finds_no_fault(tmp_path, case, mode):
    checker = [sys.executable, reference("..", "tools", "check_run.py")]
    path = save(random_scenario(101), tmp_path) if case == "random" else CASES / f"{case}.yaml"
    result = railtwin("run", path, "--out", tmp_path, "--trace", "--without", "timetabler", "--signalling", mode)
    assert result.returncode == 0
    assert subprocess.run([*checker, path, tmp_path, mode], capture_output=True, text=True).stdout == "0 faults\n"


def test_a_stall_is_reported_and_the_brakes_hold(tmp_path):
    result = railtwin("run", CASES / "stall.yaml", "--out", tmp_path, "--trace", "--json")
    assert result.returncode == 1
    assert "train heavy stalled in A–B, at km 3.6" in result.stderr
    assert json.loads(result.stdout)["arrived"] == 0
    heads_m = [float(row["head_m"]) for row in rows(tmp_path / "trace.csv")]
    assert heads_m == sorted(heads_m)
    assert heads_m[-300] == heads_m[-1]
    assert rows(tmp_path / "events.csv")[1]["arrival_s"] == ""


@pytest.mark.parametrize(("name", "trains"), [("tehran-mashhad", 40), ("iran-north", 68), ("tehran-metro-1", 60)])
def test_a_bundled_scenario_runs_its_whole_day(tmp_path, name, trains):
    result = railtwin("run", name, "--out", tmp_path, *["--without=planner"] * (name == "iran-north"))
    summary = summary_in(tmp_path)
    assert result.returncode == 0
    assert result.stderr.count("no InfluxDB is configured") == 1
    assert (summary["trains"], summary["arrived"], summary["safety_violations"]) == (trains, trains, 0)
    assert summary["service_interventions"] == summary["emergency_interventions"] == 0
    assert (summary["max_delay_s"] > 600) if name == "iran-north" else (summary["max_delay_s"] < 30)
    assert summary["missed_connections"] == summary["missed_prayers"] == 0
    assert bool(summary["decisions"]) == (name == "iran-north")
    assert len(rows(tmp_path / "events.csv")) == sum(len(t.stations) for t in load_scenario(name).scenario.trains)


def test_the_main_line_has_all_its_points():
    line = load_scenario("tehran-mashhad").scenario
    listed = rows(reference("iran", "tehran_mashhad.csv"))
    assert [station.id for station in line.stations] == [row["name"] for row in listed]
    assert sum(section.length_km for section in line.sections) == pytest.approx(926.3)


def test_cells_that_do_not_apply_are_empty_and_times_pass_midnight(tmp_path):
    railtwin("run", CASES / "limit-under-tail.yaml", "--out", tmp_path)
    origin, destination = rows(tmp_path / "events.csv")[:2]
    assert list(origin.items()) == [
        ("train", "up"),
        ("station", "A"),
        ("planned_arrival_s", ""),
        ("arrival_s", ""),
        ("planned_departure_s", "86100"),
        ("departure_s", "86100"),
        ("track", "1"),
    ]
    assert float(destination["arrival_s"]) > 86400
    assert destination["planned_departure_s"] == destination["departure_s"] == ""
    assert {path.name for path in tmp_path.iterdir()} == {"events.csv", "summary.json", "report.html"}


def test_following_trains_lose_less_time_the_finer_the_signalling(tmp_path):
    delays_s = []
    for mode in ("moving", "fuzzy", "fixed"):
        railtwin("run", CASES / "following.yaml", "--out", tmp_path, "--signalling", mode, "--seed", 7)
        assert [summary_in(tmp_path)[key] for key in ("signalling", "seed", "arrived")] == [mode, 7, 8]
        delays_s.append(summary_in(tmp_path)["total_delay_s"])
    assert delays_s[0] < delays_s[1] < delays_s[2] / 2


def test_an_interrupted_run_leaves_earlier_results_whole(tmp_path):
    railtwin("run", CASES / "one-loop.yaml", "--out", tmp_path)
    earlier = (tmp_path / "events.csv").read_bytes()
    with running([*RAILTWIN, "run", "iran-north", "--out", tmp_path, "--trace"]) as process:
        wait_for(lambda: any(path.stat().st_size > 1e5 for path in tmp_path.glob(".unfinished-*/trace.csv")))
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 1
    assert (tmp_path / "events.csv").read_bytes() == earlier
    assert summary_in(tmp_path / "partial")["trains"] == 68
    assert not list(tmp_path.glob(".unfinished-*"))


def test_an_output_folder_that_is_a_file_is_refused(tmp_path):
    path = save(scenario(line("AB"), train("1", "AB")), tmp_path)
    result = railtwin("run", path, "--out", path)
    assert (result.returncode, "it is a file" in result.stderr) == (2, True)
