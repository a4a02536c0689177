"""Least headways and occupancies against blocking-time sums. docs/capacity.md shows the same sums."""

import math
from itertools import combinations
from xml.etree import ElementTree

import pytest

from railtwin.infrastructure.place_names import PlaceNames
from railtwin_timetabler.service import unplanned_timetabler
from railtwin_twin.capacity.blocking_diagram import blocking_svg
from railtwin_twin.capacity.compression import Blocking
from railtwin_twin.capacity.headway import least_headway
from railtwin_twin.capacity.measured_blocking import blocking_times
from railtwin_twin.capacity.trial import Trials
from railway import fleet_of, line, scenario, train

SETTING_S, RELEASE_S, OVERLAP_M = 8, 3, 100
TRAIN_M, STARTING_MS2, BRAKING_MS2 = 120, 0.8, 0.7
LOOK_AHEAD_S, SHORT_M = 3, 5
UNIT = {
    "mass_t": 200,
    "length_m": TRAIN_M,
    "max_speed_kmh": 120,
    "max_force_kn": 200 * STARTING_MS2,
    "power_kw": 6000,
    "rotating_mass": 1,
    "service_brake_ms2": 1,
    "driving_brake_ms2": BRAKING_MS2,
    "davis_n": [0, 0, 0],
}
KEYS = {
    "stock": {"coach": UNIT},
    "interlocking": {"route_setting_s": SETTING_S, "release_s": RELEASE_S, "overlap_m": OVERLAP_M},
    "driver": "flat-out",
    "supplement_percent": 0,
}


def headway_of(data):
    fleet = fleet_of(data)
    return least_headway(fleet, fleet.scenario.trains[0], "fixed")


def braking_m(from_ms, to_ms=0):
    return (from_ms**2 - to_ms**2) / (2 * BRAKING_MS2)


@pytest.mark.parametrize("sighting_m", [None, 200])
def test_a_plain_line(sighting_m):
    #  A ════|═══════|══════════|═══════|════ B      the block from km 3 to km 5 is the longest
    speed_ms = 25 - 0.1
    approach_s = LOOK_AHEAD_S + (braking_m(speed_ms) + SHORT_M) / speed_ms
    if sighting_m:
        approach_s = (sighting_m + 1500) / speed_ms
    sum_s = SETTING_S + approach_s + (2000 + OVERLAP_M + TRAIN_M) / speed_ms + RELEASE_S
    track = line("AB", length_km=8, speed_kmh=90, signals_km=[1.5, 3, 5, 6], sighting_m=sighting_m)
    found = headway_of(scenario(track, train("1", "AB"), **KEYS))
    assert found.seconds == pytest.approx(sum_s, abs=3)
    assert found.platoon.fleet.journeys[0].stretches["start_m"][found.stretch] == 3000


def terminus(turnaround_min, **station):
    #  A ═══════>═══╤═╤══ 1 ═╡   B
    #    ═══════<═══╧╳╧══ 2 ═╡   a train into 2 crosses the way out of 1
    keys = {"track_length_m": 200} | (station or {"layout": "terminus", "turnout_kmh": 36})
    track = line("AB", {"A": {"tracks": 4, "track_length_m": 200}, "B": keys}, length_km=2.2, speed_kmh=72, blocks=5)
    return scenario(
        track, train("1", "AB", forms="2", turnaround_min=turnaround_min), train("2", "BA", "06:10"), **KEYS
    )


LINE_MS, TURNOUT_MS = 20 - 0.1, 10 - 0.5
MARK_M = (200 + TRAIN_M) / 2
TO_HOME_S = (
    SETTING_S + LOOK_AHEAD_S + (braking_m(TURNOUT_MS) + SHORT_M) / LINE_MS + (LINE_MS - TURNOUT_MS) / BRAKING_MS2
)
TO_REST_S = (MARK_M - braking_m(TURNOUT_MS)) / TURNOUT_MS + TURNOUT_MS / BRAKING_MS2
TAIL_IN_S = TO_REST_S - math.sqrt(2 * (MARK_M - TRAIN_M) / BRAKING_MS2)
TAIL_OUT_S = MARK_M / TURNOUT_MS + TURNOUT_MS / (2 * STARTING_MS2)
OUT_S = TAIL_OUT_S + (math.sqrt(TURNOUT_MS**2 + 2 * STARTING_MS2 * OVERLAP_M) - TURNOUT_MS) / STARTING_MS2 + RELEASE_S
CROSSING_S = TO_HOME_S + TAIL_IN_S + RELEASE_S + SETTING_S + OUT_S


