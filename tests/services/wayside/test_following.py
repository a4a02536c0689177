"""Fuzzy and moving block in the twin."""

import random
import re
from collections import deque

import numpy as np
import pytest
import yaml

from railtwin.bundled import bundled
from railtwin.messages.models import Aspects, Authorities, Commands, Positions, Protection
from railtwin_train.core import Trains
from railtwin_wayside.core import Wayside
from railway import SIX, line, scenario, simulate, train
from random_railway import random_scenario

STANDARD = bundled("signalling")["standard"].read_text("utf-8")
ALWAYS_GREEN = yaml.safe_load(re.sub(r"then: (red|yellow|\[.*?\])", "then: green", STANDARD)) | {"least_leader_kmh": 1}
LONG_BLOCK = line("AB", length_km=20, speed_kmh=120)


def pair(track=LONG_BLOCK, *others, leader="coach", cores=None, **keys):
    trains = train("leader", "AB", stock=leader), train("follower", "AB", "06:01"), *others
    return simulate(scenario(track, *trains, **{"signalling": "fuzzy"} | keys), **cores or {})


def waited_for_a_clear_block(run):
    return run.departure("follower", "A") > run.arrival("leader", "B") - 90


def late_reports(delay_s):
    class Late(Wayside):
        def __init__(self, fleet):
            super().__init__(fleet)
            self.held = deque()

        def step(self, now_s, inbox):
            self.held += inbox.pop(Positions, [])
            lag_s = delay_s()
            while self.held and self.held[0].time_s <= now_s - lag_s:
                inbox.add(self.held.popleft())
            return super().step(now_s, inbox)

    return Late


def test_yellow_lets_a_follower_in_at_reduced_speed_and_says_why():
    run = pair()
    (degree, rules), *_ = (
        (batch.degree[index], batch.rules[index])
        for batch in run.heard[Aspects]
        for index, look in enumerate(zip(batch.aspect, batch.reason, strict=True))
        if look == ("yellow", "following leader")
    )
    time_s, _, speed_ms = run.trace("follower")
    shared = time_s < run.arrival("leader", "B") - 60
    assert run.is_clean
    assert 0.45 <= degree <= 0.55
    assert "R19" in rules
    assert 85 < 3.6 * speed_ms[shared].max() <= 90
    assert 3.6 * speed_ms.max() > 110


def test_a_section_may_have_a_mode_of_its_own():
    fixed_here = line("AB", length_km=20, speed_kmh=120, signalling="fixed")
    assert waited_for_a_clear_block(pair(fixed_here, signalling="moving"))
    assert not waited_for_a_clear_block(pair(line("AB", length_km=20, signalling="moving"), signalling="fixed"))


def test_an_edited_net_is_the_one_that_is_used():
    assert pair(fuzzy_net=ALWAYS_GREEN).departure("follower", "A") < SIX + 70 < pair().departure("follower", "A")


@pytest.mark.parametrize(
    ("why", "run"),
    [
        ("it is slow", lambda: pair(line("AB", length_km=6, speed_kmh=30))),
        ("its report is stale", lambda: pair(cores={"wayside": late_reports(lambda: 6)})),
        (
            "opposing traffic is waiting",
            lambda: pair(line("AB", length_km=20, tracks=1), train("other", "BA", "06:00:30")),
        ),
    ],
)
def test_in_doubt_it_is_plain_fixed_block(why, run):
    run = run()
    assert run.is_clean
    assert waited_for_a_clear_block(run)
    assert any(reason.endswith(why) for reason in run.series(Authorities, "follower", "reason")[1])


def test_under_moving_block_a_fast_train_closes_up_to_a_slow_one_and_no_further():
    run = pair(leader="freight", signalling="moving")
    (leader_s, leader_m, _), (given_s, end_m, reasons) = (
        run.trace("leader"),
        run.series(Authorities, "follower", "end_m", "reason"),
    )
    following = (reasons == "following leader") & (end_m > 375)  # beyond the station
    assert np.interp(given_s, leader_s, leader_m)[following] - 600 - end_m[following] == pytest.approx(30, abs=0.01)
    assert run.arrival("follower", "B") - run.arrival("leader", "B") < 60


def test_several_trains_follow_each_other_over_single_track_against_others():
    trains = [train(f"{way}{number}", way) for way in ("ABC", "CBA") for number in range(5)]
    for mode in ("fuzzy", "moving"):
        assert simulate(scenario(line("ABC", tracks=1, length_km=12), *trains, signalling=mode)).is_clean


@pytest.mark.parametrize("seed", range(45))
def test_no_collision_with_emergency_stops_late_reports_and_a_net_that_always_says_green(seed):
    rng = random.Random(seed)
    data = random_scenario(seed, most_stations=4) | {"signalling": ("fixed", "fuzzy", "moving")[seed % 3]}
    for section in data["sections"]:
        section["length_km"] *= rng.choice([1, 3])
    stops_s = {each["id"]: SIX + rng.randrange(1500) for each in data["trains"]}

    class Jumpy(Trains):
        def step(self, now_s, inbox):
            for index, commands in enumerate(inbox.of(Commands)):
                tripped = [0 <= now_s - stops_s[name] < 120 for name in commands.train]
                levels = np.where(tripped, Protection.EMERGENCY, commands.protection).astype(np.int8)
                inbox[Commands][index] = commands.model_copy(update={"protection": levels})
            return super().step(now_s, inbox)

    run = simulate(
        data | {"fuzzy_net": ALWAYS_GREEN}, train=Jumpy, wayside=late_reports(lambda: rng.choice([0, 1, 3, 8]))
    )
    assert run.is_clean, run.summary["alarms"]
    assert all((np.diff(run.series(Authorities, name, "end_m")[1]) >= 0).all() for name in run.fleet.ids)


@pytest.mark.parametrize("seed", [*range(25), 73, 79, 128, 555])
def test_mixed_modes_never_deadlock(seed):
    rng, data = random.Random(seed), random_scenario(seed, most_stations=[3, 8][seed % 2])
    for section in data["sections"]:
        section["signalling"] = rng.choice(["fixed", "fuzzy", "fuzzy", "moving", "moving"])
        section["length_km"] *= rng.choice([1, 3])
    assert simulate(data).is_clean
