import copy
import dataclasses
import datetime
import json
import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import railtwin
from railtwin.errors import Problem
from railtwin_recorder.results import EVENT_COLUMNS
from railtwin_timetabler.search import NoTimetableError
from railtwin_twin.api.scenarios import file_of
from railtwin_twin.capacity.figures import UnknownTrainError
from railtwin_twin.speed_planning import CURVE_COLUMNS
from railtwin_twin.study.comparison import Comparison
from railtwin_twin.study.runner import DAY_COLUMNS
from railtwin_twin.timetabling import COLUMNS
from railway import line, save, scenario, train

DATA = scenario(line("ABC", tracks=1), train("010", "ABC", stops={"B": 1}), train("2", "CBA"))


def python(source, folder, **env):
    (script := folder / "script.py").write_text(source)
    done = subprocess.run([sys.executable, script], cwd=folder, capture_output=True, text=True, env=os.environ | env)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_every_public_name_is_there_and_no_other():
    assert [getattr(railtwin, name).__name__ for name in dir(railtwin)] == sorted(railtwin.__all__)
    assert not hasattr(railtwin, "simulat")


def test_the_import_and_the_command_start_without_heavy_libraries(tmp_path):
    source = "import sys, railtwin, railtwin_cli.main\nassert not {'numba', 'pydantic', 'pandas'} & set(sys.modules)\n"
    python(source + "railtwin.simulate\nassert 'pandas' not in sys.modules", tmp_path)


def test_a_run_holds_what_its_files_do(tmp_path):
    run = railtwin.simulate(DATA, without=["planner"], out=tmp_path)
    written = json.loads((tmp_path / "summary.json").read_text())
    assert run.to_dict() == written
    assert json.loads(json.dumps(dataclasses.asdict(run.summary))) == written | {"points_lost": 0, "points_waiting": 0}
    written = pd.read_csv(tmp_path / "events.csv", dtype={"train": str, "track": str})
    pd.testing.assert_frame_equal(run.events, written)
    assert "&lt;svg" in run._repr_html_()


def test_plans_hold_what_their_files_do(tmp_path):
    timetable = railtwin.plan_timetable(DATA, time_limit_s=10, out=tmp_path)
    written = pd.read_csv(tmp_path / "timetable.csv", dtype={"train": str})
    pd.testing.assert_frame_equal(timetable.calls.drop(columns="prayer"), written.drop(columns="prayer"))
    assert timetable._repr_svg_() == (tmp_path / "diagram.svg").read_text()
    profile = railtwin.plan_speed(save({"length_km": 2, "speed_kmh": 80}, tmp_path), "typical-metro", out=tmp_path)
    pd.testing.assert_frame_equal(profile.points, pd.read_csv(tmp_path / "plan.csv"))
    assert (profile._repr_svg_(), profile.curve.empty) == ((tmp_path / "plan.svg").read_text(), True)


def test_capacity_has_its_tables_and_diagram():
    found = railtwin.study_capacity(scenario(line("AB", length_km=2), train("1", "AB")))
    for mode, figures in found.to_dict()["modes"].items():
        assert found.occupancy_percent[mode].to_dict() == figures.pop("occupancy_percent_by_section")
        assert found.modes.loc[mode].to_dict() == figures
    assert "<svg" in found._repr_svg_()


def test_a_dict_means_what_its_file_does_and_is_left_alone(tmp_path):
    data = copy.deepcopy(DATA)
    data["trains"][1] |= {"id": 2, "depart": datetime.time(6), "route": np.array(list("CBA"))}
    data["sections"][0]["length_km"] = np.float64(5)
    before = repr(data)
    runs = [railtwin.simulate(source, without="planner") for source in (data, save(DATA, tmp_path))]
    pd.testing.assert_frame_equal(runs[0].events, runs[1].events)
    assert repr(data) == before


