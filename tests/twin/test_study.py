import csv
import json
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest
from scipy import stats

from railtwin.messages.models import Timetable
from railtwin.operations.fleet import Fleet
from railtwin_timetabler.service import planning_timetabler
from railtwin_twin.study.days import Base, day_of
from railtwin_twin.study.own_delay import own_delays_s
from railway import fleet_of, line, load, save, scenario, simulate, train
from servers import RAILTWIN, free_port, listens, railtwin, running, wait_for

DATA = scenario(
    line("ABC", tracks=1),
    train("1", "ABC", stops={"B": 1}),
    train("2", "CBA"),
    train("3", "ABC", "06:20"),
    variation={"hold_chance": 0.5, "slow_chance": 0.3, "failure_min": 5},
)
VARIANTS = (
    "--variant=plain:without=planner,without=dispatcher",
    "--variant=heavy:stock.coach.mass_t=600,without=planner",
)


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    """It is interrupted, goes on, loses a worker, and goes on again."""
    folder = tmp_path_factory.mktemp("study")
    arguments = "study", save(DATA, folder), "--days=3", *VARIANTS
    command, said = [*RAILTWIN, *arguments, "--out", folder, "--jobs=1"], []
    for disturbance in (psutil.Process.terminate, lambda study: study.children()[-1].kill()):
        with running(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
            said.append(next(text for text in process.stderr if text.startswith("1/")))
            disturbance(psutil.Process(process.pid))
            said[-1] += process.stderr.read() + f"status {process.wait()}"
    return folder, arguments, [*said, railtwin(*arguments, "--out", folder, "--json")]


def test_a_study_goes_on_after_an_interruption_and_outlives_a_run_that_dies(studied):
    stopped, bereaved, last = studied[2]
    assert stopped.endswith(f"goes on from the days that are in {studied[0]}\nstatus 1")
    assert ("failed: its process ended" in bereaved, bereaved.endswith("status 1")) == (True, True)
    assert (last.returncode, last.stderr.splitlines()[0][:28]) == (0, "1 runs to make; 8 are in " + str(studied[0])[:3])


def test_differences_are_paired_with_students_interval(studied):
    days, found = rows(studied[0] / "days.csv"), json.loads(studied[2][-1].stdout)["comparison"]
    base, heavy = ([float(day["energy_kwh"]) for day in days if day["variant"] == name] for name in ("base", "heavy"))
    (row,) = (row for row in found if (row["variant"], row["measure"]) == ("heavy", "energy_kwh"))
    assert (row["low"], row["high"]) == pytest.approx(stats.ttest_rel(heavy, base).confidence_interval(), abs=0.01)
    assert all(more > less for more, less in zip(heavy, base, strict=True))
    assert len({day["total_delay_s"] for day in days if day["variant"] == "base"}) == 3
    assert (studied[0] / "report.html").read_text("utf-8").count('class="day"') == 9 * len(found) // 3


def test_a_dask_cluster_gives_the_same_files(studied, tmp_path):
    folder, arguments, _ = studied
    port, quiet = free_port(), {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    local = "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
    with ExitStack() as stack:
        stack.enter_context(
            running([sys.executable, "-m", "distributed.cli.dask_scheduler", f"--port={port}", *local], **quiet)
        )
        wait_for(lambda: listens(port))
        for _ in range(2):
            worker = [
                sys.executable,
                "-m",
                "distributed.cli.dask_worker",
                f"127.0.0.1:{port}",
                "--nthreads=1",
                "--no-nanny",
            ]
            stack.enter_context(running([*worker, *local], **quiet))
        assert railtwin(*arguments, "--out", tmp_path, "--scheduler", f"tcp://127.0.0.1:{port}").returncode == 0
    for name in ("days.csv", "comparison.csv", "report.html"):
        assert (tmp_path / name).read_bytes() == (folder / name).read_bytes()


def base_of(data):
    fleet = fleet_of(data)
    return Base(fleet.scenario, Timetable(time_s=0, runs=planning_timetabler(fleet).runs))


def test_a_train_meets_the_same_disturbances_whatever_else_changes(own_cache):
    def of_the_first_and_the_line(data):
        days = [day_of(load(data).scenario, base, 0, day) for day in range(5)]
        return [item for day in days for item in day if item.train in ("1", None)]

    base = base_of(DATA)
    found = of_the_first_and_the_line(DATA)
    assert {key for item in found for key in item.model_fields_set} >= {"hold_min", "closed", "traction_percent"}
    assert of_the_first_and_the_line(DATA | {"trains": DATA["trains"][::-2], "signalling": "moving"}) == found


@pytest.mark.parametrize("kind", ["closures", "speed_limits", "traction_losses"])
def test_a_failure_is_in_force_when_its_train_comes(own_cache, kind):
    #  A ──── B ──── C ──── D      long stops and holds put the train far behind a run at line speed
    calm = {"closures": 0, "speed_limits": 0, "traction_losses": 0, "hold_chance": 0.5, "failure_min": 3}
    data = scenario(line("ABCD"), train("1", "ABCD", stops={"B": 15}), variation=calm | {kind: 1})
    base = base_of(data)
    days = [day_of(base.scenario, base, 0, day) for day in range(20)]
    days = [day for day in days if sum(item.until is not None for item in day) == 1]
    assert len(days) >= 5
    for *delays, failure in days:
        given = [item.model_dump(exclude_unset=True) for item in delays]
        run = simulate(data | {"disturbances": given})
        entries = failure.section[:1] if failure.section else "ABC"
        assert any(failure.start - 2 <= run.departure("1", at) < failure.until for at in entries), failure


def test_a_day_that_strands_a_train_counts_against_its_variant(tmp_path):
    calm = {"closures": 0, "speed_limits": 0, "traction_losses": 0, "hold_chance": 0, "slow_chance": 0}
    data = scenario(line("AB", gradients=[[0, 0], [1, 25]]), train("1", "AB"), variation=calm)
    weak = "--variant=weak:stock.coach.max_force_kn=60,without=timetabler,without=planner"
    result = railtwin("study", save(data, tmp_path), "--days=1", weak, "--out", tmp_path / "out", "--json")
    means = {row["measure"]: row["mean"] for row in json.loads(result.stdout)["comparison"] if row["variant"] == "weak"}
    assert (result.returncode, "1 trains never arrived" in result.stderr) == (1, True)
    assert (means["punctuality_percent"], means["cost"] > 14400) == (0, True)
    assert means.keys().isdisjoint({"total_delay_s", "energy_kwh"})


@pytest.mark.parametrize(
    "disturbance",
    [
        {"train": "1", "at": "B", "hold_min": 7},
        {"train": "1", "section": ["A", "B"], "extra_min": 4},
        {"train": "1", "from": "06:01", "until": "06:12", "traction_percent": 5},
        {"section": ["B", "C"], "from": "06:00", "until": "06:20", "closed": True},
        {"section": ["B", "C"], "from": "06:00", "until": "06:12", "speed_kmh": 30},
    ],
)
def test_a_trains_own_delay_is_what_it_has_when_it_runs_alone(disturbance):
    run = simulate(scenario(line("ABC", length_km=8), train("1", "ABC", stops={"B": 1}), disturbances=[disturbance]))
    (own_s,) = own_delays_s(Fleet(run.fleet.scenario), run.heard[Timetable][0])
    assert 60 < own_s == pytest.approx(run.delay("1", "C"), abs=30)


@pytest.mark.parametrize(
    ("variant", "cause"),
    [
        ("fuzzy", "should look like"),
        ("signaling=fuzzy", "did you mean 'signalling'"),
        ("trains.9.priority=2", "'trains' has no '9'"),
        ("without=atc", "cannot do without 'atc'"),
        ("base:driver=pi", "two variants are called 'base'"),
    ],
)
def test_a_bad_variant_is_named_before_anything_runs(tmp_path, variant, cause):
    result = railtwin("study", save(DATA, tmp_path), "--variant", variant, "--out", tmp_path / "out")
    assert (result.returncode, cause in result.stderr, (tmp_path / "out").exists()) == (2, True, False), result.stderr