def platform_s(turnaround_min):
    return TO_HOME_S + TO_REST_S + 60 * turnaround_min + OUT_S


@pytest.mark.parametrize("turnaround_min", [4, 0.5])
def test_a_two_platform_terminus_is_bound_by_its_platforms_or_its_crossing(turnaround_min):
    found = headway_of(terminus(turnaround_min))
    assert found.seconds == pytest.approx(max(platform_s(turnaround_min) / 2, CROSSING_S), abs=3)
    assert found.critical == "B"
    boxes = list(blocking_times(found.platoon, range(len(found.platoon.fleet.journeys[0].stretches))))
    for one, other in combinations(boxes, 2):
        if (one.part, one.from_m, one.track) == (other.part, other.from_m, other.track):
            assert one.free_s <= other.taken_s
    platforms = [box for box in boxes if box.part == "track" and box.from_m == 2100]
    assert [box.track for box in platforms[:4]] == [0, 1, 0, 1]
    assert all(box.free_s - box.taken_s > platform_s(turnaround_min) - 3 for box in platforms)
    svg = ElementTree.fromstring(blocking_svg("", PlaceNames(found.platoon.fleet.scenario), {"fixed": found}))
    assert len(svg.findall(".//{*}rect[@class='track']")) == 9  # three trains, at A, B and A again


def test_a_one_platform_terminus_takes_one_train_at_a_time():
    found = headway_of(terminus(1, layout="terminus", tracks=1, turnout_kmh=36))
    assert (found.seconds, found.critical) == (pytest.approx(platform_s(1), abs=4), "B")


def test_a_slower_second_platform_still_counts():
    found = headway_of(terminus(4, tracks=[{"id": 1}, {"id": 2, "speed_kmh": 36}]))
    assert (found.seconds, found.critical) == (pytest.approx(platform_s(4) / 2, abs=3), "B")


def test_trains_cannot_arrive_faster_than_they_can_get_away():
    #  A ══>══ B ══>══ C      1 forms 2, which goes on through a single block of 2 km
    track = line("ABC", {name: {"tracks": 4, "track_length_m": 200} for name in "ABC"}, length_km=2.2, speed_kmh=72)
    track["sections"][0]["blocks"] = 5
    onward = headway_of(scenario(track, train("2", "BC"), **KEYS))
    found = headway_of(scenario(track, train("1", "AB", forms="2"), train("2", "BC", "06:10"), **KEYS))
    assert (found.seconds, found.critical) == (pytest.approx(onward.seconds, abs=2), "B–C")


def test_on_single_track_one_train_leaves_the_terminus_while_the_next_turns_round():
    #  A ════ B (loop) ════ C (two platforms)
    track = line("ABC", {"B": {"layout": "passing_loop"}, "C": {"layout": "terminus"}}, tracks=1, length_km=2)
    calls = [{"at": "A", "depart": "06:00"}, {"at": "B"}, {"at": "C", "arrive": "06:06"}]
    out = {"id": "1", "stock": "coach", "forms": "2", "turnaround_min": 2, "calls": calls}
    trials = Trials(
        fleet := fleet_of(scenario(track, out, train("2", "CBA", "06:15"), **KEYS)), fleet.scenario.trains[0], "fixed"
    )
    # Each return working is due out as the next train runs in, and is off the line before the one after comes.
    trial = trials.run(4, 400, turns_back_s=3600 + 400 + 160)
    assert trial.stretch is None
    assert [trial.platoon.tracks[train, call] for call in (1, 2) for train in range(4)] == [1, 1, 1, 1, 1, 2, 1, 2]


def test_a_station_is_occupied_through_the_turnaround():
    fleet = fleet_of(terminus(4))
    runs = unplanned_timetabler(fleet).runs
    span_s = runs[1].calls[-1].arrival_s - runs[0].calls[0].departure_s
    stands_min = (runs[1].calls[0].departure_s - runs[0].calls[-1].arrival_s) / 60
    shares = Blocking(fleet, runs).stations()["B"]
    # A train asks 15 s and 50 m before it would brake, and 5 s before it is due out. The run is sampled every 100 m.
    asking_s = 15 + 50 / LINE_MS - LOOK_AHEAD_S
    assert shares.tracks * span_s == pytest.approx(platform_s(stands_min) + asking_s, abs=6)
    assert shares.throats * span_s == pytest.approx(CROSSING_S + asking_s + 5, abs=6)
