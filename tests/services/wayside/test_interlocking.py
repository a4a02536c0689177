import re

import numpy as np
import pytest

from railtwin.messages.models import Aspects, Authorities
from railtwin_wayside import deadlock
from railway import COACH, SIX, line, scenario, section, simulate, train
from random_railway import random_scenario


def reasons(run, name):
    return set(run.series(Authorities, name, "reason")[1])


def test_long_trains_do_not_meet_at_a_short_loop():
    #  A ═════════ B (400 m loop) ═════════ C
    #  east ──>                      <── west      both 600 m long
    track = line("ABC", {"B": {"track_length_m": 400}}, tracks=1)
    run = simulate(scenario(track, train("east", "ABC", stock="freight"), train("west", "CBA", stock="freight")))
    assert run.is_clean
    assert run.departure("west", "C") > run.departure("east", "B")
    assert any(reason.startswith("held for east ") for reason in reasons(run, "west"))


def test_a_long_train_passes_a_short_one_that_fits_the_loop():
    track = line("ABC", {"B": {"track_length_m": 400}}, tracks=1)
    run = simulate(scenario(track, train("long", "ABC", stock="freight"), train("short", "CBA")))
    assert run.is_clean
    assert run.departure("long", "A") == run.departure("short", "C") == SIX


def test_a_station_with_one_track_is_no_place_to_meet():
    run = simulate(scenario(line("ABC", {"B": {"tracks": 1}}, tracks=1), train("east", "ABC"), train("west", "CBA")))
    assert run.is_clean
    assert run.departure("west", "C") > run.departure("east", "B")


def test_trains_follow_each_other_through_the_blocks_of_single_track():
    run = simulate(scenario(line("AB", tracks=1, blocks=4, length_km=12), train("1", "AB"), train("2", "AB")))
    assert run.is_clean
    assert run.departure("2", "A") < run.arrival("1", "B") - 200


def test_double_track_does_not_jam_on_shared_station_tracks():
    trains = [train(f"{way}{number}", way, stops={"B": 5, "C": 5}) for way in ("ABCD", "DCBA") for number in range(5)]
    assert simulate(scenario(line("ABCD", length_km=2), *trains)).is_clean


def test_a_ring_is_never_filled_solid():
    ring = line("ABC", dict.fromkeys("ABC", {"tracks": 1}), length_km=2)  # noqa: RUF024
    ring["sections"].append(section("C", "A", length_km=2))
    trains = [train(f"{way}{number}", way) for way in ("ABCA", "BCAB", "CABC") for number in range(3)]
    assert simulate(scenario(ring, *trains)).is_clean


def test_a_train_turns_back_after_a_stop():
    run = simulate(scenario(line("AB", tracks=1), train("shuttle", "ABA"), train("other", "AB")))
    assert run.is_clean
    assert [event[1] for event in run.events if event[0] == "shuttle"] == ["A", "B", "A"]


def test_trains_finish_even_if_the_search_for_a_way_out_always_gives_up(monkeypatch):
    monkeypatch.setattr(deadlock, "_MOST_STATES", 0)
    trains = [train(f"{way}{number}", way) for way in ("ABCD", "DCBA") for number in range(3)]
    assert simulate(scenario(line("ABCD", tracks=1, length_km=2), *trains)).is_clean


def test_a_train_appears_only_where_it_takes_nobodys_authority_away():
    # The through train has been given B's only track by the time that the local is due.
    run = simulate(
        scenario(line("ABC", {"B": {"tracks": 1}}), train("through", "ABC"), train("local", "BC", "06:03:20"))
    )
    assert run.is_clean
    assert run.trace("local")[0][0] > run.departure("through", "B")
    assert (np.diff(run.series(Authorities, "through", "end_m")[1]) >= 0).all()
    assert run.delay("through", "C") <= 5


def junction(*trains):
    #  A ══╗
    #      ╠══ J ════ C
    #  B ══╝
    stations = [{"id": name, "tracks": 4} for name in "ABJC"]
    return scenario(
        {"stations": stations, "sections": [section("A", "J"), section("B", "J"), section("J", "C")]}, *trains
    )


@pytest.mark.parametrize(
    ("first", "second", "conflict"),
    [
        (train("1", "AJ"), train("2", "BJ"), True),
        (train("1", "BJ"), train("2", "JA", "06:03:20"), True),
        (train("1", "AJ"), train("2", "JB", "06:03:20"), False),
    ],
    ids=["converging", "crossing", "parallel"],
)
def test_routes_through_a_throat_are_locked_and_released(first, second, conflict):
    run = simulate(junction(first, second))
    assert run.is_clean
    assert any(reason.startswith("held for 1 ") for reason in reasons(run, "2")) == conflict


def test_a_block_signal_drops_behind_a_train_and_clears_again_by_itself():
    run = simulate(scenario(line("AB", blocks=4, length_km=20), train("311", "AB")))
    assert run.aspects("A>B:2") == [
        ("green", ""),
        ("red", "occupied by 311 in A–B"),
        ("yellow", "next signal at red: occupied by 311 in A–B"),
        ("green", ""),
    ]
    assert run.aspects("A>B:1")[-1] == ("red", "no route set")


def test_block_signals_on_single_track_clear_only_in_the_direction_of_traffic():
    run = simulate(scenario(line("AB", blocks=3, length_km=15, tracks=1), train("311", "AB")))
    assert ("green", "") in run.aspects("A>B:2")
    assert run.aspects("A>B:2")[-1] == ("red", "no route set")
    assert run.aspects("B>A:2") == [("red", "no route set")]


@pytest.mark.parametrize("seed", range(9))
def test_no_signal_shows_green_before_a_red_one(seed):
    data = random_scenario(seed) | {"signalling": ("fixed", "fuzzy", "moving")[seed % 3]}
    run, shown, checked = simulate(data), {}, 0
    for batch in run.heard[Aspects]:
        shown |= zip(batch.signal, batch.aspect, strict=True)
        for name in (name for name, colour in shown.items() if colour == "green"):
            direction, _, block = name.rpartition(":")
            if block == "home":
                onward = [colour for other, colour in shown.items() if re.match(f"{direction[3:]}>.*:1$", other)]
            else:
                onward = [shown.get(f"{direction}:{int(block) + 1}", shown[f"{direction}:home"])]
            assert set(onward) - {"red"}, (name, batch.time_s)
            checked += 1
    assert checked


def test_every_red_aspect_has_its_reason_and_the_signal_before_it_warns():
    run = simulate(scenario(line("ABC", tracks=1), train("310", "ABC"), train("311", "CBA", "06:02")))
    assert ("red", "held for 311 in B–C") in run.aspects("B>C:1")
    _, texts, codes = run.series(Authorities, "310", "reason", "reason_code")
    assert set(codes[texts == "held for 311 in B–C"]) == {"traffic"}
    assert ("yellow", "next signal at red: held for 311 in B–C") in run.aspects("A>B:home")
    assert all(
        reason
        for batch in run.heard[Aspects]
        for aspect, reason in zip(batch.aspect, batch.reason, strict=True)
        if aspect == "red"
    )


def test_a_clear_line_never_slows_a_train():
    fast = {"stock": {"coach": COACH | {"power_kw": 8000}}, "supplement_percent": 0}
    times = [
        simulate(
            scenario(line("ABC", blocks=blocks, speed_kmh=160, gradients=[[0, -15]]), train("1", "ABC"), **fast)
        ).arrival("1", "C")
        for blocks in (1, 40)
    ]
    assert times[0] == times[1]
