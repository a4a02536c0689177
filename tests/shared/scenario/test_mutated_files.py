"""Every reader, given a damaged file, either succeeds or raises InputError, which is exit status 2."""

import io
import json
import random
import re
import zipfile

import pytest

from feeds import WEDNESDAY, tables, zipped
from invoking import command
from railtwin.bundled import CONFIG, bundled
from railtwin.errors import InputError
from railtwin.infrastructure.track_files import read_track
from railtwin.scenario.fuzzy_net import read_fuzzy_net
from railtwin.scenario.stock_files import read_stock
from railway import COACH, save
from sheets import TABLES, scenario_of, workbook

ROUNDS = 1
"""Raise it for a longer search."""
ODD = [
    "",
    "0",
    "-1",
    "1e400",
    "1e-400",
    "nan",
    "9" * 30,
    "1,5",
    "۱۲",
    "²",
    "[]",
    "{}",
    "[[1]]",
    "~",
    "*a",
    "&a",
    "<<",
    "file",
]
ODD += [
    '"',
    "'",
    "\0",
    "\n",
    "\t",
    ";",
    ",",
    ":",
    "-",
    "()",
    "=1",
    "#REF!",
    "00:00",
    "743:59",
    "(6:00)",
    "6:00/5:00",
    "\ufeff",
]
TTOBENCH_TRACK = {
    "stops": {"unit": "m", "values": [0, 900]},
    "speed limits": {"units": {"position": "m", "velocity": "km/h"}, "values": [[0, 80], [400, 60]]},
    "gradients": {"units": {"position": "m", "slope": "permil"}, "values": [[0, 2]]},
    "curvatures": {
        "units": dict.fromkeys(("position", "radius at start", "radius at end"), "m"),
        "values": [[0, "infinity", 500], [300, 500, 500]],
    },
}
TTOBENCH_TRAIN = {
    key: {"unit": unit, "value": value}
    for key, unit, value in [
        ("mass", "t", 300),
        ("rho", "%", 6),
        ("max speed", "km/h", 140),
        ("max traction force", "kN", 200),
        ("max pn braking force", "kN", 200),
        ("rolling resistance r0", "N", 3000),
        ("rolling resistance r1", "N/(m/s)", 40),
        ("rolling resistance r2", "N/(m/s)^2", 6),
    ]
}
UNIT = {"id": "u", "vehicle_type": "multiple unit", "length": 40, "mass": 70, "tractive_effort": [[0, 9e4], [100, 1e4]]}
PLAN_INPUTS = {
    "ttobench track": (read_track, TTOBENCH_TRACK),
    "ttobench train": (read_stock, TTOBENCH_TRAIN),
    "railtoolkit path": (
        read_track,
        {"paths": [{"characteristic_sections": [[0, 80, 0], [500, 60, 2], [900, 60, 0]]}]},
    ),
    "railtoolkit train": (read_stock, {"trains": [{"formation": ["u", "u"]}], "vehicles": [UNIT]}),
    "own track": (read_track, {"length_km": 2, "speed_kmh": 80, "gradients": [[0, 4]], "curves": [[1, 300]]}),
    "own train": (read_stock, COACH),
}
TIMETABLES = [
    "station,,1,2\nA,dep,06:00,07:20\nB,arr,06:08,07:10\n,dep,06:10,07:12\nC,arr,06:20,07:00\n",
    "train,station,arrive,depart,min_dwell_min\n1,A,,06:00,\n1,C,06:14,06:16,1\n1,D,06:24,,\n",
    "id,route,depart,stops,run_min\n7,A > C,06:00-06:30,B: 2,8; 9\n",
    ",A,,C,\ntrain,arr,dep,arr,dep\n1,,06:00,06:14,06:16\n",
]


def with_bytes_damaged(rng, raw):
    at, reach = rng.randrange(len(raw) + 1), rng.choice([1, 1, 2, 8, 60])
    return rng.choice([raw[:at], raw[:at] + raw[at + reach :], raw[:at] + rng.randbytes(reach) + raw[at + reach :]])


