"""Trains that go where they have no authority."""

import math

import numpy as np
import pytest

from railtwin.messages.models import Aspects, Authorities, LiveDisturbance, Positions, Protection
from railtwin.units import clock_text
from railtwin_atc.core import Atc
from railtwin_train.core import Trains
from railtwin_wayside.core import Wayside
from railway import SIX, line, scenario, sending, simulate, train


def runaway(name, from_s, until_m, until_s=math.inf, speed_ms=15):
    """An on-board unit that ignores its authority from a time on, and brakes hard at a place until `until_s`."""

    class Runaway(Atc):
        def step(self, now_s, inbox):
            answers = super().step(now_s, inbox)
            for positions, commands in zip(inbox.of(Positions), answers, strict=True):
                if name in commands.train and from_s <= now_s < until_s:
                    index = commands.train.index(name)
                    braking = positions.head_m[index] >= until_m
                    commands.effort[index] = -1 if braking else float(positions.speed_ms[index] < speed_ms)
                    commands.protection[index] = Protection.EMERGENCY if braking else Protection.NORMAL
            return answers

    return Runaway


def misreported(name, change):
    """A train whose head is reported at `change(now_s, head_m)`."""

    class Misreported(Trains):
        def step(self, now_s, inbox):
            reports = super().step(now_s, inbox)
            for positions in (each for each in reports if name in each.train):
                index = positions.train.index(name)
                positions.head_m[index] = change(now_s, positions.head_m[index])
            return reports

    return Misreported


def violations(run):
    return [alarm["text"] for alarm in run.summary["alarms"] if alarm["kind"] == "violation"]


def reach_m(run, name, from_s=0, until_s=math.inf):
    time_s, end_m = run.series(Authorities, name, "end_m")
    return end_m[(from_s <= time_s) & (time_s < until_s)].max()


HELD = [{"train": "east", "at": "A", "hold_min": 20}]
SINGLE = line("AB", tracks=1)


@pytest.mark.parametrize("mode", ["fixed", "fuzzy", "moving"])
def test_a_train_that_runs_through_a_red_locks_the_single_track_that_it_stands_on(mode):
    #  A ───east──x────────── B      east is held at A, but runs 1.4 km and stands
    #                     <── west
    data = scenario(SINGLE, train("east", "AB"), train("west", "BA", "06:05"), disturbances=HELD, signalling=mode)
    run = simulate(data, atc=runaway("east", SIX, 1400, until_s=SIX + 1500))
    assert reach_m(run, "west", until_s=SIX + 1500) == 375
    assert run.aspects("B>A:1")[1] == ("red", "held for east in A–B")
    assert violations(run) == ["east passes signal A>B:1 at red in A–B"]
    assert reach_m(run, "east", until_s=SIX + 1195) == 375
    assert run.arrival("east", "B") < run.departure("west", "B") + 60
    assert run.summary["arrived"] == 2


def test_a_train_that_was_already_let_in_is_stopped():
    data = scenario(line("AB", tracks=1, length_km=10), train("east", "AB"), train("west", "BA"), disturbances=HELD)
    run = simulate(data, atc=runaway("east", SIX + 60, 1400))
    (east_s, east_m, _), (west_s, west_m, west_ms) = run.trace("east"), run.trace("west")
    passed_s = east_s[east_m > 375][0]
    assert west_ms[west_s == passed_s] > 15
    assert west_ms[west_s == passed_s + 40] == 0
    assert east_m[-1] + west_m[-1] < 10_000 - 5000
    assert "stopped: east in A–B is beyond its authority" in run.series(Authorities, "west", "reason")[1]
    assert [text for text in violations(run) if text.startswith("west")] == []


def test_a_cleared_signal_is_put_back_and_the_line_is_sorted_out_afterwards():
    #  A ──east──x──────── B ──────── C      west has been given B–A, and is still approaching B
    track = line("ABC", {"B": {"track_length_m": 1500}}, tracks=1)
    data = scenario(track, train("east", "ABC"), train("west", "CBA"), disturbances=HELD)
    given_s, end_m = simulate(data).series(Authorities, "west", "end_m")
    cleared_s = given_s[end_m > 5750][0]
    run = simulate(data, atc=runaway("east", cleared_s - 28, 600, until_s=SIX + 600))
    shown = run.aspects("B>A:1")
    assert [colour for colour, _ in shown[:3]] == ["red", "yellow", "red"]
    assert shown[2][1] == "stopped: east in A–B is beyond its authority"
    time_s, head_m, _ = run.trace("west")
    assert head_m[time_s < SIX + 1200].max() < 5750
    assert (run.summary["arrived"], len(violations(run))) == (2, 1)


def test_entering_a_closed_section_is_a_violation_and_gets_no_authority():
    closed = [{"section": ["A", "B"], "closed": True, "until": "06:30"}]
    run = simulate(scenario(SINGLE, train("1", "AB"), disturbances=closed), atc=runaway("1", SIX, 900, SIX + 200))
    assert sorted(violations(run)) == ["1 enters A–B, which is closed", "1 passes signal A>B:1 at red in A–B"]
    assert reach_m(run, "1", until_s=SIX + 1800) == 375
    assert run.summary["arrived"] == 1


