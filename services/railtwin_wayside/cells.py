"""The steps in which the interlocking hands out a route: stations, and blocks cut into cells.

Under fixed block a block is one cell. Where trains may share it, each cell is a place for one of them to wait, so the
deadlock guard knows how many can queue there. Cells do not keep moving trains apart; `following` does.
"""

from itertools import accumulate, pairwise

import numpy as np

from railtwin.arrays import Table, layout
from railtwin.infrastructure.network import SIGNAL_CLEARANCE_M, STRETCH
from railtwin.operations.fleet import Fleet, Journey

STEP = layout(
    **{name: STRETCH[name] for name in STRETCH.names or ()},
    cell=int,  # a station's number, or one beyond the stations for each cell of each track
    first=bool,  # a signal stands at its start
    block_start_m=float,
    block_end_m=float,
)

TAIL_MARGIN_M = 30.0
"""An authority ends at least this far short of the tail ahead."""
_LEAST_CELL_M = 500.0
_MOST_CELLS = {"fixed": 1, "fuzzy": 2, "moving": 16}


class Cells:
    def __init__(self, fleet: Fleet) -> None:
        scenario = fleet.scenario
        self.modes = [scenario.signalling_of(section) for section in scenario.sections]
        longest_m = max(journey.stock.length_m for journey in fleet.journeys)
        self._cell_m = max(longest_m + 2 * TAIL_MARGIN_M, _LEAST_CELL_M)
        self._counts = [1] * len(scenario.stations)
        for section, mode in zip(scenario.sections, self.modes, strict=True):
            fitting = int(scenario.open_line_m(section) / section.blocks / self._cell_m)
            self._counts += [min(max(fitting, 1), _MOST_CELLS[mode])] * (section.tracks * section.blocks)
        self._firsts = list(accumulate(self._counts, initial=0))

    def of_place(self, place: int) -> range:
        return range(self._firsts[place], self._firsts[place + 1])

    def steps(self, journey: Journey) -> Table:
        """Cells are counted back from the end of a block, where trains queue. The first takes what is left."""
        rows = []
        for start_m, end_m, halt_m, place, *rest in journey.stretches.tolist():
            cells = self.of_place(place)
            edges_m = [start_m, *(end_m - self._cell_m * back for back in reversed(range(len(cells))))]
            for cell, (from_m, to_m) in zip(cells, pairwise(edges_m), strict=True):
                stand_m = min(halt_m, to_m - SIGNAL_CLEARANCE_M)
                rows.append((from_m, to_m, stand_m, place, *rest, cell, cell == cells[0], start_m, end_m))
        return np.array(rows, STEP)
