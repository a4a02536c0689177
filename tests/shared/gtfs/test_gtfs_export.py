import pytest

from feeds import imported
from invoking import command
from published import feed_rows, rows_of
from railtwin.errors import InputError
from railway import line, save, scenario, train

pytestmark = pytest.mark.usefixtures("own_cache")
PLACES = {"A": {"lat": 35, "lon": 51, "name": 'تهران, "مرکزی"'}, "D": {"lat": 35.12, "lon": 51}}


def railway(folder, places=PLACES):
    down = train("=1", "ABCD", ["23:50", "23:59"], stops={"B": 2})
    up = train("010", "DCBA", ["23:50", "24:20"], stops={"C": 1.5})
    return save(scenario(line("ABCD", places, tracks=1), down, up, date="1405/09/29", name="Test line"), folder)


def test_an_exported_feed_imports_back_to_the_planned_times(tmp_path):
    command("timetable", railway(tmp_path), "--out", tmp_path / "plan")
    planned = (tmp_path / "plan" / "timetable.csv").read_text("utf-8")
    for out, options in (("feed.zip", ()), ("folder", ("--timetable", tmp_path / "plan" / "timetable.csv"))):
        command("export", "gtfs", railway(tmp_path), "--out", tmp_path / out, *options)
        back, _ = imported(tmp_path, tmp_path / out, date="2026-12-20")
        command("timetable", tmp_path / "feed.yaml", "--out", tmp_path / "back")
        assert sorted((tmp_path / "back" / "timetable.csv").read_text("utf-8").splitlines()) == sorted(
            planned.splitlines()
        )
        assert [section.length_km for section in back.sections] == [5, 5, 5]
        assert back.station("A").name == PLACES["A"]["name"]
    assert max(int(row["arrival_s"] or 0) for row in rows_of(tmp_path / "plan" / "timetable.csv")) > 86400


def test_the_feed_has_what_gtfs_requires(tmp_path):
    feed = tmp_path / "feed.zip"
    command(
        "export",
        "gtfs",
        railway(tmp_path),
        "--out",
        feed,
        "--url",
        "https://example.org/rail",
        "--date",
        "2027-01-02",
        "--route-type",
        1,
    )
    required = {
        "agency": "agency_name agency_url agency_timezone",
        "stops": "stop_id stop_name stop_lat stop_lon",
        "routes": "route_id route_long_name route_type",
        "trips": "route_id service_id trip_id",
        "stop_times": "trip_id arrival_time departure_time stop_id stop_sequence",
        "calendar_dates": "service_id date exception_type",
        "shapes": "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence",
    }
    rows = {table: feed_rows(feed, table) for table in required}
    for table, fields in required.items():
        assert rows[table]
        assert all(row[field] for row in rows[table] for field in fields.split())
    references = [
        ("stop_times", "trips", "trip_id"),
        ("stop_times", "stops", "stop_id"),
        ("trips", "routes", "route_id"),
    ]
    for table, other, key in [*references, ("trips", "calendar_dates", "service_id"), ("trips", "shapes", "shape_id")]:
        assert {row[key] for row in rows[table]} == {row[key] for row in rows[other]}
    assert (rows["calendar_dates"][0]["date"], rows["agency"][0]["agency_url"]) == (
        "20270102",
        "https://example.org/rail",
    )
    assert [row["route_type"] for row in rows["routes"]] == ["1"]
    assert [row["stop_lat"] for row in rows["stops"]] == ["35.000000", "35.040000", "35.080000", "35.120000"]
    assert [row["pickup_type"] for row in rows["stop_times"][:4]] == ["0", "0", "1", "0"]


def test_a_terminus_with_no_coordinates_is_named_and_the_earlier_feed_is_kept(tmp_path):
    (tmp_path / "feed.zip").write_text("earlier")
    with pytest.raises(InputError, match=r"scenario.yaml:\d+: station D: a GTFS feed needs its lat and lon"):
        command("export", "gtfs", railway(tmp_path, {"A": PLACES["A"]}), "--out", tmp_path / "feed.zip")
    assert (tmp_path / "feed.zip").read_text() == "earlier"
