"""`railtwin.study_capacity`."""

from collections.abc import Callable
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING

from railtwin_twin.api import arguments
from railtwin_twin.api.arguments import FilePath
from railtwin_twin.api.result import Result, table
from railtwin_twin.api.scenarios import Source, file_of
from railtwin_twin.capacity.figures import LineCapacity, find_capacity

if TYPE_CHECKING:
    import pandas as pd

_BY_SECTION = "occupancy_percent_by_section"


class Capacity(Result):
    """In a notebook it shows the blocking times at the least headway."""

    def __init__(self, found: LineCapacity) -> None:
        super().__init__(found.result, found.text)
        self._found = found
        self.train: str = found.result["train"]

    @cached_property
    def modes(self) -> "pd.DataFrame":
        """The figures of capacity.json, indexed by `fixed`, `fuzzy` and `moving`."""
        modes = self._figures["modes"]
        keys = [key for key in modes["fixed"] if key != _BY_SECTION]
        return table(["mode", *keys], ([mode, *map(modes[mode].get, keys)] for mode in modes)).set_index("mode")

    @cached_property
    def occupancy_percent(self) -> "pd.DataFrame":
        """By UIC 406, with a row for each section and a column for each mode."""
        modes = {mode: figures[_BY_SECTION] for mode, figures in self._figures["modes"].items()}
        rows = ([section, *(shares[section] for shares in modes.values())] for section in modes["fixed"])
        return table(["section", *modes], rows).set_index("section")

    @cached_property
    def stations(self) -> "pd.DataFrame":
        """The occupancy of each station's busiest track and busier throat."""
        keys = ["tracks_percent", "throats_percent"]
        rows = ([station, *map(shares.get, keys)] for station, shares in self._figures["stations"].items())
        return table(["station", *keys], rows).set_index("station")

    def _repr_svg_(self) -> str:
        return self._found.svg()


def study_capacity(
    scenario: Source,
    *,
    train: str | int | None = None,
    closed_min: float | timedelta = 0,
    out: FilePath | None = None,
    progress: Callable[[str], None] | None = None,
) -> Capacity:
    """Compare what the line can carry under fixed, fuzzy and moving block, as `railtwin capacity` does.

    `train` is the one to repeat, and `closed_min` is the daily maintenance, for Scott's formula.
    """
    closed_min = arguments.number("closed_min", arguments.in_units(closed_min, 60), 0, 1439)
    pattern = None if train is None else arguments.id_of("train", train)
    folder, say = arguments.folder(out), arguments.progress(progress)
    return Capacity(find_capacity(file_of(scenario), pattern, closed_min, folder, say))
