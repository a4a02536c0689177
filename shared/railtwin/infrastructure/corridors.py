"""A network as people look at it: a few lines, each a row of stations."""

from collections.abc import Iterable, Iterator
from itertools import pairwise


def lines_of(routes: Iterable[tuple[str, ...]]) -> Iterator[tuple[str, ...]]:
    """The longest routes that between them show every section that is used."""
    shown: set[frozenset[str]] = set()
    for route in sorted(routes, key=len, reverse=True):
        for line in _without_repeats(route):
            if not (legs := set(map(frozenset, pairwise(line)))) <= shown:
                shown |= legs
                yield line


def _without_repeats(route: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    start = 0
    for index, station in enumerate(route):
        if station in route[start:index]:
            yield route[start:index]
            start = index - 1
    yield route[start:]
