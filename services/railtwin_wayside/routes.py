"""The routes that are set: each step is locked when it is given, and released when the tail has left it."""

import math
from bisect import bisect_left

import numpy as np

from railtwin.messages.models import Authorities
from railtwin.messages.reasons import because
from railtwin.operations.calls import Calls
from railtwin.operations.fleet import Fleet
from railtwin_wayside.aspects import CLEAR, Aspect
from railtwin_wayside.authority_table import AuthorityTable
from railtwin_wayside.claims import Claims
from railtwin_wayside.deadlock import DeadlockGuard
from railtwin_wayside.detection import WATCH
from railtwin_wayside.following import Following
from railtwin_wayside.locking import Locks
from railtwin_wayside.route_state import Caution, RouteState
from railtwin_wayside.signals import Signals


class Routes:
    def __init__(self, fleet: Fleet, claims: Claims, calls: Calls, signals: Signals) -> None:
        self._fleet, self._ways, self._signals = fleet, claims.itineraries, signals
        areas = {area: (Locks(claims, area), DeadlockGuard(claims, area)) for area in set(claims.areas)}
        self.locks = [areas[area][0] for area in claims.areas]
        self.guards = [areas[area][1] for area in claims.areas]
        """By train, as `locks` are."""
        self.following = Following(fleet, claims, calls)
        self.states: dict[int, RouteState] = {}
        self.gone: set[int] = set()
        self.followers: dict[int, None] = {}
        """Trains whose authority or speed depends on the train ahead."""
        self.news: dict[int, None] = {}
        self.traffic_moved = False
        self._table = AuthorityTable()
        self.watches = watches = np.zeros(len(fleet), WATCH)
        watches["event_m"], watches["authority_m"], watches["content"] = math.inf, -math.inf, True
        watches["head_m"] = math.nan
        watches["furthest_m"] = [way.steps["start_m"][0] for way in self._ways]
        watches["weakest_ms2"] = [fleet.rolling(row)[2]["deceleration_ms2"].min() for row in range(len(fleet))]

    def state_of(self, train: int) -> RouteState:
        if train not in self.states:
            self.states[train] = RouteState(self._ways[train].steps["end_m"].tolist())
        return self.states[train]

    def step_at(self, train: int, at_m: float) -> int:
        return min(bisect_left(self.state_of(train).ends_m, at_m), self._ways[train].last)

    def steps_under(self, train: int, head_m: float) -> range:
        tail_m = head_m - self._fleet.journeys[train].stock.length_m
        return range(self.step_at(train, tail_m), self.step_at(train, head_m) + 1)

    def where(self, train: int, step: int | None = None) -> str:
        """Such as `310 at B`; by default, for the train's head."""
        way, state = self._ways[train], self.states[train]
        if step is None:
            step = self.step_at(train, self.watches["head_m"][train]) if state.stopped else state.head
        place = self._fleet.network.place_names[way.places[step]]
        return f"{self._fleet.ids[train]} {'at' if way.station[step] else 'in'} {place}"

    def authorities(self, now_s: float, everything: bool) -> Authorities | None:
        if not (everything or self.news):
            return None
        news, self.news = {self._fleet.ids[train]: self.states[train] for train in self.news}, {}
        return self._table.tell(now_s, news, everything)

    def grant(self, train: int, step: int, aspect: Aspect, now_s: float) -> None:
        state = self.states[train]
        state.granted, state.track = step, self.locks[train].lock(train, step) or state.track
        self.following.enter(train, step)
        if aspect.colour == "yellow":
            start_m = float(self._ways[train].steps[step]["start_m"])
            fresh = Caution(step, start_m, self.following.yellow_speed_ms(train, step))
            state.caution = state.caution._replace(step=step) if state.caution else fresh
        self._signals.clear(train, step, aspect)
        self._watch(train)
        self.extend(train, now_s)
        self.news[train], self.traffic_moved = None, True

    def restore(self, states: dict[int, RouteState], now_s: float) -> None:
        """Lock what trains are found to hold, whoever else does. The deadlock guards must be told apart."""
        self.states |= states
        for train, state in states.items():
            for step in range(state.tail, state.granted + 1):
                track = self.locks[train].seize(train, step, step > state.tail, state.track)
                state.track = track or state.track
                if step > state.head:
                    self._signals.clear(train, step, CLEAR)
                else:
                    self._signals.occupied(train, step, because("occupied", train=self.where(train, step)))
            self.watches["content"][train], self.watches["stopped"][train] = state.granted == len(state.ends_m) - 1, 0
            self.news[train], self.traffic_moved = None, True
            self._watch(train)
        self.following.restore({train: range(state.tail, state.granted + 1) for train, state in states.items()})
        for train in states:
            self.extend(train, now_s)

    def advance(self, train: int, head_m: float) -> None:
        """Drop the signals that the head has passed, and release the steps that the tail has left."""
        state = self.states[train]
        while state.head < state.granted and head_m > state.ends_m[state.head]:
            state.head += 1
            if self._signals.at(train, state.head):
                self._signals.occupied(train, state.head, because("occupied", train=self.where(train, state.head)))
        tail_m = head_m - self._fleet.journeys[train].stock.length_m
        while state.tail <= min(state.head, state.granted) and tail_m > state.ends_m[state.tail]:
            self._release_rearmost(train)
        self._watch(train)

    def _release_rearmost(self, train: int) -> None:
        state = self.states[train]
        self.locks[train].release(train, state.tail, with_throat=state.tail < state.granted)
        self.following.leave(train, state.tail)
        if state.tail < state.granted:
            self._signals.vacated(train, state.tail)
        else:
            self._signals.cancel(train, [state.tail])
        state.tail, self.traffic_moved = state.tail + 1, True

    def release_all(self, train: int) -> None:
        while self.states[train].tail <= self.states[train].granted:
            self._release_rearmost(train)
        self.followers.pop(train, None)

    def remove(self, train: int) -> None:
        """It has arrived."""
        self.release_all(train)
        self._signals.withdraw(train)
        del self.states[train]
        self.gone.add(train)
        self.news.pop(train, None)
        self._table.withdraw(self._fleet.ids[train])

    def _watch(self, train: int) -> None:
        state, length_m = self.states[train], self._fleet.journeys[train].stock.length_m
        if not state.stopped:
            self.watches["halt_m"][train] = self._ways[train].halts_m[state.granted]
            self.watches["event_m"][train] = min(state.ends_m[state.head], state.ends_m[state.tail] + length_m)

    def extend(self, train: int, now_s: float) -> None:
        """An authority reaches to the end of the last step given, but never to the tail ahead."""
        state = self.states[train]
        before = state.authority_m, state.behind, state.caution
        limit_m, leader = self.following.limit(train, state.granted, now_s)
        end_m = state.ends_m[state.granted]
        self.watches["authority_m"][train] = state.authority_m = max(state.authority_m, min(end_m, limit_m))
        state.behind = self._fleet.ids[leader] if leader is not None and state.authority_m < end_m else ""
        if state.caution and self._is_clear_again(train, state.caution.step, now_s):
            state.caution = None
        if before != (state.authority_m, state.behind, state.caution):
            self.news[train] = None
        if state.behind or state.caution:
            self.followers[train] = None
        else:
            self.followers.pop(train, None)

    def _is_clear_again(self, train: int, step: int, now_s: float) -> bool:
        """A caution ends when the leader has left the block, or the train itself has."""
        state, steps = self.states[train], self._ways[train].steps
        if steps[state.head]["start_m"] >= steps[step]["block_end_m"]:
            return True
        return self.following.admission(train, step, now_s, opposed=False).leader is None
