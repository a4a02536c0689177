"""`railtwin.plan_timetable`."""

from collections.abc import Callable
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from railtwin.svg.time_distance import time_distance_svg
from railtwin_twin.api import arguments
from railtwin_twin.api.arguments import FilePath, Stop
from railtwin_twin.api.result import Result, table
from railtwin_twin.api.scenarios import Source, file_of
from railtwin_twin.timetabling import COLUMNS, Planned, find_timetable, rows_of

if TYPE_CHECKING:
    import pandas as pd


class Timetable(Result):
    """In a notebook it shows its time-distance diagram."""

    def __init__(self, planned: Planned) -> None:
        super().__init__(summary := planned.summary, planned.text)
        self._planned = planned
        self.status: Literal["optimal", "feasible"] = summary["status"]
        self.objective_min: float = summary["objective_min"]
        self.bound_min: float = summary["bound_min"]
        self.gap_percent: float = summary["gap_percent"]
        self.prayer_stops: int = summary["prayer_stops"]
        self.repeatable: bool = summary["repeatable"]

    @cached_property
    def calls(self) -> "pd.DataFrame":
        """The rows of timetable.csv."""
        return table(COLUMNS, rows_of(self._planned.runs))

    def _repr_svg_(self) -> str:
        return time_distance_svg(self._planned.scenario, self._planned.runs)


def plan_timetable(
    scenario: Source,
    *,
    time_limit_s: float | timedelta = 60,
    solver: Literal["cpsat", "highs"] = "cpsat",
    out: FilePath | None = None,
    progress: Callable[[str], None] | None = None,
    stop: Stop | None = None,
) -> Timetable:
    """Plan a conflict-free timetable, as `railtwin timetable` does. `stop` keeps the best so far.

    Raises `JobError` if there is none, or none was found in time.
    """
    limit_s = arguments.positive("time_limit_s", arguments.in_units(time_limit_s))
    say, stopped = arguments.progress(progress), arguments.stop(stop)
    name, folder = arguments.choice("solver", solver, ("cpsat", "highs")), arguments.folder(out)
    return Timetable(find_timetable(file_of(scenario), folder, limit_s, name, say, stopped))
