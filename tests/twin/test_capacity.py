"""`railtwin capacity`: its figures and its diagram tell the same story."""

import json
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest

from railtwin.operations.blocking_times import NOTICE_S
from railtwin_timetabler.service import unplanned_timetabler
from railtwin_twin.capacity.compression import Blocking, least_spacing_s
from railway import COACH, fleet_of, line, save, scenario, train
from servers import CASES, railtwin

MODES = ("fixed", "fuzzy", "moving")
METRO = scenario(
    line("ABCD", {name: {"track_length_m": 160} for name in "ABCD"}, length_km=0.9, speed_kmh=80),
    train("1", "ABCD", stops={"B": 0.5, "C": 0.5}),
    stock={"coach": COACH | {"mass_t": 200, "length_m": 140, "service_brake_ms2": 1}},
    headway_min=0.5,
)
ONE_PLATFORM = scenario(line("ABC", {"B": {"tracks": 1}}, length_km=4, blocks=3), train("1", "ABC", stops={"B": 4}))
TWO_PLATFORMS = scenario(line("ABC", length_km=4, blocks=3), train("1", "ABC", stops={"B": 8}))
LONG_FREIGHT = scenario(
    line("ABC", {"B": {"track_length_m": 400}}, tracks=1, blocks=2), train("1", "ABC", stock="freight", stops={"B": 1})
)
RAILWAYS = {"metro": METRO, "one platform": ONE_PLATFORM, "two platforms": TWO_PLATFORMS, "long freight": LONG_FREIGHT}


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    found = {}

    def study(name):
        if name not in found:
            folder = tmp_path_factory.mktemp("capacity")
            file = save(RAILWAYS[name], folder) if name in RAILWAYS else CASES / f"{name}.yaml"
            result = railtwin("capacity", file, "--out", folder, "--closed-min", 240, "--json")
            found[name] = json.loads(result.stdout)["modes"], ElementTree.parse(folder / "blocking.svg")
        return found[name]

    return study


def boxes(svg, mode, part=None):
    """For each train, rows of left, top, right and bottom."""
    trains = {}
    for rect in svg.findall(f"{{*}}g[@id='{mode}']/{{*}}rect"):
        if part in (None, rect.get("class")):
            x, y, width, height = (float(rect.get(key)) for key in ("x", "y", "width", "height"))
            trains.setdefault(rect.get("fill"), []).append((x, y, x + width, y + height))
    return [np.array(rows) for rows in trains.values()]


def least_gap(earlier, later):
    """Down the page, between boxes on the same piece of track."""
    shared = np.minimum.outer(earlier[:, 2], later[:, 2]) - np.maximum.outer(earlier[:, 0], later[:, 0]) > 0.15
    return -np.subtract.outer(earlier[:, 3], later[:, 1])[shared].max()


@pytest.mark.parametrize("name", [*RAILWAYS, "following"])
def test_at_the_least_headway_boxes_touch_and_never_overlap(studied, name):
    for mode in MODES:
        trains = boxes(studied(name)[1], mode)
        assert all((own[:, 3] > own[:, 1]).all() for own in trains)
        assert min(least_gap(*pair) for pair in combinations(trains, 2)) == pytest.approx(0, abs=0.15), mode
        assert [len(own) >= 3 for own in boxes(studied(name)[1], mode, "track")] == [True] * len(trains)


@pytest.mark.parametrize(("name", "trains"), [("one platform", 2), ("two platforms", 3)])
def test_a_full_station_is_critical_and_is_shown_full(studied, name, trains):
    modes, svg = studied(name)
    for mode in MODES:
        tracks = boxes(svg, mode, "track")
        assert (modes[mode]["critical"], len(tracks)) == ("B", trains)
        assert least_gap(tracks[0], tracks[-1]) == pytest.approx(0, abs=0.15)


@pytest.mark.parametrize("name", [*RAILWAYS, "following"])
def test_trains_a_day_promise_no_more_than_the_headway_allows(studied, name):
    modes = studied(name)[0]
    for mode in MODES:
        gain = modes[mode]["scott_trains_per_day"] / modes["fixed"]["scott_trains_per_day"] - 1
        assert 100 * gain <= modes[mode]["gain_percent"] + 0.2
        assert modes[mode]["scott_trains_per_day"] <= 0.7 * 20 * modes[mode]["trains_per_hour"] + 0.2


@pytest.mark.parametrize("mode", MODES)
def test_the_blocking_times_that_are_compressed_give_the_headway_that_the_twin_runs(studied, mode):
    fleet = fleet_of(METRO)
    ways = Blocking(fleet, unplanned_timetabler(fleet).runs).stairways(0, mode)
    run_s = studied("metro")[0][mode]["headway_s"]
    # A train asks for track some seconds before it needs it.
    assert run_s - 5 < max(least_spacing_s(way, way) for way in ways) < run_s + NOTICE_S


def test_fuzzy_gains_nothing_where_every_leader_slows_for_a_stop(studied):
    fixed, fuzzy, _ = (studied("metro")[0][mode] for mode in MODES)
    assert fuzzy == fixed


def test_capacity_on_20_km_blocks(studied):
    fixed, fuzzy, moving = (studied("following")[0][mode] for mode in MODES)
    # At 120 km/h, 19.25 km of block and the train take 585 s, and the braking distance about 40 s more.
    assert fixed["headway_s"] == pytest.approx(625, abs=15)
    assert fixed["scott_trains_per_day"] == pytest.approx(0.7 * 1200 / (585 / 60 + 2), rel=0.03)
    assert fixed["occupancy_percent"] == pytest.approx(100 * 8 * 650 / (44 * 60), rel=0.03)
    assert fixed["critical"] == fixed["busiest"] == "B–C"
    assert moving["headway_s"] < fuzzy["headway_s"] < fixed["headway_s"] / 1.4
    assert moving["occupancy_percent"] < fuzzy["occupancy_percent"] < fixed["occupancy_percent"]
