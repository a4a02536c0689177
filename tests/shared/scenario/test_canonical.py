import pytest

from railtwin.scenario.canonical import canonical_text
from railtwin.scenario.model import Scenario
from railway import line, scenario, train


def text(**keys):
    return canonical_text(Scenario.model_validate(scenario(line("AB"), train("1", "AB"), **keys)))


@pytest.mark.parametrize(("part", "key"), [("interlocking", "overlap_m"), ("variation", "dwell_extra_s")])
def test_a_key_that_the_first_release_lacks_counts_only_when_it_is_used(part, key):
    assert key not in text()
    assert text(**{part: {key: 0}}) == text() != text(**{part: {key: 50}})
