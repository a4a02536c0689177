"""Random dwell times, and punctuality at every stop in a run and in a study."""

import numpy as np
import pytest

import railtwin
from railtwin.messages.models import Timetable
from railtwin_timetabler.service import unplanned_timetabler
from railtwin_twin.study.days import Base, day_of
from railway import COACH, fleet_of, line, scenario, simulate, timed, train

CALM = {"hold_chance": 0, "slow_chance": 0, "closures": 0, "speed_limits": 0, "traction_losses": 0}


def days_of(count, **variation):
    fleet = fleet_of(scenario(line("ABCDE"), train("1", "ABCDE", stops={"B": 1, "D": 1}), variation=variation))
    base = Base(fleet.scenario, Timetable(time_s=0, runs=unplanned_timetabler(fleet).runs))
    return [day_of(fleet.scenario, base, 0, day) for day in range(count)]


def test_trains_overstay_only_where_they_stop_and_by_the_mean_given():
    holds = [item for day in days_of(300, **CALM, dwell_chance=0.5, dwell_extra_s=20) for item in day]
    assert {item.at for item in holds} == {"B", "D"}
    assert len(holds) == pytest.approx(300, rel=0.12)
    assert np.mean([60 * item.hold_min for item in holds]) == pytest.approx(20, rel=0.15)


def test_random_dwells_leave_the_other_draws_as_they_were():
    busy = CALM | {"hold_chance": 0.5, "slow_chance": 0.3}
    for before, after in zip(days_of(10, **busy), days_of(10, **busy, dwell_extra_s=20), strict=True):
        assert (after[: len(before)], len(after)) == (before, len(before) + 2)


def test_a_train_that_is_late_on_the_way_but_punctual_at_its_destination_counts_at_each_stop(tmp_path):
    #  A ──── B (stop) ──── C (stop) ──── D      held at A, with time to recover at C
    calls = timed("1", ("A", 0), ("B", 5, 6), ("C", 11, 30), ("D", 35), stock="coach", min_dwell_min=1)
    data = scenario(line("ABCD"), calls, disturbances=[{"train": "1", "at": "A", "hold_min": 10}])
    run = railtwin.simulate(data, out=tmp_path, without=["timetabler", "planner", "dispatcher"])
    late_s = (run.events.arrival_s - run.events.planned_arrival_s).clip(lower=0).tolist()[1:]
    assert run.summary.max_delay_s < 5
    assert [(stops.station, stops.on_time) for stops in run.summary.stops] == [("B", 0), ("C", 0), ("D", 1)]
    assert [stops.max_delay_s for stops in run.summary.stops] == pytest.approx(late_s, abs=0.1)
    assert run.summary.stop_punctuality_percent == pytest.approx(100 / 3, abs=0.01)
    assert "1 of 3 arrivals" in (tmp_path / "report.html").read_text("utf-8")


def test_a_stop_that_is_never_reached_is_not_punctual_and_a_station_that_is_passed_does_not_count():
    closed = {"section": ["C", "D"], "closed": True}
    summary = simulate(scenario(line("ABCD"), train("1", "ABCD", stops={"B": 1}), disturbances=[closed])).summary
    assert [(stops["station"], stops["due"], stops["arrived"]) for stops in summary["stops"]] == [
        ("B", 1, 1),
        ("D", 1, 0),
    ]
    assert summary["stop_punctuality_percent"] == 50


@pytest.mark.slow
def test_a_study_shows_where_long_dwells_cost_time_and_what_they_cost_in_fuel(own_cache, tmp_path):
    diesel = COACH | {"traction": "diesel", "auxiliary_kw": 200}
    data = scenario(line("ABC"), train("1", "ABC", stops={"B": 1}), variation=CALM, stock={"coach": diesel})
    crowded = {"crowded": {"variation.dwell_extra_s": 600}}
    study = railtwin.study_days(data, crowded, days=2, jobs=1, out=tmp_path)
    delays_s = study.stops.set_index(["variant", "station"]).mean_delay_s
    differences = study.comparison.query("variant == 'crowded'").set_index("measure").difference
    assert delays_s["crowded", "B"] == delays_s["base", "B"] < 5 < delays_s["crowded", "C"]
    assert differences["stop_delay_s"] == pytest.approx((delays_s["crowded", "C"] - delays_s["base", "C"]) / 2, abs=0.2)
    assert differences["fuel_l"] > 0
    assert (tmp_path / "stops.csv").read_text("utf-8").count("\n") == 5
