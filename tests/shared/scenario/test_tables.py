import datetime
import re
import zipfile

import pytest

from invoking import command
from published import deviations_s, metro_times, rows_of, write_metro_scenario
from railtwin.errors import InputError
from railtwin.formats.csv_output import guarded, unguarded
from railtwin.formats.numbers import plain_number
from railtwin.scenario.load import load_scenario
from railtwin.units import clock_text
from railway import COACH, save
from servers import reference, summary_in
from sheets import GRID, SECTIONS, STATIONS, TABLES, read, scenario_of, workbook


def calls(train):
    """Each as its station, times and least minutes, where it has them."""
    times = [[s if s is None else clock_text(s, False) for s in (call.arrive, call.depart)] for call in train.calls]
    return [(call.at, *pair, call.min_dwell_min) for call, pair in zip(train.calls, times, strict=True)]


def test_tables_give_what_they_say(tmp_path):
    scenario = read(tmp_path)
    assert [(s.name, s.tracks, s.prayer_room) for s in scenario.stations[:2]] == [
        ("تهران", 4, True),
        ("کهریزک", 2, False),
    ]
    assert (scenario.sections[0].length_km, scenario.sections[0].gradients) == (8.5, ((0, 4), (6, -2.5)))
    down, up, night = scenario.trains
    assert (down.id, down.stock) == ("010", "coach")
    assert calls(down)[1::2] == [("B", None, "06:08", 0.5), ("D", "06:24", None, None)]
    assert calls(up) == [
        ("D", None, "07:00", None),
        ("C", None, "07:08", 0.5),
        ("B", None, None, None),
        ("A", "07:20", None, None),
    ]
    assert calls(night)[1:] == [("B", None, "23:57", None), ("C", "24:04", None, None)]


def with_header(change):
    return lambda text: (change(text.split("\n")[0]) + "\n" + text.split("\n", 1)[1]).encode()


def european(text):
    cells = [[f'"{cell}"' if ";" in cell else cell for cell in line.split(",")] for line in text.splitlines()]
    return "\n".join(";".join(row).replace(".", ",") for row in cells).encode()


SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows-1256": lambda text: text.replace("ی", "ي").encode("cp1256"),
    "arabic letters": lambda text: text.replace("ی", "ي").replace("ک", "ك").encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "semicolons and decimal commas": european,
    "sep line": lambda text: b"sep=;\n" + european(text),
    "titles and empty rows": lambda text: ("Line 1, north; 1405\n,,\n\n" + text.replace("\n", "\n ,,\n")).encode(),
    "header case": with_header(str.swapcase),
    "header words": with_header(lambda line: " , ".join(line.replace("_km,", " (km),").replace("_", " ").split(","))),
    "persian digits": lambda text: text.translate(str.maketrans("0123456789.", "۰۱۲۳۴۵۶۷۸۹٫")).encode(),
    "arabic digits": lambda text: text.translate(str.maketrans("0123456789", "٠١٢٣٤٥٦٧٨٩")).encode(),
    "short hours": lambda text: re.sub(r"\b0(\d:\d\d)", r"\1", text).encode(),
    "seconds": lambda text: re.sub(r"(\d\d:\d\d)", r"\1:00", text).encode(),
    "am and pm": lambda text: text.replace("23:50", "11:50:00 PM").replace("06:08", "6:08 ق.ظ").encode(),
    "trailing separators": lambda text: text.replace("\n", ",\n").encode(),
    "dashes for blanks": lambda text: text.replace(",,", ",-,").encode(),
    "persian headings": lambda text: (
        text.replace("train,A,B,C", "شماره قطار,تهران,كهريزك,ري").replace("true", "دارد").encode()
    ),
    "stations by name": lambda text: text.replace("\nA,B,8", "\nتهران,b,8").encode(),
    "header repeated": lambda text: (text + text.split("\n")[0]).encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_tables_read_the_same_however_they_were_saved(tmp_path, saving):
    assert read(tmp_path, SAVINGS[saving]).model_dump() == read(tmp_path).model_dump()


def test_a_western_code_page_is_guessed_and_any_other_can_be_named(tmp_path):
    def name_in(name, codec, **keys):
        text = f"id,name\nA,{name}\nB,\nC,\nD,\n"
        return read(tmp_path, lambda text: text.encode(codec), stations=(text, keys)).stations[0].name

    assert name_in("São Bento", "cp1252") == "São Bento"
    assert name_in("Śródmieście", "cp1250", encoding="windows-1250") == "Śródmieście"
    with pytest.raises(InputError, match=r"stations.csv:2: is not UTF-8"):
        name_in("Śródmieście", "cp1250")


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("12,5", 12.5),
        ("0,125", 0.125),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1 200", 1200),
        ("۱۲/۵", 12.5),
        ("−۳", -3),
    ],
)
def test_a_number_that_can_mean_only_one_thing_is_read(text, number):
    assert float(plain_number(text)) == number


