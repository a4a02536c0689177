import pytest

from railtwin.messages.catalogue import SERVICES
from railtwin.messages.models import Ack, Control, Health, Tick
from railtwin_clock.core import PATIENCE_S, Clock
from railway import SIX, line, load, scenario, train

PHASES = {"timetabler": "plan", "train": "move", "planner": "guide"}


def health(name, state="waiting", fingerprint="same", instance="first"):
    phase = PHASES.get(name, "react")
    return Health(time_s=0, sender=name, instance=instance, state=state, phase=phase, scenario=fingerprint)


def clock_with(services=SERVICES, speed=None, paced=False):
    clock = Clock(load(scenario(line("AB"), train("1", "AB"))).scenario, "same", speed, paced, SERVICES, 0.0)
    for name in services:
        clock.hear(health(name), 0.0, False)
    return clock


def twin_seconds_by(clock, start_s, end_s, silent=()):
    """Play the services' part for a stretch of wall time, and count the ticks that move trains."""
    moves = 0
    for wall_ms in range(round(1000 * start_s), round(1000 * end_s), 5):
        if isinstance(tick := clock.poll(wall_ms / 1000), Tick):
            moves += tick.phase == "move"
            for name in SERVICES:
                if PHASES.get(name, "react") == tick.phase and name not in silent:
                    clock.hear(Ack(time_s=tick.time_s, sender=name, sent={}), wall_ms / 1000, True)
    return moves


def test_a_run_begins_just_before_the_first_departure():
    clock = clock_with()
    assert clock.poll(0.0).state == "running"
    assert clock.poll(0.0).time_s == SIX - 5


def test_a_service_that_never_starts_is_named():
    clock = clock_with(set(SERVICES) - {"atc"})
    assert clock.poll(PATIENCE_S - 1) is clock.ending is None
    clock.poll(PATIENCE_S)
    assert clock.ending.cause.endswith("from: atc")


def test_services_must_have_read_the_same_scenario():
    clock = clock_with([])
    clock.hear(health("wayside", fingerprint="other"), 0.0, False)
    assert "wayside service has read another scenario" in clock.ending.cause


def test_lockstep_waits_for_a_silent_service_and_paced_does_not():
    assert twin_seconds_by(clock_with(speed=10), 0, 2, silent=["atc"]) == 1
    assert twin_seconds_by(clock_with(speed=10, paced=True), 0, 2, silent=["atc"]) == 20


def test_lockstep_with_a_speed_does_not_outrun_the_wall():
    assert twin_seconds_by(clock_with(speed=10), 0, 2) == 20


def test_pause_resume_and_a_change_of_speed():
    clock = clock_with(speed=10)
    counts = [twin_seconds_by(clock, 0, 1)]
    for second, control in enumerate([{"action": "pause"}, {"action": "resume"}, {"action": "speed", "speed": 30}], 1):
        clock.hear(Control(time_s=0, **control), second, True)
        counts.append(twin_seconds_by(clock, second, second + 1))
    assert counts == pytest.approx([10, 0, 10, 30], abs=1)


def test_only_a_member_of_the_run_can_end_it():
    clock = clock_with()
    clock.poll(0.0)
    clock.hear(Control(time_s=0, action="stop"), 0.0, of_this_run=False)
    clock.hear(health("train", "gone", instance="second"), 0.0, False)
    assert clock.ending is None
    clock.hear(health("train", "gone"), 0.0, False)
    assert clock.ending.cause == "the train service has gone"
