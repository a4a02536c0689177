"""A slow run binds the train, whoever drives it."""

import numpy as np
import pytest

from railtwin.messages.models import LiveDisturbance
from railtwin.operations.fleet import Fleet
from railtwin.runtime import snapshot
from railtwin.runtime.core import Core
from railtwin_atc.core import Atc
from railtwin_train.core import Trains
from railway import SIX, line, scenario, sending, simulate, timed, train


class HeedlessAtc(Atc):
    """Drives flat out and knows of no slow run, as an external one may."""

    def __init__(self, fleet):
        known = tuple(item for item in fleet.scenario.disturbances if not item.extra_min)
        super().__init__(Fleet(fleet.scenario.model_copy(update={"disturbances": known, "driver": "flat-out"})))

    reads = tuple(model for model in Atc.reads if model is not LiveDisturbance)


class UngovernedTrains(Trains):
    def __init__(self, fleet):
        super().__init__(fleet)
        self._governor.follow = lambda _positions: None


def slow(section, extra_min):
    return {"train": "1", "section": list(section), "extra_min": extra_min}


def level(*disturbances, **keys):
    return scenario(line("ABCD", length_km=6), train("1", "ABCD", **keys), disturbances=list(disturbances))


def bank(*disturbances, from_km=5, permille=32):
    #               ╱‾‾‾‾‾‾‾ B    The freight cannot start on more than 27 ‰.
    #  A __________╱
    track = line("AB", length_km=10, speed_kmh=80, gradients=[[0, 0], [from_km, permille], [from_km + 1.6, 0]])
    freight = timed("1", ("A", 0), ("B", 12), stock="freight")
    return scenario(track, freight, disturbances=[slow("AB", 10), *disturbances])


# Each is a scenario, the station at which its slow run ends, and the minutes that it is to lose.
SLOW_RUNS = {
    "from rest": (level(slow("AB", 8)), "B", 8),
    "entered at speed": (level(slow("BC", 5)), "C", 5),
    "between stops": (level(slow("BC", 1), stops={"B": 1, "C": 1}), "C", 1),
    "at a crawl": (level(slow("CD", 40)), "D", 40),
    "over a bank": (bank(), "B", 10),
    "to the top of a bank": (bank(from_km=7.6), "B", 10),
    "weakened on a bank": (bank({"train": "1", "traction_percent": 80}, permille=24), "B", 10),
    "over a bank before a limit": (bank({"section": ["A", "B"], "from": "06:09", "speed_kmh": 30}), "B", 10),
}


@pytest.mark.parametrize("name", SLOW_RUNS)
def test_a_driver_who_ignores_a_slow_run_loses_its_time_all_the_same(name):
    data, station, extra_min = SLOW_RUNS[name]
    run = simulate(data, atc=HeedlessAtc)
    assert run.is_clean
    assert run.arrival("1", station) - simulate(data).arrival("1", station) == pytest.approx(-10, abs=10)
    assert run.delay("1", station) > 60 * extra_min - 25


@pytest.mark.parametrize("driver", ["fuzzy", "pi"])
@pytest.mark.parametrize("name", SLOW_RUNS)
def test_the_twins_own_driver_never_meets_the_governor(name, driver):
    data = SLOW_RUNS[name][0] | {"driver": driver}
    assert np.array_equal(simulate(data).trace("1"), simulate(data, train=UngovernedTrains).trace("1"))


def order(minute, kind, **keys):
    return LiveDisturbance(time_s=SIX + 60 * minute, kind=kind, train="1", **keys)


def test_a_slow_run_that_is_ordered_binds_until_it_is_lifted():
    slowed = order(1, "slow", duration_s=600)
    assert simulate(level(), atc=HeedlessAtc, console=sending(slowed)).delay("1", "B") == pytest.approx(590, abs=10)
    assert 30 < simulate(level(), atc=HeedlessAtc, console=sending(slowed, order(3, "lift"))).delay("1", "B") < 150


class Restarting(Core):
    """Trains whose service dies three minutes into the run, and is told a recap."""

    name, phase, reads = Trains.name, Trains.phase, tuple(dict.fromkeys((*Trains.reads, *snapshot.READS)))

    def __init__(self, fleet):
        self._fleet, self._core, self._snapshot = fleet, Trains(fleet), snapshot.Snapshot(fleet)

    def step(self, now_s, inbox):
        for model in snapshot.READS:
            for message in inbox.of(model):
                self._snapshot.note(message)
        if now_s == SIX + 180:
            self._core, recap = Trains(self._fleet), self._snapshot.recap(now_s - 1)
            self._core.resume(recap)
            inbox.add(recap.timetable)
        return self._core.step(now_s, inbox)


def test_a_slow_run_that_is_ordered_outlasts_a_restart():
    run = simulate(level(), atc=HeedlessAtc, train=Restarting, console=sending(order(1, "slow", duration_s=600)))
    assert run.delay("1", "B") == pytest.approx(590, abs=10)