def test_a_dict_gets_a_files_errors_placed_by_its_keys(tmp_path):
    bad = scenario(line("AB", speed_kph=80), train("1", "AX"))
    problems = []
    for source in (bad, save(bad, tmp_path)):
        with pytest.raises(railtwin.InputError) as caught:
            railtwin.load_scenario(source)
        problems.append(caught.value.problems)
    assert {problem.cause for problem in problems[0]} == {
        problem.cause.removeprefix("sections[0]: ") for problem in problems[1]
    }
    assert str(problems[0][0]).startswith("scenario['sections'][0]['speed_kph']: unknown key")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: railtwin.load_scenario(3), "a name, a path or a dict, not 3"),
        (lambda: railtwin.load_scenario({"stations": {1, 2}}), r"\['stations'\]: should be text.* not set"),
        (lambda: railtwin.load_scenario({}), "stations"),
        (lambda: railtwin.load_scenario(""), "a name, a path or a dict, not ''"),
        (lambda: railtwin.load_scenario("seed: 1\n" * 999), "looks like the text of one"),
        (lambda: railtwin.plan_speed("{length_km: 3}", "t"), "track should name a file"),
        (lambda: railtwin.load_scenario(DATA, {1: 2}), "each key of changes should be a path .*, not 1"),
        (lambda: railtwin.simulate(DATA, out=""), "out should be a path, not ''"),
        (lambda: railtwin.simulate(DATA, stop=True), "stop should be a threading.Event"),
        (lambda: railtwin.simulate(DATA, progress=True), "progress should be a function"),
        (lambda: railtwin.simulate(DATA, influx="no"), "influx should be True or False"),
        (lambda: railtwin.plan_timetable(DATA, stop=5), "stop should be"),
        (lambda: railtwin.plan_timetable(DATA, progress=True), "progress should be"),
        (lambda: railtwin.study_days(DATA, stop=True), "stop should be"),
        (lambda: railtwin.study_days(DATA, progress=True), "progress should be"),
        (lambda: railtwin.study_days(DATA, scheduler=8786), "scheduler should be"),
        (lambda: railtwin.study_capacity(DATA, progress=True), "progress should be"),
        (lambda: railtwin.plan_speed("t", "t", curve="no"), "curve should be True or False"),
        (lambda: railtwin.simulate(DATA, without=["wayside"]), "one of dispatcher, planner, timetabler"),
        (lambda: railtwin.simulate(DATA, trace=True), "trace needs out"),
        (lambda: railtwin.simulate(DATA, driver=print), r"a method drive\(\)"),
        (lambda: railtwin.plan_timetable(DATA, time_limit_s=0), "above 0"),
        (lambda: railtwin.plan_timetable(DATA, solver="gurobi"), "one of cpsat, highs"),
        (lambda: railtwin.plan_speed("t", "t", end_speed_ms=float("nan")), "end_speed_ms"),
        (lambda: railtwin.study_capacity(DATA, train="9"), "^unknown train '9'"),
        (lambda: railtwin.study_days(DATA, days=0), "days should be a whole number"),
        (lambda: railtwin.study_days(DATA, {"base": {}}), "two variants are called 'base'"),
        (lambda: railtwin.study_days(DATA, {"x": {"signaling": "fuzzy"}}), "variant x: .*signaling"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(railtwin.InputError, match=cause):
        call()


def test_variants_are_not_made_from_a_file_that_has_changed(tmp_path):
    loaded = railtwin.load_scenario(save(DATA, tmp_path))
    save(DATA | {"headway_min": 5}, tmp_path)
    with pytest.raises(railtwin.InputError, match="changed since it was loaded"):
        railtwin.study_days(loaded, {"moving": {"signalling": "moving"}})


def test_a_run_can_be_stopped():
    answers = iter([False] * 50)
    with pytest.raises(railtwin.JobError, match=r"^the run was stopped$"):
        railtwin.simulate(DATA, without=["planner", "timetabler"], stop=lambda: next(answers, True))


def test_two_threads_at_once_get_the_result_of_one():
    loaded = railtwin.load_scenario(DATA)
    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(railtwin.simulate, [loaded, loaded]))
    alone = railtwin.simulate(loaded)
    assert alone.summary.speed_plans > 0
    for run in runs:
        pd.testing.assert_frame_equal(run.events, alone.events)
        assert run.summary.energy_kwh == alone.summary.energy_kwh


def test_a_script_with_no_guard_runs_once_and_leaves_no_trace(tmp_path):
    source = f"""
import signal, railtwin
from concurrent.futures import ThreadPoolExecutor
open("began", "x").close()
handlers = [signal.getsignal(number) for number in range(1, 16)]
railtwin.simulate({DATA!r}, without=["planner"])
study = ThreadPoolExecutor().submit(railtwin.study_days, {DATA!r}, days=1).result()
assert (study.faults, study.days.arrived.tolist()) == ((), [2])
assert len(study.comparison) and "&lt;svg" in study._repr_html_()
assert handlers == [signal.getsignal(number) for number in range(1, 16)]
"""
    python(source, tmp_path, RAILTWIN_INFLUX_URL="not even read")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["began", "script.py"]


