import json
import re

import pytest

from invoking import command
from railtwin.errors import InputError, JobError
from railtwin.infrastructure.track_files import read_track
from railtwin.scenario.stock_files import read_stock
from railtwin_planner.interstation_run import run_over
from railway import COACH, FREIGHT, save
from servers import railtwin, reference

# As recorded by TrainRuns.jl (Kannenberg and Scheidt)
RAILTOOLKIT_S = {
    "freight": {"const": 745.1, "slope": 840.8, "speed": 750.5},
    "local": {"const": 391.6, "slope": 395.5, "speed": 523.3},
    "longdistance": {"const": 330.7, "slope": 331.6, "speed": 501.0},
}
# As found by ms-eetc (Kouzoupis) on a grid of 300 intervals, which costs it a little time at each change of limit
TTOBENCH_S = {
    "00_var_speed_limit_100": 1465.8,
    "00_var_gradient_minusplus_6": 1346.1,
    "00_var_gradient_plus_10": 1364.2,
    "CH_Fribourg_Bern": 1153.2,
}
LEVEL = {"length_km": 2, "speed_kmh": 72}
SIMPLE = COACH | {"mass_t": 100, "rotating_mass": 1, "max_force_kn": 100, "power_kw": None, "davis_n": [0, 0, 0]}


def fastest_run(line, stock, *speeds):
    return run_over(line, stock, *speeds).fastest


def fastest(folder, track, stock, *speeds):
    return fastest_run(read_track(save(track, folder, "track")), read_stock(save(stock, folder, "train")), *speeds)


@pytest.mark.parametrize(("stock", "path"), [(stock, path) for stock, row in RAILTOOLKIT_S.items() for path in row])
def test_railtoolkit_running_times(stock, path):
    line = read_track(reference("railtoolkit", "paths", f"{path}.yaml"))
    profile = fastest_run(line, read_stock(reference("railtoolkit", "trains", f"{stock}.yaml")))
    assert profile.duration_s == pytest.approx(RAILTOOLKIT_S[stock][path], rel=0.01)


@pytest.mark.parametrize("track", TTOBENCH_S)
def test_ttobench_fastest_runs(track):
    stock = read_stock(reference("ttobench", "trains", "NL_Intercity_VIRM6.json"))
    profile = fastest_run(read_track(reference("ttobench", "tracks", f"{track}.json")), stock, 1.0, 1.0)
    assert 0.985 < profile.duration_s / TTOBENCH_S[track] <= 1


def test_the_command_gives_the_textbook_answer(tmp_path):
    # 20 s up to 20 m/s, 33.3 s down, and 1466.7 m between
    files = "--track", save(LEVEL, tmp_path, "track"), "--train", save(SIMPLE, tmp_path, "train")
    result = json.loads(railtwin("plan", *files, "--json").stdout)
    assert result["time_s"] == pytest.approx(126.67, abs=0.01)
    assert result["traction_kwh"] == pytest.approx(20e6 / 3.6e6, abs=0.001)
    assert result["energy_kwh"] == pytest.approx(result["traction_kwh"] / 0.85, abs=0.001)
    assert (
        json.loads(railtwin("plan", *files, "--start-speed", 20, "--end-speed", 20, "--json").stdout)["time_s"] == 100
    )


def test_the_bundled_metro_train_takes_its_published_energy(tmp_path):
    track = save({"length_km": 1.137, "speed_kmh": 75}, tmp_path)
    result = json.loads(railtwin("plan", "--track", track, "--train", "tehran-metro", "--json").stdout)
    assert (result["time_s"], 3.6 * result["traction_kwh"]) == pytest.approx((81.3, 106.4), rel=0.005)


@pytest.mark.parametrize(
    ("track", "speeds", "cause"),
    [
        ({"gradients": [[0, 35]]}, (), "stalls at km"),
        ({"gradients": [[0, -60]]}, (), "brakes cannot hold"),
        ({}, (25.0, 0.0), "allow a start at 20.00 m/s"),
        ({}, (0.0, 25.0), "can end the run at 20.00 m/s"),
    ],
)
def test_an_impossible_run_says_why(tmp_path, track, speeds, cause):
    with pytest.raises(JobError, match=cause):
        fastest(tmp_path, LEVEL | track, FREIGHT, *speeds)


def ttobench_track(position="m", **more):
    limits = {"units": {"position": position, "velocity": "m/s"}, "values": [[0, 30], [1, 20]]}
    return {"stops": {"unit": "km", "values": [1, 2, 3]}, "speed limits": limits} | more


def test_ttobench_units_and_first_stop_are_honoured(tmp_path):
    assert fastest(tmp_path, ttobench_track("km"), SIMPLE).duration_s == pytest.approx(126.67, abs=0.01)
    with pytest.raises(InputError, match=r"track:\d+: speed limits: the unit is 'mile'"):
        fastest(tmp_path, ttobench_track("mile"), SIMPLE)


def test_ttobench_curves_resist_whichever_way_they_bend(tmp_path):
    units = dict.fromkeys(("position", "radius at start", "radius at end"), "m")
    curvatures = {
        "units": units,
        "values": [[0, "infinity", "infinity"], [1500, -530, -530], [2000, "infinity", "infinity"]],
    }
    straight, curved = (fastest(tmp_path, ttobench_track(**more), SIMPLE) for more in ({}, {"curvatures": curvatures}))
    assert curved.traction_j - straight.traction_j == pytest.approx(100e3 * 9.81 * 0.65 / (530 - 55) * 500, rel=0.01)


PERSIAN_DIGITS = str.maketrans("0123456789.", "۰۱۲۳۴۵۶۷۸۹٫")
OWN_TRAIN = "# قطار آزمایشی\n" + "".join(f"{key}: {value}\n" for key, value in SIMPLE.items() if value)
SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "windows-1256": lambda text: text.replace("ی", "ي").encode("cp1256"),
    "windows-1252": lambda text: text.replace("قطار آزمایشی", "Zürich").encode("cp1252"),
    "crlf and empty lines": lambda text: text.replace("\n", "\r\n\r\n").encode(),
    "persian digits": lambda text: text.translate(PERSIAN_DIGITS).encode(),
    "decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text).encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_track_and_a_train_read_the_same_however_they_were_saved(tmp_path, saving):
    track = ttobench_track("km", metadata={"id": "قطار آزمایشی"}, stops={"unit": "km", "values": [1.5, 3.5]})
    (tmp_path / "track").write_bytes(SAVINGS[saving](json.dumps(track, indent=1, ensure_ascii=False)))
    (tmp_path / "train").write_bytes(SAVINGS[saving](OWN_TRAIN))
    run = fastest_run(read_track(tmp_path / "track"), read_stock(tmp_path / "train"))
    assert run.duration_s == pytest.approx(126.67, abs=0.01)


def test_a_misspelt_key_of_another_format_is_not_passed_over(tmp_path):
    slopes = {"units": {"position": "m", "slope": "permil"}, "values": [[0, 5]]}
    track = save(ttobench_track(Gradients=slopes), tmp_path, "track")
    train = save({"mass": {"unit": "t", "value": 1}, "max traction pwer": {}}, tmp_path, "train")
    with pytest.raises(InputError, match=r"(?s)did you mean 'gradients'.*did you mean 'max traction power'"):
        command("plan", "--track", track, "--train", train)
