"""Sets routes first come, first served, unless ordered otherwise."""

import math

import numpy as np

from railtwin.messages.models import LiveDisturbance, Orders, Positions, Refusal, Targets, Timetable, TrainState
from railtwin.messages.reasons import NO_REASON, Reason, because
from railtwin.operations.calls import Calls
from railtwin.operations.disturbances.temporary_restrictions import TemporaryRestrictions
from railtwin.operations.fleet import Fleet
from railtwin.runtime.schedule import APPEAR_BEFORE_S
from railtwin.units import STEP_S
from railtwin_wayside.aspects import CLEAR, Aspect
from railtwin_wayside.claims import Claims
from railtwin_wayside.departures import Departures
from railtwin_wayside.detection import APPROACHING, AT_REST, BEYOND, CROSSED, LEAPT, ROLLED_BACK, STOPPED, detect
from railtwin_wayside.overruns import Overruns
from railtwin_wayside.precedence import Precedences
from railtwin_wayside.restart import Restart
from railtwin_wayside.routes import Routes
from railtwin_wayside.signals import Signals
from railtwin_wayside.slots import Slots


class Interlocking:
    def __init__(self, fleet: Fleet, slots: Slots) -> None:
        self._fleet, self._slots = fleet, slots
        self.calls = Calls(fleet)
        self._claims = Claims(fleet)
        self._ways = self._claims.itineraries
        self.signals = Signals(fleet, self._claims, slots.owners)
        self.routes = Routes(fleet, self._claims, self.calls, self.signals)
        self._states, self._watches = self.routes.states, self.routes.watches
        self._overruns = Overruns(fleet, self._claims, self.routes, self.signals, self._objection)
        self.restrictions = TemporaryRestrictions(fleet, fleet.scenario.disturbances)
        self.departures = Departures(fleet, self.calls, self.restrictions)
        self._precedences = Precedences(fleet, self._claims, self._granted)
        self._ordered_to_wait: set[int] = set()
        self._events = np.empty((len(fleet), 2), np.int64)
        self._unplaced = list(range(len(fleet)))
        self._due_s: list[float] = []
        self._requests: dict[int, float | None] = {}
        """Trains that want their next step, oldest first: when to try again, or None for whenever traffic moves."""
        self._wake_s = math.inf

    def take_orders(self, orders: Orders, now_s: float) -> list[Refusal]:
        self.routes.traffic_moved = True
        return list(self._precedences.take(orders, now_s))

    def work(self, now_s: float) -> Refusal | None:
        """Put trains on the network, set what routes can be set, and refuse an order that deadlocks."""
        routes = self.routes
        if now_s > self._precedences.until_s:
            self._precedences.lapse()
            routes.traffic_moved = True
        self.protect(now_s)
        while self._due_s and self._due_s[-1] <= now_s:
            self._due_s.pop()
            if (train := self._unplaced.pop()) not in self._states and train not in routes.gone:
                routes.state_of(train)
                self._ask(train, now_s)
        if routes.traffic_moved or now_s >= self._wake_s:
            self._serve(now_s)
        for train in list(routes.followers):
            routes.extend(train, now_s)
        refusal = self._precedences.break_deadlock(self._waits(), now_s) if self._ordered_to_wait else None
        routes.traffic_moved |= refusal is not None
        return refusal

    def protect(self, now_s: float) -> None:
        """Stop the trains that are in danger, and let go those that no longer are."""
        if self._overruns.stops:
            self._overruns.work(now_s)
            for train in self._overruns.stops.keys() & self._requests:
                self._drop_request(train)

    def _drop_request(self, train: int) -> None:
        self._requests.pop(train, None)
        self._ordered_to_wait.discard(train)
        self._slots.withdraw(self._fleet.ids[train])

    def rebuild(self, restart: Restart, now_s: float) -> None:
        routes, states, progress = self.routes, restart.route_states(self._claims, now_s), self.calls.progress
        self.signals.fail(None)
        for guard in set(routes.guards):
            guard.restore({train: state.granted for train, state in states.items() if routes.guards[train] is guard})
        rows = list(states)
        for key, value in (("head_m", "head_m"), ("furthest_m", "head_m"), ("seen_s", "seen_s"), ("heard_s", "seen_s")):
            self._watches[key][rows] = progress[value][rows]
        routes.gone |= restart.gone
        routes.restore(states, now_s)
        self._overruns.adopt(now_s)

    def _granted(self, train: int) -> float:
        if train in self._states:
            return self._states[train].granted
        return -1 if math.isnan(self.calls.progress["seen_s"][train]) else math.inf

    def _waits(self) -> dict[int, tuple[int, ...]]:
        """The trains that stand for other trains."""
        index, speeds_ms = self._fleet.scenario.train_index, self.calls.progress["speed_ms"]
        waits: dict[int, tuple[int, ...]]
        waits = {train: (index[behind],) for train in self.routes.followers if (behind := self._states[train].behind)}
        waits |= {train: blockers for train in self._requests if (blockers := self._states[train].blockers)}
        return {train: blockers for train, blockers in waits.items() if speeds_ms[train] == 0}

    def apply(self, disturbance: LiveDisturbance, now_s: float) -> None:
        self.restrictions.take(disturbance, now_s)
        if disturbance.train is not None:
            train = self._fleet.scenario.train_index[disturbance.train]
            granted, steps = self._granted(train), self._ways[train].steps
            if granted < len(steps):
                last = steps[max(int(granted), 0)]
                self.departures.holds.take(disturbance, int(last["call"]) + int(last["section"] >= 0), now_s)
        for train in self._requests:
            self._ask(train, now_s)

    def plan(self, plan: Timetable | Targets, now_s: float) -> None:
        for train in self.calls.plan(plan):
            if train in self._requests:
                self._ask(train, now_s)
        due_s = self.calls.table["planned_departure_s"][self.calls.progress["first"]] - APPEAR_BEFORE_S
        self._unplaced.sort(key=lambda train: (due_s[train], train), reverse=True)
        self._due_s = due_s[self._unplaced].tolist()

    def _ask(self, train: int, when_s: float) -> None:
        self._requests[train] = when_s
        self._wake_s = min(self._wake_s, when_s)
        self._watches["content"][train] = True

    def observe(self, positions: Positions, now_s: float) -> None:
        rows, routes = self.calls.follow(positions), self.routes
        columns = positions.head_m, positions.speed_ms, positions.state
        count = detect(self._fleet.tables, self._watches, rows, (positions.time_s, now_s), *columns, self._events)
        for index, found in self._events[:count].tolist() if count else ():
            train, head_m = int(rows[index]), float(positions.head_m[index])
            if train in routes.gone:
                continue
            if found & (BEYOND | ROLLED_BACK | LEAPT | STOPPED):
                self._overruns.observe(train, found, now_s)
                self._drop_request(train)
            else:
                if found & (APPROACHING | AT_REST):
                    self._ask(train, now_s)
                if found & CROSSED:
                    routes.advance(train, head_m)
            if positions.state[index] == TrainState.ARRIVED and self._is_at_its_destination(train, head_m):
                if self._states[train].stopped:
                    self._overruns.arrive(train)
                self._drop_request(train)
                routes.remove(train)

    def _is_at_its_destination(self, train: int, head_m: float) -> bool:
        ends_m = self._states[train].ends_m
        return ends_m[-2] < head_m <= ends_m[-1]

    def _serve(self, now_s: float) -> None:
        traffic_moved, self.routes.traffic_moved = self.routes.traffic_moved, False
        for train, retry_s in list(self._requests.items()):
            if traffic_moved if retry_s is None else retry_s <= now_s:
                self._try(train, now_s)
        self._wake_s = min((retry_s for retry_s in self._requests.values() if retry_s is not None), default=math.inf)

    def _try(self, train: int, now_s: float) -> None:
        """Give a train the step that it asked for, and with it the free cells that no signal guards."""
        state, way = self._states[train], self._ways[train]
        while True:
            step = state.granted + 1
            aspect, self._requests[train] = self._decide(train, step, now_s)
            if aspect.colour == "red":
                self.signals.refuse(train, step, aspect)
                break
            del self._requests[train]
            self.routes.grant(train, step, aspect, now_s)
            if step == way.last or not way.shared[step + 1] or way.steps[step + 1]["first"]:
                break
        reason = aspect.reason if aspect.colour == "red" else NO_REASON
        if state.granted >= 0 and reason != state.reason:
            self.routes.news[train] = None
        state.reason = reason
        self._watches["content"][train] = train in self._requests or state.granted == way.last

    def _decide(self, train: int, step: int, now_s: float) -> tuple[Aspect, float | None]:
        """The aspect for a step, and if that is red, when to ask again. If not, the deadlock guard has moved it on."""
        state, way, aspect = self._states[train], self._ways[train], CLEAR
        locks, following, obstructions = self.routes.locks[train], self.routes.following, self._overruns.obstructions
        wait = self.departures.wait(train, way.steps[step], now_s) if step and way.station[step - 1] else None
        self._watches["until_rest"][train] = wait is not None and wait.until_rest
        state.blockers = ()
        self._ordered_to_wait.discard(train)
        self._slots.withdraw(name := self._fleet.ids[train])
        if wait:
            return Aspect("red", wait.reason), wait.until_s
        if order := self._precedences.holding(train, step):
            state.blockers = (self._fleet.scenario.train_index[order.after],)
            self._ordered_to_wait.add(train)
            return Aspect("red", because("order", train=order.after)), None
        if obstructions and step and (found := obstructions.in_the_way(train, step, self._head_m(train))):
            state.blockers = (found[0],)
            return Aspect("red", self._held_for(found[0])), None
        if (other := locks.in_the_way(train, step)) is not None:
            state.blockers = locks.occupants(train, step) or (other,)
            return Aspect("red", self._held_for(other)), None
        if way.shared[step] and way.steps[step]["first"]:
            proposal, leader, why = following.admission(train, step, now_s, self._is_opposed(train, step))
            slower = state.caution and state.caution.limit_ms > following.yellow_speed_ms(train, step)
            if leader is not None and (proposal.colour == "red" or (proposal.colour == "yellow" and slower)):
                reason, state.blockers = self._held_for(leader, f": {why}" * bool(why)), (leader,)
                return Aspect.of(proposal._replace(colour="red"), reason), now_s + STEP_S
            if leader is not None:
                aspect = Aspect.of(proposal, because("following", train=self._fleet.ids[leader]))
        if self._slots.owners and (veto := self._slots.withheld(self.signals.at(train, step), name, now_s)):
            return Aspect("red", veto), now_s + STEP_S
        self._slots.withdraw(name)
        state.refusal = self.routes.guards[train].advance(train, state.refusal)
        if not state.refusal:
            return aspect, None
        state.blockers = (state.refusal.blocker, *state.refusal.involved)
        return Aspect("red", self._held_for(state.refusal.blocker)), None

    def _head_m(self, train: int) -> float:
        return float(np.fmax(self._watches["head_m"][train], self._ways[train].steps["start_m"][0]))

    def _objection(self, train: int, step: int, now_s: float) -> str:
        """What would have kept the signals at red that a train has passed, and still would."""
        way, name = self._ways[train], self._fleet.ids[train]
        if not way.station[step]:
            entry = next(earlier for earlier in range(step, 0, -1) if way.station[earlier - 1])
            wait = self.departures.wait(train, way.steps[entry], now_s) if entry > self._states[train].granted else None
            if wait and not wait.until_rest:
                return wait.reason.text
        if not (why := self._slots.withheld(self.signals.protecting(train, step), name, now_s)):
            self._slots.withdraw(name)
        return why.text if why else ""

    def _is_opposed(self, train: int, step: int) -> bool:
        """Whether a train waits to take this single track the other way, and has nothing but traffic to wait for."""
        opposing, locks = self._ways[train].needs[step] & ~self._ways[train].block[step], self.routes.locks
        return any(
            retry_s is None
            and other not in self._ordered_to_wait
            and locks[other] is locks[train]
            and self._ways[other].block[self._states[other].granted + 1] & opposing
            for other, retry_s in self._requests.items()
        )

    def _held_for(self, other: int, detail: str = "") -> Reason:
        return because("traffic", detail, train=self.routes.where(other))