def mutated(rng, text):
    """With a word or a line changed, or some bytes."""
    if rng.random() < 0.15:
        return with_bytes_damaged(rng, text.encode(rng.choice(["utf-8", "utf-16"])))
    by_line = rng.random() < 0.2
    pieces = re.split(r"(\n)" if by_line else r'([\s,{}\[\]"<>]+|:\s)', text)
    for _ in range(rng.choice([1, 1, 2])):
        pieces[rng.randrange(0, len(pieces), 2)] = rng.choice(rng.choice([ODD, pieces[::2]]))
    return "".join(pieces).encode()


def survives(count, attempt):
    """Both outcomes must occur, or the mutations test nothing."""
    refused = 0
    for seed in range(count * ROUNDS):
        try:
            attempt(random.Random(seed))
        except InputError as error:
            refused += 1
            assert str(error)  # noqa: PT017
        except Exception as error:
            error.add_note(f"with seed {seed}")
            raise
    assert 0 < refused < count * ROUNDS


def test_scenario(tmp_path):
    text = re.sub(
        r" *#.*", "", re.sub(r"(?m)^# (prayer|disturbances|  - )", r"\1", (CONFIG / "starter.yaml").read_text("utf-8"))
    )

    def attempt(rng):
        (tmp_path / "line.yaml").write_bytes(mutated(rng, text))
        command("check", tmp_path / "line.yaml")

    survives(100, attempt)


@pytest.mark.parametrize("kind", [*PLAN_INPUTS, "fuzzy net"])
def test_tracks_trains_and_nets(tmp_path, kind):
    read, data = PLAN_INPUTS.get(kind, (read_fuzzy_net, None))
    text = json.dumps(data, indent=1) if data else bundled("signalling")["standard"].read_text("utf-8")

    def attempt(rng):
        (tmp_path / "file").write_bytes(mutated(rng, text))
        read(tmp_path / "file")

    survives(150 if data else 40, attempt)


def test_tables(tmp_path):
    def attempt(rng):
        path = scenario_of(
            tmp_path, trains=(rng.choice([TABLES["trains"], *TIMETABLES]), {"defaults": {"min_dwell_min": 1}})
        )
        victim = rng.choice([path, *(tmp_path / f"{part}.csv" for part in (*TABLES, "trains"))])
        victim.write_bytes(mutated(rng, victim.read_text("utf-8")))
        command("check", path)

    survives(200, attempt)


def test_workbook(tmp_path):
    workbook(**TABLES).save(whole := io.BytesIO())
    with zipfile.ZipFile(whole) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts.pop("docProps/core.xml")  # it holds the time of saving
    path = save({"stock": {"coach": COACH}} | dict.fromkeys(TABLES, "line.xlsx"), tmp_path)

    def attempt(rng):
        victim = rng.choice([None, *(name for name in parts if name.startswith("xl/") and "theme" not in name)])
        with zipfile.ZipFile(raw := io.BytesIO(), "w") as book:
            for name, text in parts.items():
                book.writestr(zipfile.ZipInfo(name), mutated(rng, text) if name == victim else text)
        (tmp_path / "line.xlsx").write_bytes(raw.getvalue() if victim else with_bytes_damaged(rng, raw.getvalue()))
        command("check", path)

    survives(40, attempt)


def test_feed(tmp_path):
    feed = tables(
        calendar_dates="service_id,date,exception_type\nweek,20260305,1\n",
        frequencies="trip_id,start_time,end_time,headway_secs\nbranch,07:00:00,07:30:00,900\n",
        shapes="shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon\nline,1,35,51\nline,2,35.1,51\nline,3,35.15,51\n",
    )

    def attempt(rng):
        victim = rng.choice([None, "stop_times", "stop_times", "stops", *feed])
        path = zipped(tmp_path, feed | ({victim: mutated(rng, feed[victim])} if victim else {}))
        if not victim:
            path.write_bytes(with_bytes_damaged(rng, path.read_bytes()))
        command("import", "gtfs", path, "--date", WEDNESDAY, "--out", tmp_path / "feed.yaml")

    survives(150, attempt)
