import pytest

from railtwin.units import KMH
from railtwin_monitor.limits import Limits, lowest_limit_ms
from railway import SIX, fleet_of, line, scenario, train


@pytest.mark.parametrize(("tail_m", "limit_kmh"), [(4990, 30), (5010, 100)])
def test_a_temporary_limit_ends_where_the_tail_leaves_its_section(tail_m, limit_kmh):
    limited = {"section": ["A", "B"], "speed_kmh": 30}
    fleet = fleet_of(scenario(line("AB", length_km=5, speed_kmh=100), train("1", "AB"), disturbances=[limited]))
    assert lowest_limit_ms(Limits(fleet).at(SIX), 0, tail_m, tail_m + 100) == pytest.approx(limit_kmh * KMH)