def test_the_version_is_the_packages():
    assert railtwin.__version__ == version("railtwin")


def test_every_error_can_come_back_from_another_process():
    def kinds(kind):
        return [kind, *(inner for child in kind.__subclasses__() for inner in kinds(child))]

    problems = Problem("one", "a.yaml", 3), Problem("two")
    errors = [NoTimetableError("infeasible", "no way")]
    errors += [kind("failed") for kind in kinds(railtwin.JobError) if kind is not NoTimetableError]
    errors += [kind(*problems) for kind in kinds(railtwin.InputError)]
    assert UnknownTrainError in map(type, errors)
    for error in errors:
        error.add_note("a note")
        back = pickle.loads(pickle.dumps(error))
        assert (type(back), str(back), vars(back)) == (type(error), str(error), vars(error))
    assert set(back.problems) == set(problems)


def test_records_from_pandas_and_timedeltas_mean_what_a_file_does():
    plain = scenario(
        line("ABC", {"A": {"name": "Ahvaz", "tracks": 3}}, length_km=5.1),
        train("310", "ABC", "25:30", stops={"B": 1.5}),
        disturbances=[{"train": "310", "at": "A", "hold_min": 3}],
        date="2026-01-01",
    )
    data = copy.deepcopy(plain) | {"date": pd.Timestamp("2026-01-01"), "seed": pd.NA, "timezone": pd.NaT}
    data["stations"] = pd.DataFrame(plain["stations"]).to_dict("records")
    data["sections"][0]["length_km"] = np.float32(5.1)
    data["trains"][0] |= {"id": 310.0, "depart": pd.Timedelta("25.5h"), "stops": {"A": np.nan, "B": timedelta(0, 90)}}
    data["disturbances"][0]["hold_min"] = np.timedelta64(180 * 10**9, "ns")
    read, expected = (file_of(source).scenario.model_dump() for source in (data, plain))
    assert read == expected


def test_a_loaded_scenario_takes_further_changes_and_stays_as_it_was():
    first = railtwin.load_scenario(DATA, {"name": "first", "seed": 4, "trains.2.priority": 3})
    second = railtwin.load_scenario(first, {"name": "second", "trains": [train("۳۱۰", "AB")]})
    third = railtwin.load_scenario(second, {"trains.۳۱۰.depart": timedelta(hours=7)})
    assert (first.name, first.trains, third.name, third.trains) == ("first", ("010", "2"), "second", ("310",))
    assert (file_of(third).scenario.seed, file_of(third).scenario.trains[0].depart) == (4, (25200, 25200))


@pytest.mark.parametrize("name", ["۳۱۰", 310.0])
def test_the_train_to_repeat_is_named_as_in_a_scenario(name):
    assert railtwin.study_capacity(scenario(line("AB", length_km=2), train(310, "AB")), train=name).train == "310"


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_arguments_may_be_numpys_numbers_and_timedeltas(tmp_path):
    track = save({"length_km": 2, "speed_kmh": 80}, tmp_path)
    profile = railtwin.plan_speed(track, "typical-metro", time_s=timedelta(minutes=3), start_speed_ms=np.float32(1))
    assert profile.time_s == pytest.approx(180, abs=1)


def test_an_event_stops_a_job():
    (event := threading.Event()).set()
    with pytest.raises(railtwin.JobError, match="stopped"):
        railtwin.simulate(DATA, without=["planner", "timetabler"], stop=event)


def test_the_page_lists_the_columns_of_the_tables():
    page = (Path(__file__).parents[3] / "docs" / "python.md").read_text("utf-8")
    for name, columns in (
        ("Run.events", EVENT_COLUMNS),
        ("Timetable.calls", COLUMNS),
        ("SpeedProfile.curve", CURVE_COLUMNS),
        ("Study.days", DAY_COLUMNS),
        ("Study.comparison", Comparison._fields),
    ):
        assert f"| `{name}` | {', '.join(f'`{column}`' for column in columns)}" in page