def test_a_comma_before_three_digits_follows_the_table_or_is_asked_about(tmp_path):
    def length_km(other, **keys):
        text = f"from;to;length_km\nA;B;8,125\nB;C;{other}\nC;D;7\n"
        return read(tmp_path, sections=(text, keys)).sections[0].length_km

    assert length_km("7,5") == length_km("7", decimal="comma") == 8.125
    assert length_km("7", decimal="point") == 8125
    with pytest.raises(InputError, match=r"sections.csv:2: length_km: '8,125' could be a decimal or thousands"):
        length_km("7")


ONE_TRAIN = [
    ("A", None, "06:00", None),
    ("B", None, None, None),
    ("C", "06:14", "06:16", None),
    ("D", "06:24", None, None),
]


@pytest.mark.parametrize(
    "text",
    [
        "train,A,C,D\n1,06:00,06:14-06:16,06:24",
        "train,A dep,C arr,C dep,D arr\n1,06:00,06:14,06:16,06:24",
        "قطار,خروج تهران,ورود ری,خروج ری,ورود ورامین\n1,06:00,06:14,06:16,06:24",
        ",A,,C,,D,\ntrain,arr,dep,arr,dep,arr,dep\n1,,06:00,06:14,06:16,06:24,",
        "train,D,C,C,A\n1,06:24,06:16,06:14,06:00",
        "Station,km,,1\nA,0,dep,06:00\nB,8,dep,|\nC,16,arr,06:14\n,,dep,06:16\nD,23,arr,06:24",
        "train,station,arrive,depart\n1,A,,06:00\n,ری,06:14,06:16\n,d,06:24,",
        "train,station,arrival_s,departure_s,prayer\n1,A,,21600,\n1,C,22440,22560,\n1,D,23040,,",
    ],
    ids=[
        "one cell",
        "two columns",
        "persian",
        "two header rows",
        "right to left",
        "one column a train",
        "one row a call",
        "railtwin's own",
    ],
)
def test_every_layout_of_a_timetable_gives_the_same_calls(tmp_path, text):
    assert calls(read(tmp_path, trains=text).trains[0]) == ONE_TRAIN


def test_requests_come_from_a_table(tmp_path):
    text = "id,route,depart,stops,priority\n7,D > A,06:00-06:30,C: 2; B: 1.5,3\n8,A>B,7:00,,"
    first, second = read(tmp_path, trains=text).trains
    assert (first.route, first.depart, first.priority) == (tuple("DCBA"), (21600, 23400), 3)
    assert (first.stops, second.depart) == ({"C": 2, "B": 1.5}, (25200, 25200))


def test_sections_come_from_the_stations_km(tmp_path):
    text = "station,km,tracks,line_tracks\nA,30.1,4,\nB,20,4,1\nC,12.5,4,\nD,0,4,"
    sections = read(tmp_path, sections=(text, {"defaults": {"speed_kmh": 90}})).sections
    assert [(s.label, s.length_km, s.tracks, s.speed_kmh) for s in sections] == [
        ("A–B", 10.1, 1, 90),
        ("B–C", 7.5, 2, 90),
        ("C–D", 12.5, 2, 90),
    ]


def test_rows_are_chosen_and_columns_named(tmp_path):
    text = (
        "day,way,no,A,Second,takes\nFri,up,1,06:00,06:09,0:09\nSat,up,1,07:00,07:09,0:09\nSat,down,1,08:09,08:00,0:09"
    )
    keys = {"where": {"Day": "sat"}, "columns": {"id": ["way", "no"], "B": "Second"}, "ignore": "takes"}
    trains = read(tmp_path, trains=(text, keys)).trains
    assert [(train.id, train.stations) for train in trains] == [("up-1", ("A", "B")), ("down-1", ("B", "A"))]


def test_a_change_reaches_a_tables_rows_or_how_it_is_read(tmp_path):
    changes = {"sections.*.speed_kmh": "50", "trains.where.train": "311", "stock.coach.mass_t": "300"}
    scenario = load_scenario(str(scenario_of(tmp_path)), changes).scenario
    assert ({s.speed_kmh for s in scenario.sections}, list(scenario.train_index)) == ({50}, ["311"])
    assert scenario.stock["coach"].mass_t == 300


