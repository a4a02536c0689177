"""The guard against an exhaustive search, with trains that jump from step to step."""

import random
from functools import cache

import pytest

from railtwin_wayside import deadlock
from railtwin_wayside.claims import Claims
from railtwin_wayside.itineraries import Itineraries
from railtwin_wayside.paths import Paths
from railway import fleet_of
from random_railway import random_scenario


def exact_judge(ways, pools):
    """A state is each train's step, or None for a train that is not on the network."""

    def may_step(state, train):
        others = [(ways[other], step) for other, step in enumerate(state) if step is not None and other != train]
        needs = ways[train].needs[0 if state[train] is None else state[train] + 1]
        stations = [station for way, step in others for station in way.only_pools[step]]
        full = [station for station in stations if stations.count(station) >= pools.sizes[station]]
        return not any(needs & claim for claim in full + [way.standing[step] for way, step in others])

    def stepped(state, train):
        step = 0 if state[train] is None else state[train] + 1
        return (*state[:train], None if step == ways[train].last else step, *state[train + 1 :])

    @cache
    def is_safe(state):
        present = [train for train, step in enumerate(state) if step is not None]
        return not present or any(may_step(state, train) and is_safe(stepped(state, train)) for train in present)

    return may_step, stepped, is_safe


def play(seed, most_trains, judged):
    """Let trains ask in a random order. Returns how many safe requests there were, and how many were refused."""
    data = random_scenario(seed, most_stations=6, most_trains=most_trains)
    for section in data["sections"]:
        section["blocks"] = min(section["blocks"], 2)
    fleet, rng = fleet_of(data), random.Random(seed)
    claims = Claims(fleet)
    ways = list(map(Paths(fleet, claims, Itineraries(fleet, claims)).of, range(len(fleet))))
    guard = deadlock.DeadlockGuard(ways.__getitem__, claims.pools[0])
    may_step, stepped, is_safe = exact_judge(ways, claims.pools[0])
    unfinished = list(range(len(ways)))
    state, refusals, safe, needless = (None,) * len(unfinished), {}, 0, 0
    while unfinished:
        for train in rng.sample(unfinished, len(unfinished)):
            possible = may_step(state, train) and (not judged or is_safe(stepped(state, train)))
            safe += possible
            pool = ways[train].group[0 if state[train] is None else state[train] + 1]
            refusals[train] = guard.advance(train, pool, refusals.get(train))
            if refusals[train] is None:
                assert possible, f"seed {seed}: an unsafe step was allowed"
                state = stepped(state, train)
                if state[train] is None:
                    unfinished.remove(train)
                break
            needless += possible
        else:
            pytest.fail(f"seed {seed}: no train may move")
    return safe, needless


def test_it_allows_no_unsafe_step_and_refuses_few_safe_ones():
    safe, needless = map(sum, zip(*(play(seed, 6, judged=True) for seed in range(150)), strict=True))
    assert safe > 3000
    assert needless < 0.002 * safe


@pytest.mark.parametrize("most_states", [0, 2, 150])
def test_some_train_can_always_move_however_early_the_search_gives_up(monkeypatch, most_states):
    monkeypatch.setattr(deadlock, "_MOST_STATES", most_states)
    assert all(play(seed, 20, judged=False)[0] for seed in range(40))