def test_an_interlocking_that_ignores_a_closure_is_caught():
    class Deaf(Wayside):
        def step(self, now_s, inbox):
            inbox.pop(LiveDisturbance, None)
            return super().step(now_s, inbox)

    data = scenario(line("ABC"), train("1", "ABC"))
    early, late = (LiveDisturbance(time_s=SIX + s, kind="close", section=("B", "C"), duration_s=900) for s in (10, 215))
    assert violations(simulate(data, wayside=Deaf, console=sending(early))) == ["1 enters B–C, which is closed"]
    run = simulate(data, console=sending(late))  # its route was set before
    assert run.is_clean
    assert SIX + 215 < run.departure("1", "B") < SIX + 300


def test_running_through_the_buffer_stop_is_a_violation_and_no_arrival():
    run = simulate(scenario(SINGLE, train("1", "AB")), atc=runaway("1", SIX, 8400))
    assert violations(run) == ["1 runs through the buffer stop or the last signal at the end of its route in B"]
    assert run.summary["arrived"] == 0
    assert math.isnan(run.arrival("1", "B"))


def test_a_train_that_overruns_its_destination_locks_the_line_beyond():
    data = scenario(line("ABC", tracks=1), train("1", "AB"), train("2", "CB", "06:10"))
    run = simulate(data, atc=runaway("1", SIX, 8400))
    assert reach_m(run, "2") == 375
    assert run.aspects("B>C:1")[-1] == ("red", "occupied by 1 at B")


def test_a_train_that_runs_into_a_full_station_stops_the_one_that_was_given_its_track():
    #  A ──1──> ────── B (one track) ────── <──2── C
    track, late = line("ABC", {"B": {"tracks": 1}}), train("2", "CB", stock="freight")
    given_s, end_m = simulate(scenario(track, late)).series(Authorities, "2", "end_m")
    offset_s, unit = given_s[end_m > 4625][0] - SIX, runaway("1", SIX, 4900, SIX + 600)
    given_s, end_m = simulate(scenario(track, train("1", "AB")), atc=unit).series(Authorities, "1", "end_m")
    late["depart"] = clock_text(given_s[end_m > 4625][0] - 2 - offset_s)  # it asks for B just before 1 does
    run = simulate(scenario(track, train("1", "AB"), late), atc=unit)
    assert "stopped: 1 at B is beyond its authority" in run.series(Authorities, "2", "reason")[1]
    # It is too near to stop, which is not its fault.
    assert violations(run) == ["1 passes signal A>B:home at red in B", "2 finds no free track in B"]
    assert run.summary["emergency_interventions"] >= 2


@pytest.mark.parametrize("mode", ["fixed", "moving"])
def test_one_wild_report_frees_no_track(mode):
    #  A ──2──────1──────────── B      1 stands, and is once reported 6 km further on
    data = scenario(line("AB", length_km=12, blocks=4), train("1", "AB"), train("2", "AB", "06:01"), signalling=mode)
    wild = misreported("1", lambda now_s, head_m: head_m + 6000 * (now_s == SIX + 500))
    run = simulate(data, atc=runaway("1", SIX + 100, 4000, SIX + 700), train=wild)
    time_s, head_m, _ = run.trace("1")
    assert reach_m(run, "2", until_s=SIX + 700) < head_m[time_s == SIX + 600] - 260
    assert "1 rolls back or moves further than its speed explains in A–B" in violations(run)
    assert all(text.startswith("1 ") for text in violations(run))
    assert run.summary["arrived"] == 2


def test_a_train_that_rolls_back_takes_its_followers_authority():
    data = scenario(line("AB", length_km=12), train("1", "AB"), train("2", "AB", "06:05"), signalling="moving")
    back = misreported("1", lambda now_s, head_m: head_m - np.clip(2 * (now_s - SIX - 420), 0, 200))
    run = simulate(data, atc=runaway("1", SIX + 100, 4500, SIX + 900), train=back)
    time_s, head_m, _ = run.trace("1")
    assert reach_m(run, "2", SIX + 530, SIX + 900) < head_m[time_s == SIX + 800] - 260
    assert not any("collide" in text for text in violations(run))


def test_signals_stay_at_red_for_a_standing_train_behind_which_another_runs():
    data = scenario(line("AB", length_km=15, blocks=3), train("1", "AB"), train("2", "AB", "06:10"))
    run = simulate(data, atc=runaway("1", SIX + 100, 7000, SIX + 1500))
    shown = {}
    for batch in (batch for batch in run.heard[Aspects] if batch.time_s <= SIX + 610):
        shown |= zip(batch.signal, zip(batch.aspect, batch.reason, strict=True), strict=True)
    assert shown["A>B:1"] == ("yellow", "next signal at red: occupied by 1 in A–B")


def test_trains_that_stand_for_long_raise_a_warning_that_does_not_repeat_each_minute():
    closed = [{"section": ["B", "C"], "closed": True, "until": "07:15"}]
    trains = [train(str(number), "ABC", f"06:{2 * number:02}") for number in range(8)]
    run = simulate(scenario(line("ABC"), *trains, disturbances=closed))
    warnings = run.summary["warnings"]
    assert run.is_clean
    assert warnings[0]["text"].endswith("0 has stood in B since 06:04 (B–C is closed until 07:15:00)")
    assert len(warnings) <= 6
    assert max(len(warning["trains"]) for warning in warnings) == 8


def test_a_long_stop_in_the_timetable_is_no_queue():
    assert simulate(scenario(line("ABC"), train("1", "ABC", stops={"B": 60}))).summary["warnings"] == []
