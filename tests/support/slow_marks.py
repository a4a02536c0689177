"""A pytest plugin that marks as `slow` all of tests/system, and the tests in tests/slow_tests.txt."""

from collections import Counter
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]


def quick_cases():
    """How many cases of each listed test are not slow."""
    lines = (TESTS / "slow_tests.txt").read_text("utf-8").splitlines()
    listed = (line.partition(" ") for line in lines if line and not line.startswith("#"))
    return {name: int(count or 0) for name, _, count in listed}


@pytest.hookimpl(tryfirst=True)  # before -m makes its choice
def pytest_collection_modifyitems(items):
    quick, seen = quick_cases(), Counter()
    for item in items:
        name = item.nodeid.removeprefix("tests/").partition("[")[0]
        seen[name] += 1
        if name.startswith("system/") or seen[name] > quick.get(name, seen[name]):
            item.add_marker(pytest.mark.slow)
