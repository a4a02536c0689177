"""How fast twin time really goes. Wall time comes in as an argument."""

from collections import deque

_OVER_S, _LEAST_S = 10.0, 3.0
_EVERY_S = 0.25


class Pace:
    def __init__(self) -> None:
        self._marks: deque[tuple[float, float]] = deque()
        """Wall and twin time, each as twin time went on."""

    def begin_again(self) -> None:
        self._marks.clear()

    def note(self, now_s: float, wall_s: float) -> None:
        marks = self._marks
        if not marks or wall_s >= marks[-1][0] + _EVERY_S:
            marks.append((wall_s, now_s))
        while len(marks) > 2 and marks[1][0] <= wall_s - _OVER_S:
            marks.popleft()

    @property
    def speed(self) -> float | None:
        """Twin seconds a second over about the last ten, or None if it is too soon to tell."""
        if not self._marks:
            return None
        (first_wall_s, first_s), (last_wall_s, last_s) = self._marks[0], self._marks[-1]
        return (last_s - first_s) / span_s if (span_s := last_wall_s - first_wall_s) >= _LEAST_S else None