def test_tables_and_entries_share_a_list_and_keep_their_lines(tmp_path):
    path = scenario_of(tmp_path)
    head = path.read_text("utf-8").split("trains:")[0]
    path.write_text(f"{head}trains:\n- trains.csv\n- {{id: 9, route: [A, Z], depart: 9:00}}\n", "utf-8")
    with pytest.raises(InputError, match=rf"scenario.yaml:{head.count(chr(10)) + 3}: train 9: unknown station 'Z'"):
        load_scenario(str(path))


def test_check_names_times_that_cannot_be_kept(tmp_path):
    assert command("check", scenario_of(tmp_path), "--json")["notes"] == []
    (note,) = command("check", scenario_of(tmp_path, trains="train,B,C\nhasty,06:00,06:02"), "--json")["notes"]
    late_s = int(re.fullmatch(r"1 train.* hasty is (\d+) s late at C", note)[1])
    assert 7250 / (100 / 3.6) - 120 < late_s < 240


def test_check_names_the_columns_that_are_not_used(tmp_path):
    path = scenario_of(tmp_path, sections=SECTIONS.replace("gradients", "remarks"))
    assert command("check", path, "--json")["notes"] == [
        f"the sections take nothing from these columns of {tmp_path}/sections.csv: remarks"
    ]


@pytest.mark.parametrize(
    ("part", "old", "new", "line", "cause"),
    [
        ("stations", "tracks", "trakcs", 1, "unknown column 'trakcs'; did you mean 'tracks'?"),
        ("stations", "lat,lon", "lat,LAT", 1, "the heading 'lat' is there 2 times"),
        ("stations", "35.6,", "nan,", 3, "lat: should be a finite number"),
        ("stations", "35.6,", "35,6,", 3, "has 7 cells under 6 headings"),
        ("stations", "35.6,", "#REF!,", 3, "lat: its formula gave #REF!"),
        ("stations", "C,", '"C,', 4, "a quotation mark is not closed"),
        ("stations", STATIONS, "", None, "the table is empty"),
        ("stations", STATIONS, "1,2\n3,4", 1, "no row has the headings of stations"),
        ("sections", "length_km", "length_m", 1, "did you mean 'length_km'?"),
        ("sections", "B,C", "B,X", 3, "unknown station 'X'"),
        ("sections", "0: 4; 6: -2.5", "4", 2, "as pairs with a colon"),
        ("sections", SECTIONS, "station,km\nA,0\nB,9\nC,8\nD,20", 4, "km 8 follows 9"),
        ("trains", ",D\n", ",ورامن\n", 1, "unknown station 'ورامن'; did you mean 'ورامین'?"),
        ("trains", "06:16", "06:06", 2, "time runs backwards: 06:06:00 follows 06:08:00"),
        ("trains", "06:00,06:08,06:16,06:24", "22:00,02:08,22:16,22:24", 2, "time runs backwards"),
        ("trains", "06:16", "6.16", 2, "C: '6.16' is not a time"),
        ("trains", "311", "010", 3, "train '010' is also on line 2"),
        ("trains", "07:20,,07:08,07:00", "21:00,,,06:00", 3, "it could run either way"),
        ("trains", "07:20,,07:08,07:00", "21:00,,,", 3, "times at two stations"),
        ("trains", GRID, "station,1,2\nA,06:00,07:20\nB,06:10,7h\nC,06:20,07:00", 3, "B: '7h' is not a time"),
        ("sections", SECTIONS, "station,km,blokcs\nA,0,\nB,9,2", 1, "did you mean 'blocks'?"),
        ("trains", "train,", "service,", 1, "no column gives 'id'"),
        ("trains", GRID, "train,station,depart\n1,A,06:00\n2,A,07:00\n1,Q,06:10", 4, "unknown station 'Q'"),
    ],
)
def test_a_mistake_is_named_with_its_table_and_line(tmp_path, part, old, new, line, cause):
    with pytest.raises(InputError) as caught:
        read(tmp_path, **{part: TABLES[part].replace(old, new)})
    places = [(problem.file, problem.line) for problem in caught.value.problems if cause in problem.cause]
    assert places == [(str(tmp_path / f"{part}.csv"), line)], caught.value


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"defaults": {"trakcs": 3}}, "stations.defaults: unknown key 'trakcs'; did you mean 'tracks'?"),
        ({"where": {"name": "تهرن"}}, "no row has name 'تهرن'; did you mean 'تهران'?"),
        ({"columns": {"name": "nmae"}}, "has no column 'nmae'; did you mean 'name'?"),
        ({"shet": "A"}, "stations: unknown key 'shet'; did you mean 'sheet'?"),
        ({"file": "lost.csv"}, "lost.csv: cannot be read"),
        ({"encoding": "hex"}, "unknown encoding 'hex'"),
    ],
)
def test_a_mistake_in_naming_a_table_is_placed_once_in_the_scenario(tmp_path, keys, cause):
    with pytest.raises(InputError) as caught:
        read(tmp_path, stations=(STATIONS, keys))
    (problem,) = caught.value.problems
    assert (problem.file, cause in problem.cause) == (str(tmp_path / "scenario.yaml"), True), problem


