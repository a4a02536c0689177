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
    stretch=int,
    line=int,  # the same for all blocks of one track of a section, and -1 in a station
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
        scenario, self._network = fleet.scenario, fleet.network
        self.modes = [scenario.signalling_of(section) for section in scenario.sections]
        longest_m = max(journey.stock.length_m for journey in fleet.journeys)
        self._cell_m = max(longest_m + 2 * TAIL_MARGIN_M, _LEAST_CELL_M)
        self._counts = [1] * len(scenario.stations)
        for section, mode in zip(scenario.sections, self.modes, strict=True):
            fitting = (np.diff(scenario.block_edges_m(section)).round(6) / self._cell_m).astype(int)
            self._counts += np.clip(fitting, 1, _MOST_CELLS[mode]).tolist() * section.tracks
        self._firsts = list(accumulate(self._counts, initial=0))

    def of_place(self, place: int) -> range:
        return range(self._firsts[place], self._firsts[place + 1])

    def steps(self, journey: Journey, wrong_line: tuple[bool, ...]) -> Table:
        """Cells are counted back from the end of a block, where trains queue. The first takes what is left."""
        rows = []
        for stretch, (start_m, end_m, halt_m, place, section, forward, call) in enumerate(journey.stretches.tolist()):
            line = -1
            if section >= 0:
                blocks = self._network.blocks(section, forward, wrong_line[call])
                place, line = blocks[self._network.blocks(section, forward).index(place)], min(blocks[0], blocks[-1])
            cells = self.of_place(place)
            edges_m = [start_m, *(end_m - self._cell_m * back for back in reversed(range(len(cells))))]
            for cell, (from_m, to_m) in zip(cells, pairwise(edges_m), strict=True):
                where = from_m, to_m, min(halt_m, to_m - SIGNAL_CLEARANCE_M), place, section, forward, call
                rows.append((*where, stretch, line, cell, cell == cells[0], start_m, end_m))
        return np.array(rows, STEP)
