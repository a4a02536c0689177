"""The shortest way between two stations.

SciPy's search needs a finished matrix. A feed's network gains a section between one search and the next, and loading
a scenario should not wait for SciPy to be imported.
"""

import heapq
import math
from collections import defaultdict


class Ways:
    def __init__(self) -> None:
        self._lengths: defaultdict[str, dict[str, float]] = defaultdict(dict)

    def join(self, one: str, other: str, length: float) -> None:
        self._lengths[one][other] = self._lengths[other][one] = length

    def are_joined(self, one: str, other: str) -> bool:
        return other in self._lengths.get(one, ())

    def shortest(self, start: str, end: str, longest: float = math.inf) -> tuple[str, ...] | None:
        """Every station on it, with both ends."""
        behind: dict[str, str] = {}
        frontier = [(0.0, start, start)]
        while frontier and end not in behind:
            length, here, before = heapq.heappop(frontier)
            if here not in behind:
                behind[here] = before
                for there, step in self._lengths.get(here, {}).items():
                    if there not in behind and length + step <= longest:
                        heapq.heappush(frontier, (length + step, there, here))
        if end not in behind:
            return None
        way = [end]
        while way[-1] != start:
            way.append(behind[way[-1]])
        return tuple(reversed(way))
