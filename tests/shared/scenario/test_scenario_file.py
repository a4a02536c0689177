import codecs
import datetime
import json
import random

import pytest

from railtwin.bundled import bundled
from railtwin.errors import InputError
from railtwin.operations.runnable import runnable_fleet
from railtwin.scenario.load import load_scenario
from railway import COACH, save, section, train
from servers import CASES, railtwin, reference

GOOD = """\
format: 1
date: 1405/09/29
stock:
  coach: {mass_t: 450, length_m: 260, max_speed_kmh: 160, max_force_kn: 235, power_kw: 2000,
          service_brake_ms2: 0.6, davis_n: [7000, 100, 8]}
stations:
  - {id: Semnan, name: سمنان}
  - {id: NO, track_length_m: 200}
  - {id: C}
sections:
  - {from: Semnan, to: NO, length_km: 12, speed_kmh: 120, gradients: [[0, 4], [6, -2]]}
  - {from: NO, to: C, length_km: 8, speed_kmh: 100, tracks: 1}
trains:
  - id: 010
    stock: coach
    route: [Semnan, NO, C]
    depart: 10:30
    stops: {NO: 2}
  - id: "311"
    stock: coach
    calls:
      - {at: C, depart: "23:50"}
      - {at: NO, arrive: "24:02"}
connections:
  - {from: 010, to: 311, at: C}
disturbances:
  - {train: 010, at: NO, hold_min: 10}
"""


def read(folder, content):
    path = folder / "line.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return runnable_fleet(load_scenario(str(path))).scenario


def test_values_mean_what_a_person_meant(tmp_path):
    scenario = read(tmp_path, GOOD)
    assert scenario.date == datetime.date(2026, 12, 20)
    assert (scenario.trains[0].id, scenario.trains[0].depart, scenario.stations[1].id) == ("010", (37800, 37800), "NO")
    assert scenario.trains[1].calls[1].arrive == 86520


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + GOOD.encode(),
        GOOD.encode("utf-16"),
        GOOD.replace("\n", "\r\n"),
        GOOD.replace("10:30", "۱۰:۳۰").replace("length_km: 12", "length_km: ١٢").replace("1405/09", "۱۴۰۵/۰۹"),
        GOOD.replace("10:30", '["10:30:00", 10:30]').replace("1405/09/29", "2026-12-20"),
        GOOD.replace("{id: C}", "{<<: {id: D, tracks: 2}, id: C, name: }"),
        f"---\n{GOOD}...\n",
        GOOD.encode("utf-16-le"),
        GOOD.encode("cp1256"),
        GOOD.replace("\n", "\r"),
        GOOD.replace("id: 010", "id: ۰۱۰").replace("[Semnan,", "[\u200fSemnan\u00a0,"),
        GOOD.replace("10:30", "10:30:00 AM").replace("1405/09/29", "20261220"),
        GOOD.replace("mass_t: 450", 'mass_t: "450,0"')
        .replace("power_kw: 2000", "power_kw: ۲٬۰۰۰")
        .replace("0.6", "۰/۶"),
    ],
    ids=[
        "bom",
        "utf-16",
        "crlf",
        "digits",
        "spellings",
        "merge and empty value",
        "document marks",
        "utf-16 unmarked",
        "windows-1256",
        "cr",
        "digits and marks in names",
        "other clocks",
        "decimal marks",
    ],
)
def test_other_ways_of_saving_it_read_the_same(tmp_path, content):
    assert read(tmp_path, content).model_dump() == read(tmp_path, GOOD).model_dump()


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("format: 1", "format: 2", 1, "reads format 1, not 2"),
        ("1405/09/29", "1405/13/29", 2, "is not a date"),
        ("format: 1", "timezone: Asia/Teheran", 1, "did you mean 'Asia/Tehran'?"),
        ("mass_t: 450", "mass_t: -450", 4, "stock.coach.mass_t: should be greater than"),
        ("mass_t: 450", "mass_t: nan", 4, "finite number"),
        ("mass_t: 450", "mass_t: .inf", 4, "should be a number, not '.inf'"),
        ("mass_t: 450", 'mass_t: "1,450"', 4, "could be 1.450 or 1450"),
        ("1405/09/29", "01/02/2026", 2, "write it as 2026-12-20"),
        ("10:30", "10.30", 17, "'10.30' is not a time"),
        ("[Semnan, NO, C]", "[Semnan، NO، C]", 14, "not '،'"),
        ("mass_t: 450, ", "", 4, "'mass_t' is missing"),
        ("[7000, 100, 8]", "[7000, 100]", 5, "davis_n: has too few values"),
        ("{id: C}", "{id: C, trakcs: 3}", 9, "unknown key 'trakcs'; did you mean 'tracks'?"),
        ("{id: C}", "{id: C, tracks: 0}", 9, "greater than or equal to 1"),
        ("{id: C}", "{id: C}\n  - {id: C}", 10, "station 'C' is defined twice"),
        ("{id: C}", "{id: C, id: D}", 9, "the key 'id' is repeated"),
        ("{id: C}", "{id: C", 10, "not valid YAML"),
        ("[6, -2]", "[60, -2]", 11, "beyond the length of 12 km"),
        ("[6, -2]", "[0, -2]", 11, "must rise"),
        ("[6, -2]", "[6, -90]", 14, "cannot hold it on 90 ‰ in Semnan–NO"),
        ("length_km: 8,", "length_km: 0.4,", 12, "leave 0 m of open line"),
        ("length_km: 8,", "", 12, "a run needs its length_km"),
        ("length_km: 8,", "length_km: 8,5,", 12, "write decimals with a point"),
        ("    stock: coach\n    route", "\tstock: coach\n    route", 15, "indent with spaces"),
        ("tracks: 1", "tracks: 3", 12, "less than or equal to 2"),
        ("[Semnan, NO, C]", "[Semnaan, NO, C]", 16, "unknown station 'Semnaan'; did you mean 'Semnan'?"),
        ("[Semnan, NO, C]", "[NO, Semnan, C]", 16, "no section joins 'Semnan' and 'C'"),
        ("10:30", "10:75", 17, "'10:75' is not a time"),
        ("10:30", "[10:30, 9:00]", 17, "closes before it opens"),
        ("{NO: 2}", "{No: 2}", 18, "not on its route; did you mean 'NO'?"),
        ("stock: coach\n    calls", "stock: caoch\n    calls", 20, "unknown stock 'caoch'; did you mean 'coach'?"),
        ('"24:02"', '"00:02"', 23, "time runs backwards: 00:02:00 follows 23:50:00"),
        (', arrive: "24:02"', "", 23, "the last call needs 'arrive'"),
        ("to: 311, at: C", "to: 311, at: NO", 25, "311 does not leave from 'NO'"),
        ("hold_min: 10", "extra_min: 10", 27, "a disturbance is"),
        ("train: 010", "train: 10", 27, "unknown train '10'; did you mean '010'?"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, line, cause):
    assert old in GOOD
    with pytest.raises(InputError) as caught:
        read(tmp_path, GOOD.replace(old, new))
    assert any(problem.line == line and cause in problem.cause for problem in caught.value.problems), caught.value