def read_book(folder, book=None, **keys):
    if book:
        book.save(folder / "line.xlsx")
    parts = dict.fromkeys(TABLES, "line.xlsx") | {"trains": {"file": "line.xlsx"} | keys}
    return load_scenario(str(save({"signalling": "fixed", "stock": {"coach": COACH}} | parts, folder))).scenario


def test_a_workbook_reads_as_its_tables_do(tmp_path):
    book = workbook(Cover="Line 1", Stations="Stations of line 1\n\n" + STATIONS, Sheet3=SECTIONS, Timetable=GRID)
    assert read_book(tmp_path, book).model_dump() == read(tmp_path).model_dump()


def test_a_workbooks_times_may_pass_midnight(tmp_path):
    book = workbook(stations=STATIONS, sections=SECTIONS, trains="train,A,B,C\n1,23:55,24:05,")
    book["trains"]["D2"] = datetime.datetime(1900, 1, 1, 0, 15)
    assert [call[1:3] for call in calls(read_book(tmp_path, book).trains[0])][1:] == [(None, "24:05"), ("24:15", None)]


def test_a_workbook_is_not_guessed_at(tmp_path):
    book = workbook(stations=STATIONS, sections=SECTIONS, Weekdays=GRID, Fridays=GRID.replace("06:08", "=B2+1/180"))
    with pytest.raises(InputError, match="give 'sheet' as one of Weekdays, Fridays"):
        read_book(tmp_path, book)
    with pytest.raises(InputError, match=r"line.xlsx\[Fridays\]:2: B: its formula has no saved result"):
        read_book(tmp_path, sheet="fridays")
    assert len(read_book(tmp_path, sheet="Weekdays").trains) == 3


def test_a_workbook_that_unzips_beyond_the_limit_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "line.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(17 << 20))
    with pytest.raises(InputError, match="200 times its size"):
        read_book(tmp_path)


@pytest.mark.parametrize("name", ["=1+1", "+98", "-A1", "@SUM(1)", "'=quoted", "'plain", "a=b", "-5"])
def test_a_name_is_never_written_as_a_formula_and_reads_back_the_same(name):
    assert unguarded(guarded(name)) == name
    assert guarded(name)[0] not in "=+-@" or name == "-5"


def test_a_planned_timetable_keeps_names_as_text_and_can_be_read_again(tmp_path):
    path = scenario_of(tmp_path, trains='id,route,depart\n"=HYPERLINK(""x"",1)",A>D,06:00')
    command("timetable", path, "--out", tmp_path / "plan")
    assert rows_of(tmp_path / "plan" / "timetable.csv")[0]["train"] == '\'=HYPERLINK("x",1)'
    (train,) = read(tmp_path, trains=(tmp_path / "plan" / "timetable.csv").read_text("utf-8")).trains
    assert (train.id, train.stations) == ('=HYPERLINK("x",1)', tuple("ABCD"))


def test_tehran_line_1_is_read_whole_and_its_first_trains_run_to_time(tmp_path):
    tables = reference("iran", "metro_line1")
    published = metro_times(tables / "timetable.csv", "sat_wed")
    day = load_scenario(str(write_metro_scenario(tmp_path / "day.yaml", tables, {"day_type": "sat_wed"}))).scenario
    assert {t.id: [c.depart or c.arrive for c in t.calls] for t in day.trains} == {
        name: [call[0] for call in times_s] for name, times_s in published.items()
    }
    early = write_metro_scenario(
        tmp_path / "early.yaml", tables, {"day_type": "sat_wed", "direction": "north", "trip": ["1", "2"]}
    )
    command("run", early, "--out", tmp_path)
    assert summary_in(tmp_path)["arrived"] == 2
    assert max(map(max, deviations_s(tmp_path / "events.csv", published).values())) <= 60
