"""`railtwin.plan_speed`."""

from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from railtwin_twin.api import arguments
from railtwin_twin.api.arguments import FilePath
from railtwin_twin.api.result import Result, table
from railtwin_twin.speed_planning import CURVE_COLUMNS, SpeedPlan, plan_run

if TYPE_CHECKING:
    import pandas as pd


class SpeedProfile(Result):
    """In a notebook it shows speed, gradient and force along the line."""

    def __init__(self, plan: SpeedPlan) -> None:
        super().__init__(result := plan.result, plan.text)
        self._plan = plan
        self.time_s: float = result["time_s"]
        self.energy_kwh: float = result["energy_kwh"]
        self.traction_kwh: float = result["traction_kwh"]
        self.late_s: float = result["late_s"]
        self.source: Literal["optimal", "fastest", "plain"] = result["source"]

    @cached_property
    def points(self) -> "pd.DataFrame":
        """The rows of plan.csv."""
        return table(list(self._plan.columns), self._plan.rows())

    @cached_property
    def curve(self) -> "pd.DataFrame":
        """The least energy for a range of running times. It is empty unless `curve` was asked for."""
        points = self._plan.result.get("curve", ())
        return table(CURVE_COLUMNS, ([point[key] for key in CURVE_COLUMNS] for point in points))

    def _repr_svg_(self) -> str:
        return self._plan.svg()


def plan_speed(
    track: FilePath,
    train: FilePath,
    *,
    time_s: float | timedelta | None = None,
    start_speed_ms: float = 0,
    end_speed_ms: float = 0,
    curve: bool = False,
    out: FilePath | None = None,
) -> SpeedProfile:
    """Plan one train over a track for the least energy in `time_s`, or else the least time, as `railtwin plan` does.

    `track` is a file, and `train` is a file or the name of bundled stock.
    """
    allowed_s = None if time_s is None else arguments.positive("time_s", arguments.in_units(time_s))
    speeds_ms = arguments.number("start_speed_ms", start_speed_ms), arguments.number("end_speed_ms", end_speed_ms)
    files = Path(arguments.file("track", track)), arguments.file("train", train)
    return SpeedProfile(plan_run(*files, allowed_s, speeds_ms, arguments.flag("curve", curve), arguments.folder(out)))
