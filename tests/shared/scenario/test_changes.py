import pytest

from railtwin.errors import InputError
from railtwin.scenario.load import load_scenario
from railway import line, save, scenario, train

NAMES = ["كرج", "St. Omer", "C"]  # the first has an Arabic kaf
DATA = scenario(line(NAMES), train("۳۱۰", NAMES, stops={"St. Omer": 1}), train("2", NAMES, "07:00"))


def problems(folder, changes, data=DATA):
    with pytest.raises(InputError) as caught:
        load_scenario(str(save(data, folder)), changes)
    return caught.value.problems


@pytest.mark.parametrize(("name", "station"), [("۳۱۰", "كرج"), ("٣١٠", "کرج"), ("310", "0")])
def test_an_id_in_a_path_may_be_spelt_in_any_way_that_a_file_allows(tmp_path, name, station):
    changes = {f"trains.{name}.priority": "2", f"stations.{station}.tracks": "3", "stations.St. Omer.tracks": "4"}
    changed = load_scenario(str(save(DATA, tmp_path)), changes).scenario
    assert [each.priority for each in changed.trains] == [2, 1]
    assert [each.tracks for each in changed.stations] == [3, 4, 2]


def test_a_star_passes_over_entries_that_have_nothing_to_change(tmp_path):
    changed = load_scenario(str(save(DATA, tmp_path)), {"trains.*.stops.*": "5"}).scenario
    assert [each.stops for each in changed.trains] == [{"St. Omer": 5}, {}]


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("signaling", "moving", "unknown key 'signaling'; did you mean 'signalling'?"),
        ("1", "2", "unknown key '1'"),
        ("sections.*.blocks", "0", "should be greater than or equal to 1, not '0'"),
        ("disturbances.0.hold_min", "3", "'disturbances' has no '0'"),
        ("sections.9.blocks", "2", "'sections' has no '9'; its entries are numbered 0 to 1"),
        ("signalling.kind", "2", "'signalling' is a single value, and has no 'kind'"),
        ("stock.coahc.mass_t", "200", "stock.coahc: 'length_m' is missing"),
    ],
)
def test_a_bad_change_is_blamed_and_not_the_file(tmp_path, path, value, cause):
    found = problems(tmp_path, {"seed": "1", path: value})
    assert {(problem.file, problem.line) for problem in found} == {(f"changes[{path!r}]", None)}
    assert cause in [problem.cause for problem in found]


def test_the_files_own_fault_keeps_its_line(tmp_path):
    (found,) = problems(tmp_path, {"sections.0.blocks": "2"}, DATA | {"headway_min": "soon"})
    assert (found.file, bool(found.line)) == (str(tmp_path / "scenario.yaml"), True)


def test_a_change_that_conflicts_with_the_file_is_named_at_the_line(tmp_path):
    data = scenario(line("AB", gradients=[[4, 1]]), train("1", "AB"))
    (found,) = problems(tmp_path, {"sections.0.length_km": "3"}, data)
    assert found.line
    assert found.cause.endswith("beyond the length of 3 km (with changes['sections.0.length_km'])")


def test_a_change_to_a_row_of_a_table_is_not_blamed_on_the_table(tmp_path):
    (tmp_path / "stations.csv").write_text("id,tracks\nA,2\nB,2\n")
    data = scenario(line("AB"), train("1", "AB")) | {"stations": {"file": "stations.csv"}}
    assert [found.file for found in problems(tmp_path, {"stations.B.tracks": "0"}, data)] == [
        "changes['stations.B.tracks']"
    ]


def test_a_star_over_an_empty_list_changes_nothing(tmp_path):
    path = str(save(DATA, tmp_path))
    assert load_scenario(path, {"disturbances.*.hold_min": "3"}).scenario == load_scenario(path).scenario