def test_arabic_letters_name_the_same_station_as_persian_ones(tmp_path):
    text = GOOD.replace("id: C}", "id: کرج یک}").replace(" C", " كرج يك")
    assert read(tmp_path, text).trains[0].route[2] == "کرج یک"


def test_windows_1252_is_read_and_the_guess_is_reported(tmp_path):
    (path := tmp_path / "line.yaml").write_bytes(GOOD.replace("سمنان", "Besançon – Gare à l’Est").encode("cp1252"))
    file = load_scenario(str(path))
    assert file.scenario.stations[0].name == "Besançon – Gare à l’Est"
    assert file.document.notes == [f"{path} is not UTF-8, and was read as Windows-1252"]


def test_problems_of_every_kind_are_listed_together_and_without_their_consequences(tmp_path):
    slips = {
        "mass_t: 450": "mass_t: inf",
        "{id: C}": "{id: C, trakcs: 3}",
        "speed_kmh: 100": "speed_kmh: 100, speed_kmh: 90",
        "[Semnan, NO, C]": "[Semnaan, NO, C]",
        "10:30": "noon",
        '"23:50"': "late",
        "train: 010": "train: 011",
    }
    text = GOOD
    for old, new in slips.items():
        text = text.replace(old, new)
    with pytest.raises(InputError) as caught:
        read(tmp_path, text)
    assert sorted({problem.line for problem in caught.value.problems}) == [4, 9, 12, 16, 17, 22, 27]
    assert len(caught.value.problems) == 7


def test_a_file_that_is_wrong_throughout_is_given_up(tmp_path):
    with pytest.raises(InputError, match="stopped looking after 500 problems"):
        read(tmp_path, GOOD + "".join(f"  - {{train: x{n}, at: NO, hold_min: 1}}\n" for n in range(600)))


