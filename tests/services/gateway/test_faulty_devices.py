"""One device misbehaves. It may spoil its own train's day, and stop those that it gets in the way of, but no more."""

import math
import random

import numpy as np
import pytest

from device_rig import run_with_device
from railtwin.messages.equipment import Rejection, Setup
from railtwin.messages.models import Authorities, Commands, Positions, Protection, Run, TrainState
from railway import SIX, line, scenario, train
from random_railway import random_scenario


def changed(message, **fields):
    return [message.model_copy(update=fields)]


def during(from_s, until_s, fault):
    return lambda now_s, message, inbox: fault(message, inbox) if from_s <= now_s < until_s else [message]


def full_power(commands, inbox):
    effort = float(inbox.of(Positions)[-1].speed_ms[0] < 20)
    return changed(commands, effort=np.array([effort]), protection=np.zeros(1, np.int8))


def skewed(by_s):
    return lambda message, _: changed(message, time_s=message.time_s + by_s)


def shifted(by_m):
    return lambda positions, _: changed(positions, head_m=positions.head_m + by_m)


def silent(_message, _inbox):
    return []


def drawn_fault(rng):
    """A role, and what goes wrong for how long."""
    return rng.choice(
        [
            ("atc", full_power, rng.choice([200, 400, 900])),
            ("atc", full_power, rng.choice([200, 400, 900])),
            ("atc", silent, 300),
            ("atc", skewed(rng.choice([-20, 5, 1e9])), 120),
            ("train", skewed(rng.choice([-20, 5, 50, 1e9])), 120),
            ("train", shifted(rng.choice([-900, -150, 150, 2500])), rng.choice([1, 5, 20])),
            ("train", shifted(rng.choice([-900, -150, 150, 2500])), rng.choice([1, 5, 20])),
            ("train", silent, rng.choice([30, math.inf])),
        ]
    )


def track_under(fleet, row, tail_m, head_m):
    """The open line between two points of a route: its section, its direction, and metres from the section's start."""
    stretches, found = fleet.journeys[row].stretches, []
    for call in np.unique(stretches["call"][stretches["section"] >= 0]):
        blocks = stretches[(stretches["section"] >= 0) & (stretches["call"] == call)]
        start_m, end_m = blocks["start_m"][0], blocks["end_m"][-1]
        if (from_m := max(tail_m, start_m)) < (to_m := min(head_m, end_m)):
            found.append((blocks["section"][0], blocks["forward"][0], from_m - start_m, to_m - start_m))
    return found


def assert_no_track_is_given_twice(trial, name):
    """No authority grows into the track under the faulty train, or into single track on which it faces the other."""
    fleet, row = trial.fleet, trial.fleet.scenario.train_index[name]
    reports = {now_s: p for now_s, p in trial.said[Positions] if name in p.train}
    given_m, times_s = {}, sorted(reports)
    for now_s, authorities in trial.said[Authorities]:
        report = reports[times_s[np.searchsorted(times_s, now_s, "right") - 1]] if now_s >= times_s[0] else None
        for other, end_m in zip(authorities.train, authorities.end_m, strict=True):
            before_m, given_m[other] = given_m.get(other, -math.inf), end_m
            if other == name or end_m <= before_m or not report:
                continue
            if report.state[index := report.train.index(name)] == TrainState.ARRIVED:
                return
            head_m = report.head_m[index]
            for section, forward, *span in track_under(fleet, row, head_m - fleet.journeys[row].stock.length_m, head_m):
                for taken in track_under(fleet, fleet.scenario.train_index[other], before_m, end_m):
                    if taken[0] == section and taken[1] == forward:
                        assert taken[3] <= span[0] or taken[2] >= span[1], (other, now_s)
                    elif taken[0] == section:
                        assert fleet.scenario.sections[section].tracks == 2, (other, now_s)


