import csv
import json
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from railway import line, save, scenario, train
from servers import CASES, railtwin, reference, summary_in

OPTIMA_MIN = {
    "prayer-room-at-3": 1310,
    "prayer-rooms-at-4-5-6": 1320,
    "timetable-10": 5553,
    "timetable-16": 8972,
    "timetable-20": 10992,
}


@pytest.mark.parametrize("case", [*OPTIMA_MIN, "timetable-30"])
def test_known_cases_pass_an_outside_checker(tmp_path, case):
    path, limit_s = CASES / f"{case}.yaml", 120 if case in OPTIMA_MIN else 15
    summary = json.loads(railtwin("timetable", path, "--out", tmp_path, "--time-limit", limit_s, "--json").stdout)
    assert summary == summary_in(tmp_path)
    if case in OPTIMA_MIN:
        assert (summary["status"], summary["objective_min"], summary["bound_min"]) == (
            "optimal",
            *[OPTIMA_MIN[case]] * 2,
        )
    checker = [sys.executable, reference("..", "tools", "check_timetable.py"), path, tmp_path / "timetable.csv"]
    assert subprocess.check_output(checker, text=True) == f"0 faults, objective {summary['objective_min']:.1f} min\n"


def test_reproduce_proves_the_published_totals():
    cases = json.loads(railtwin("reproduce", "timetable", "--json").stdout)["timetable"]["cases"]
    assert [(c["objective_min"], c["bound_min"], c["status"]) for c in cases] == [
        (m, m, "optimal") for m in (1310, 1320)
    ]
    assert cases[0]["prayer_stops"] == ["T2 at S3"]


def test_the_table_and_the_diagram_show_stops_and_windows(tmp_path):
    names = ["<A&>", "سمنان", "C", "D"]
    track = line(names, {name: {"lat": 35.6, "lon": 52 + i, "prayer_room": i == 1} for i, name in enumerate(names)})
    data = scenario(track, train("<b>", names, stops={"C": 1}), date="2026-12-20", prayer={"stop_min": 20})
    printed = railtwin("timetable", save(data, tmp_path), "--out", tmp_path, "--solver", "highs").stdout
    assert "\u2068سمنان\u2069 06:04" in printed
    with (tmp_path / "timetable.csv").open(encoding="utf-8") as file:
        rows = list(csv.reader(file))
    assert rows[:2] == [
        ["train", "station", "arrival_s", "departure_s", "prayer", "track"],
        ["<b>", "<A&>", "", "21600", "", ""],
    ]
    assert (rows[2][4], int(rows[2][3]) - int(rows[2][2]), rows[4][3]) == ("dawn", 1200, "")
    assert (tmp_path / "timetable.txt").read_text("utf-8").count(" P\n") == 1
    drawn = list(ElementTree.parse(tmp_path / "diagram.svg").getroot())
    assert [[part.get("class") for part in drawn].count(kind) for kind in ("window", "prayer", "stop")] == [1, 1, 1]
    assert {"<A&>", "<b>"} <= {part.text for part in drawn}


def test_an_infeasible_request_fails_and_leaves_an_earlier_timetable_whole(tmp_path):
    clash = save(scenario(line("AB"), train("1", "AB"), train("2", "AB")), tmp_path)
    result = railtwin("timetable", clash, "--out", tmp_path / "new", "--json")
    assert (result.returncode, json.loads(result.stdout)["status"]) == (1, "infeasible")
    assert summary_in(tmp_path / "new")["status"] == "infeasible"
    railtwin("timetable", CASES / "prayer-room-at-3.yaml", "--out", tmp_path)
    for command in ("timetable", "run"):
        result = railtwin(command, clash, "--out", tmp_path)
        assert (result.returncode, "no timetable for 1, 2" in result.stderr) == (1, True)
    assert summary_in(tmp_path)["objective_min"] == 1310