def test_a_file_beyond_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate((256 << 20) + 1)
    with pytest.raises(InputError, match="larger than the limit of 256 MB"):
        load_scenario(str(tmp_path / "huge.yaml"))


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("- a\n- b", "should be a mapping"),
        ("name: Москва".encode("cp1251"), "save it as UTF-8"),
        ("name: Reguły".encode("cp1250"), "save it as UTF-8"),
        ("name: سمنان و Caf".encode() + b"\xe9", "save it as UTF-8"),
        ("name: A".encode("utf-16")[:-1], "is damaged"),
        (b"PK\x03\x04", "is a zip file or a workbook"),
        (b"name: \x00", "control character"),
        ("[" * 100 + "]" * 100, "levels deep"),
        (BOMB, "once aliases are expanded"),
        (
            "a: &a {" + ", ".join(f"k{n}: [{'1, ' * 99}]" for n in range(20)) + "}\nb:\n" + "- {<<: *a}\n" * 2000,
            "aliases",
        ),
        ("a: &a " + "x" * 1_000_000 + "\nb: [" + "*a, " * 300 + "]", "once aliases are expanded"),
        ("a: &a [*a]", "has no anchor before it"),
        (GOOD + "---\n" + GOOD, "second YAML document"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_file_that_is_no_scenario_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_a_damaged_file_either_loads_or_is_refused_with_a_line(tmp_path):
    rng, refused = random.Random(0), 0
    words = GOOD.replace("\n", " \n").split(" ")
    for _ in range(400):
        damaged = list(words)
        damaged[rng.choice([i for i, word in enumerate(words) if word])] = rng.choice(
            ["", "0,", "-1,", "1e400,", "[],", "{},", "~,", "x", "[[1]]", *words]
        )
        try:
            read(tmp_path, " ".join(damaged).replace(" \n", "\n"))
        except InputError as error:
            refused += 1
            assert all(problem.line for problem in error.problems)  # noqa: PT017
    assert 200 < refused < 400


def test_json_with_escaped_characters_is_read(tmp_path):
    data = read(tmp_path, GOOD).model_dump(include={"stock", "stations"}) | {"name": "قطار 🚆"}
    data |= {"sections": [section("NO", "C")], "trains": [train("1", ["NO", "C"])]}
    assert read(tmp_path, json.dumps(data, indent="\t")).name == "قطار 🚆"


def test_stock_can_come_from_a_file_beside_the_scenario(tmp_path):
    save(COACH, tmp_path, "coach.yaml")
    text = GOOD.replace("stock:\n  coach:", "stock:\n  short: {file: coach.yaml, length_m: 99}\n  coach:")
    stock = read(tmp_path, text).stock["short"]
    assert (stock.mass_t, stock.length_m) == (450, 99)
    with pytest.raises(InputError, match=r"line.yaml:4: .*lost.yaml: no such file"):
        read(tmp_path, text.replace("coach.yaml", "lost.yaml"))


@pytest.mark.parametrize("command", ["check", "run", "up"])
def test_every_command_lists_all_problems_and_exits_with_2(tmp_path, command):
    path = tmp_path / "line.yaml"
    path.write_text(GOOD.replace("10:30", "noon").replace("tracks: 1", "track: 1"), "utf-8")
    result = railtwin(command, path, *(["--out", tmp_path / "out"] if command == "run" else []))
    assert result.returncode == 2
    assert f"{path}:12: sections[1]: unknown key 'track'" in result.stderr
    assert f"{path}:17: " in result.stderr
    assert not (tmp_path / "out").exists()


def test_problems_come_as_json_on_request():
    result = railtwin("check", "tehran-mashad", "--json")
    assert result.returncode == 2
    assert "tehran-mashhad" in json.loads(result.stdout)["problems"][0]["cause"]


def test_check_accepts_a_good_file():
    result = railtwin("check", CASES / "one-loop.yaml", "--json")
    assert (result.returncode, json.loads(result.stdout)["trains"]) == (0, 4)


def test_a_scenario_for_timetabling_alone_is_valid_but_cannot_run(tmp_path):
    case = reference("..", "cases", "prayer-room-at-3.yaml")
    assert railtwin("check", case).returncode == 0
    result = railtwin("run", case, "--out", tmp_path)
    assert (result.returncode, "a run needs 'stock'" in result.stderr) == (2, True)


@pytest.mark.parametrize("name", bundled("scenarios"))
def test_bundled_scenarios_label_their_assumptions(name):
    text = bundled("scenarios")[name].read_text("utf-8")
    assert "ASSUMED" in text
    assert "Sources." in text