@pytest.mark.parametrize("seed", range(36))
def test_no_other_train_is_given_its_track_and_each_fault_names_the_device(seed):
    rng = random.Random(seed)
    data = random_scenario(seed, most_stations=4, most_trains=5) | {
        "signalling": ("fixed", "fuzzy", "moving")[seed % 3]
    }
    name, (role, fault, lasts_s), after_s = rng.choice(data["trains"])["id"], drawn_fault(rng), rng.randrange(5, 50)
    begun_s = []

    def misbehave(now_s, message, inbox):
        begun_s.append(now_s + after_s)
        return during(begun_s[0], begun_s[0] + lasts_s, fault)(now_s, message, inbox)

    trial = run_with_device(data, device := f"{role}:{name}", misbehave)
    assert_no_track_is_given_twice(trial, name)
    alarms = [alarm for alarm in trial.alarms if alarm.kind in ("violation", "equipment")]
    assert all(name in alarm.trains and device in alarm.text and device in alarm.devices for alarm in alarms), alarms
    ends_m = [(s, a.end_m[a.train.index(name)]) for s, a in trial.said[Authorities] if name in a.train]
    furthest_m = max(p.head_m[p.train.index(name)] for _, p in trial.said[Positions] if name in p.train)
    assert alarms or (fault is full_power and furthest_m <= max(end_m for _, end_m in ends_m))
    if fault is not full_power and math.isfinite(lasts_s):
        stranded = [alarm.text for alarm in trial.alarms if alarm.kind == "standstill"]
        assert not stranded


#  A ══1══> B      C ══2══> D      two lines that never meet
APART = scenario(
    {key: line("AB")[key] + line("CD")[key] for key in ("stations", "sections")}, train("1", "AB"), train("2", "CD")
)


def trace_of(trial, name):
    return [(now_s, p.head_m[p.train.index(name)]) for now_s, p in trial.said[Positions] if name in p.train]


@pytest.mark.parametrize(
    ("role", "fault", "alarm"),
    [
        ("train", skewed(5), "train:1 sent a faulty position: its time_s is 5 s ahead of twin time"),
        ("train", skewed(1.7e9), "s ahead of twin time"),
        ("train", skewed(-5), "train:1 is late, or its clock is slow: its position has a time_s that is 5 s old"),
        ("train", silent, "train:1 is silent: it has sent no position in time since 06:00:59"),
        ("train", shifted(-1e300), "nowhere near the route of 1"),
        ("train", lambda p, _: changed(p, speed_ms=np.array([1e200])), "more than any train can do"),
        ("train", lambda p, _: changed(p, drawn_j=np.array([1e308])), "drawn_j is more than any train can do"),
        ("train", lambda p, _: changed(p, state=np.array([2], np.int8)), "does not stand at its destination"),
        ("train", lambda p, _: [p] * 50, "more than 10 for one second"),
        ("atc", silent, "atc:1 is silent: it has sent no command in time since 06:00:59"),
        ("atc", skewed(500), "atc:1 sent a faulty command: its time has not come"),
    ],
)
def test_a_fault_is_named_and_leaves_a_train_elsewhere_as_it_was(role, fault, alarm):
    sound = run_with_device(APART, f"{role}:1", during(0, 0, silent))
    trial = run_with_device(APART, f"{role}:1", during(SIX + 60, SIX + 90, fault))
    assert not sound.alarms
    assert trace_of(trial, "2") == trace_of(sound, "2")
    assert not any(
        c.protection[c.train.index("2")] > Protection.WARNING for _, c in trial.said[Commands] if "2" in c.train
    )
    assert [alarm in each.text for each in trial.alarms if each.kind == "equipment"][:1] == [True], trial.alarms
    assert not [each for each in trial.alarms if each.kind == "standstill"]
    assert any(isinstance(message, Rejection) for message in trial.told)


@pytest.mark.parametrize("count", [1, 5])
def test_wild_messages_cannot_make_a_train_arrive(count):
    def arrived(positions, _):
        return changed(positions, head_m=np.array([5130.0]), speed_ms=np.zeros(1), state=np.array([2], np.int8))

    data = scenario(line("AB", tracks=1), train("1", "AB"), train("2", "BA", "06:01"))
    trial = run_with_device(data, "train:1", during(SIX + 90, SIX + 90 + count, arrived))
    out_s = next(now_s for now_s, head_m in trace_of(trial, "2") if head_m > 375)
    assert dict(trace_of(trial, "1")).get(out_s, math.inf) > 4625 + 260
    assert any("was too far away a moment ago" in alarm.text for alarm in trial.alarms)


def test_a_device_is_told_why_at_most_once_a_second_and_gets_its_setup_after_the_run():
    told = run_with_device(APART, "train:1", during(SIX + 60, SIX + 63, lambda p, _: [p] * 50)).told
    assert [(r.kind, r.count) for r in told if isinstance(r, Rejection)] == [("position", n) for n in (1, 41, 81)]
    assert [type(message) for message in told if isinstance(message, Run | Setup)] == [Setup, Run, Setup]
