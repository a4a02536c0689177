"""A time that is counted from one of a train's events, so that it moves when the timetable does."""

from collections.abc import Sequence
from typing import NamedTuple


class Moment(NamedTuple):
    event: int
    offset_s: int

    def on(self, times: Sequence[int]) -> int:
        return times[self.event] + self.offset_s

    def plus(self, seconds: int) -> "Moment":
        return Moment(self.event, self.offset_s + seconds)
