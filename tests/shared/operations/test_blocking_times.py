"""Blocking times agree with what the interlocking does."""

import pytest

from railtwin.messages.models import Aspects, Authorities, Timetable
from railtwin.operations.blocking_times import BlockingBounds, TimetabledBlocking
from railtwin.operations.flat_out import FlatOut, tracks_of
from railtwin.operations.prayer_duties import times_of
from railway import fleet_of, line, scenario, simulate, train

SLOW_TO_SET = {"route_setting_s": 12, "release_s": 4, "overlap_m": 200}
SIGNALS = ["A>B:1", "A>B:2", "A>B:3", "A>B:home", "B>C:1", "B>C:2", "B>C:3"]


def freed_s(run, signal):
    shown = [
        (batch.time_s, batch.reason[batch.signal.index(signal)])
        for batch in run.heard[Aspects]
        if signal in batch.signal
    ]
    last = max(index for index, (_, reason) in enumerate(shown) if reason.startswith("occupied"))
    return shown[last + 1][0]


@pytest.mark.parametrize(
    ("station", "stops", "keys"),
    [
        ({"layout": "passing_loop"}, {}, {}),
        ({"layout": "two_platforms"}, {}, {"sighting_m": 150}),
        ({"layout": "two_platforms", "track_length_m": 300}, {"B": 3}, {}),
    ],
)
def test_track_is_taken_and_released_when_the_interlocking_does_so(station, stops, keys):
    track = line("ABC", {"B": station}, blocks=3, **keys)
    run = simulate(scenario(track, train("1", "ABC", stops=stops), interlocking=SLOW_TO_SET, supplement_percent=0))
    planned = run.heard[Timetable][0].runs[0]
    flat_out = FlatOut(run.fleet, 0, tuple(call.stops for call in planned.calls), tracks_of(run.fleet, planned))
    blocking, steps = TimetabledBlocking(flat_out, planned), run.fleet.journeys[0].stretches
    bounds, times = BlockingBounds(flat_out, [call.min_dwell_s for call in planned.calls]), times_of(planned)
    time_s, end_m = run.series(Authorities, "1", "end_m")
    for step, signal in enumerate(SIGNALS, 1):
        set_s = time_s[end_m > steps["start_m"][step] + 1][0]
        taken_s = blocking.taken_s(int(steps["call"][step - 1]), steps["start_m"][step : step + 1])[0]
        # A lineside signal may have been clear for a while when the train sights it.
        assert set_s - 12 - (35 if keys else 6) <= taken_s <= set_s - 12 + 6, signal
        assert blocking.released_s(steps["end_m"][step : step + 1])[0] == pytest.approx(freed_s(run, signal), abs=6)
        assert bounds.taken[step].on(times) <= set_s - 12
        assert bounds.released[step].on(times) >= freed_s(run, signal) - 6


def test_a_run_through_a_loop_keeps_to_the_speed_of_its_turnouts():
    fleet = fleet_of(scenario(line("ABC", {"B": {"layout": "passing_loop", "turnout_kmh": 30}}), train("1", "ABC")))
    main, loop = (FlatOut(fleet, 0, (True, False, True), (-1, track, -1)) for track in (0, 1))
    within = (main.at_m >= 4625) & (main.at_m <= 5375 + 260)
    assert 3.6 * loop.speed_ms[within].max() <= 30 < 90 < 3.6 * main.speed_ms[within].min()
    assert main.runs_s.tolist() == FlatOut(fleet, 0, (True, False, True)).runs_s.tolist()
