import re

import pytest

import railtwin
from railtwin.errors import InputError
from railtwin.messages.models import Positions
from railtwin.units import KWH
from railtwin_planner.interstation_run import run_over
from railtwin_recorder.report import report_html
from railtwin_recorder.results import Results
from railway import COACH, SIX, fleet_of, line, load, scenario, simulate, train

REGENERATING = COACH | {"regen_force_kn": 150}
DIESEL = REGENERATING | {"traction": "diesel", "fuel_l_per_kwh": 0.3}


def railway(*kinds, dwell_min=1):
    trains = [train(str(n), "ABC", f"0{6 + n}:00", f"kind{n}", stops={"B": dwell_min}) for n in range(len(kinds))]
    return scenario(line("ABC"), *trains) | {"stock": {f"kind{n}": kind for n, kind in enumerate(kinds)}}


def test_a_diesel_burns_fuel_for_its_work_and_returns_nothing():
    electric, diesel = (simulate(railway(kind)).summary for kind in (REGENERATING, DIESEL))
    assert electric["fuel_l"] == diesel["regenerated_kwh"] == 0 < electric["regenerated_kwh"]
    assert diesel["traction_kwh"] == electric["traction_kwh"]
    assert diesel["fuel_l"] == pytest.approx(0.3 * diesel["traction_kwh"], abs=0.001)
    assert diesel["energy_kwh"] == pytest.approx(diesel["traction_kwh"] / 0.85, abs=0.002)
    assert simulate(railway(REGENERATING, DIESEL)).summary["fuel_l"] == pytest.approx(diesel["fuel_l"], rel=0.01)


def test_auxiliaries_run_for_as_long_as_the_train_is_on_the_network_even_while_it_stands():
    plain = simulate(railway(DIESEL, dwell_min=30)).summary
    run = simulate(railway(DIESEL | {"auxiliary_kw": 200}, dwell_min=30))
    hours = (run.arrival("0", "C") - run.departure("0", "A")) / 3600
    assert hours > 0.6
    assert run.summary["auxiliary_kwh"] == pytest.approx(200 * hours, abs=0.5)
    assert run.summary["energy_kwh"] == pytest.approx(plain["energy_kwh"] + 200 * hours, abs=0.5)
    assert run.summary["fuel_l"] == pytest.approx(plain["fuel_l"] + 0.3 * 200 * hours, abs=0.2)


def test_the_planner_counts_on_no_regeneration_from_a_diesel():
    fleet = fleet_of(railway(DIESEL))
    fastest = run_over(fleet.network.line(("A", "B")), fleet.journeys[0].stock).fastest
    assert fastest.net_j == pytest.approx(fastest.traction_j / 0.85)


def test_the_legs_add_up_and_the_report_shows_fuel(tmp_path):
    run = railtwin.simulate(railway(DIESEL | {"auxiliary_kw": 200}), out=tmp_path, without=["timetabler"])
    legs, page = run._results.legs(), (tmp_path / "report.html").read_text("utf-8")
    assert sum(leg.fuel_l for leg in legs) == pytest.approx(run.summary.fuel_l, abs=0.01)
    assert sum(leg.auxiliary_kwh for leg in legs) == pytest.approx(run.summary.auxiliary_kwh, abs=0.01)
    assert sum(leg.planned_kwh for leg in legs) == pytest.approx(run.summary.energy_kwh, rel=0.05)
    assert f"<dd>{run.summary.fuel_l:,.0f} l</dd>" in page
    assert "Fuel, l" in page


def test_a_train_that_has_hardly_moved_has_no_energy_a_kilometre():
    results = Results(fleet := fleet_of(railway(COACH)))
    for second in (0, 60):
        head_m = fleet.journeys[0].stretches["halt_m"][0] + second / 100
        columns = {"head_m": [head_m], "speed_ms": [0], "state": ["running"], "drawn_j": [second * KWH]}
        results.follow(Positions(time_s=SIX + second, train=("0",), **columns))
    page = report_html(results, results.summary() | {"run": "r"}, complete=False)
    assert re.search(r">0\.0</td><td[^>]*>–<", page)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"fuel_l_per_kwh": 0.3}, "needs 'traction: diesel'"),
        ({"traction": "steam"}, "diesel"),
        ({"auxiliary_kw": -1}, "auxiliary_kw"),
        ({"adhesive_mass_t": 451}, "more than mass_t"),
    ],
)
def test_stock_that_contradicts_itself_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        load(railway(COACH | keys))
