"""Lets a train go further only if every train can still finish.

Picture each train halted at the end of its authority. That state is safe if some order of moves takes them all to
their destinations. Deciding this is NP-hard, so the search is bounded, and two facts make that enough:

- Taking trains away from a safe state leaves it safe. So after one train moves on, it suffices to find a way out for
  that train and for those that have to move to let it out. The rest finish as they would have before.
- The moves that prove the present state safe are kept, and the first of them is always allowed. So a search that
  gives up can delay a train, but never stop the railway.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from railtwin_wayside.claims import Claims, bits

_MOST_STATES, _MOST_STATES_AFTER_AN_OVERRUN, _MOST_STATES_AT_A_RESTART = 150, 1000, 20_000
_GONE = -1

_Move = tuple[int, int]
"""A train, and the step to which it runs."""


@dataclass(frozen=True)
class Refusal:
    blocker: int
    """The train that would be in the way."""
    involved: dict[int, int]
    """Where the trains stood that the search looked at. Asking again is futile until one has moved."""


class _Board:
    """Trains halted at steps, and the claims that they hold."""

    def __init__(self, claims: Claims, area: int) -> None:
        self._ways, self._tracks = claims.itineraries, claims.tracks[area]
        self.step: dict[int, int] = {}
        self.held = 0
        self._holders: defaultdict[int, set[int]] = defaultdict(set)

    def put(self, train: int, step: int) -> None:
        """Move a train. At `_GONE` or its last step it leaves the board."""
        way = self._ways[train]
        if (before := self.step.pop(train, _GONE)) != _GONE:
            for claim in way.each_standing[before]:
                holders = self._holders[claim]
                holders.remove(train)
                if not holders:  # a train without a route may share a claim
                    self.held &= ~claim
            for station in way.standing_in[before]:
                self._holders[station].discard(train)
                if len(self._holders[station]) < self._tracks[station]:
                    self.held &= ~station
        if step not in (_GONE, way.last):
            self.step[train] = step
            self.held |= way.standing[step]
            for claim in way.each_standing[step]:
                self._holders[claim].add(train)
            for station in way.standing_in[step]:
                self._holders[station].add(train)
                if len(self._holders[station]) >= self._tracks[station]:
                    self.held |= station

    def held_against(self, train: int) -> int:
        if (step := self.step.get(train)) is None:
            return self.held
        return self.held & self._ways[train].of_others[step]

    def obstacles(self, train: int) -> int:
        return self._ways[train].in_the_way[self.step[train]] & self.held

    def holders(self, claims: int) -> list[int]:
        return [train for claim in bits(claims) for train in sorted(self._holders[claim])]

    def free_tracks(self, station: int) -> int:
        return self._tracks[station] - len(self._holders[station])

    def in_the_way_of(self, trains: Iterable[int]) -> list[int]:
        """Those trains, the trains in their way, the trains in the way of those, and so on."""
        found, seen = dict.fromkeys(trains), 0
        queue = list(found)
        for train in queue:
            if fresh := self.obstacles(train) & ~seen:
                seen |= fresh
                for other in self.holders(fresh):
                    if other not in found:
                        found[other] = None
                        queue.append(other)
        return queue


class DeadlockGuard:
    def __init__(self, claims: Claims, area: int) -> None:
        self._ways = claims.itineraries
        self._board = _Board(claims, area)
        self._proof: dict[int, list[tuple[int, int]]] = {}
        """Each train's moves as (turn, step). Made in order of turn, they empty the board."""
        self._first_turn, self._most_states = 0, _MOST_STATES
        self._is_proven = True
        self._visited: set[frozenset[_Move]] = set()
        self._involved: set[int] = set()

    def advance(self, train: int, earlier: Refusal | None = None) -> Refusal | None:
        """Take a train one step on, or onto the network, unless that is refused."""
        board, way = self._board, self._ways[train]
        before = board.step.get(train, _GONE)
        step = before + 1
        if taken := way.needs[step] & board.held_against(train):
            return Refusal(board.holders(taken)[0], {})
        # Nobody else could use the next block of a section before this train has, so taking it changes no order.
        if (step and way.block[step] and way.block[before]) or step == way.last or self._moves_first(train):
            board.put(train, step)
            self._proof[train] = [move for move in self._proof[train] if move[1] > step]
            if step == way.last:
                del self._proof[train]
            return None
        if earlier and earlier.involved and all(board.step.get(t) == s for t, s in earlier.involved.items()):
            return earlier
        board.put(train, step)
        self._visited, self._involved = set(), set()
        if (moves := self._way_out({train: step})) is None:
            blocker = self._nearest_in_the_way(train)
            board.put(train, before)
            return Refusal(blocker, {other: board.step[other] for other in self._involved if other in board.step})
        self._put_first(moves)
        return None

    def _put_first(self, moves: list[_Move]) -> None:
        self._first_turn -= len(moves)
        self._proof |= {mover: [] for mover, _ in moves}
        for turn, (mover, target) in enumerate(moves, self._first_turn):
            self._proof[mover].append((turn, target))

    def restore(self, steps: dict[int, int]) -> None:
        """Put trains where they are found. If no way out is found either, the locks alone decide who moves."""
        for train, step in steps.items():
            self._board.put(train, step)
        self._prove(dict(self._board.step), _MOST_STATES_AT_A_RESTART)

    def relocate(self, train: int, step: int) -> None:
        """A train is found somewhere else than it was sent."""
        board = self._board
        board.put(train, step)
        self._proof.pop(train, None)
        moved = {other: at for other, at in board.step.items() if other == train or not self._is_proven}
        self._prove(moved, _MOST_STATES_AFTER_AN_OVERRUN)

    def _prove(self, moved: dict[int, int], most_states: int) -> None:
        self._most_states, self._visited = most_states, set()
        moves = self._way_out(moved)
        self._is_proven, self._most_states = moves is not None, _MOST_STATES
        self._put_first([(train, self._ways[train].last) for train in moved] if moves is None else moves)

    def _moves_first(self, train: int) -> bool:
        if train not in self._proof:
            return False
        turn = self._proof[train][0][0]
        return all(moves[0][0] >= turn for moves in self._proof.values())

    def _way_out(self, moved: dict[int, int]) -> list[_Move] | None:
        """Moves that take every train of `moved` to its destination. The board is left as it was."""
        board = self._board
        left = self._run_out([train for train in moved if train in board.step])
        exits = [(train, self._ways[train].last) for train, _ in left]
        stuck = [train for train in moved if train in board.step]
        rest = self._shuffle(moved | {train: _GONE for train, _ in left if train in moved}, stuck) if stuck else []
        for train, step in left:
            board.put(train, step)
        return None if rest is None else exits + rest

    def _run_out(self, trains: list[int]) -> list[_Move]:
        """Take off the board, one by one, the trains concerned that have a clear run. Returns where they stood."""
        board, left = self._board, list[_Move]()
        waiting = sorted(board.in_the_way_of(trains), key=lambda train: self._ways[train].last - board.step[train])
        while True:
            blocked = []
            for train in waiting:
                if board.obstacles(train):
                    blocked.append(train)
                else:
                    left.append((train, board.step[train]))
                    board.put(train, _GONE)
            if not blocked or len(blocked) == len(waiting):
                return left
            waiting = blocked

    def _shuffle(self, moved: dict[int, int], stuck: list[int]) -> list[_Move] | None:
        """Try moving each of the trains concerned a little, to see whether that opens a way out."""
        board, state = self._board, frozenset(moved.items())
        if state in self._visited or len(self._visited) >= self._most_states:
            return None
        self._visited.add(state)
        trains = board.in_the_way_of(stuck)
        self._involved.update(trains)
        options = [option for train in trains if (option := self._next_halt(train))]
        for _, train, target in sorted(options, key=lambda option: option[0]):
            before = board.step[train]
            board.put(train, target)
            moves = self._way_out(moved | {train: target})
            board.put(train, before)
            if moves is not None:
                return [(train, target), *moves]
            if len(self._visited) >= self._most_states:
                break
        return None

    def _next_halt(self, train: int) -> tuple[tuple[bool, bool, bool], int, int] | None:
        """A train's move to its next refuge, or as far as it can get, with a rank that puts promising moves first."""
        board, way = self._board, self._ways[train]
        start = target = board.step[train]
        held = board.held_against(train)
        while not way.relies_on[target + 1] & held:
            target += 1
            if way.is_refuge(target):
                break
        if target == start:
            return None
        sheltered = way.is_refuge(target)
        fills = sheltered and board.free_tracks(way.station[target]) <= 1
        return (not sheltered, way.is_refuge(start), fills), train, target

    def _nearest_in_the_way(self, train: int) -> int:
        board, way = self._board, self._ways[train]
        left = self._run_out([train])
        held = board.held_against(train)
        taken = next(needs & held for needs in way.relies_on[board.step[train] + 1 :] if needs & held)
        blocker = board.holders(taken)[0]
        for other, step in left:
            board.put(other, step)
        return blocker
