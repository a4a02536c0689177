"""The situations for each role, and what a device must do in them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from railtwin.messages.models import Alarm, Authorities, Commands, Emergency, Message, Positions, Tick, TrainState
from railtwin.messages.selection import only
from railtwin_twin.conformance.bench import Meddling, Record, Situation

TRAIN = "310"
_END_M, _NEAR_M = 1000.0, 300.0
_AT_SPEED_S = 25.0
_BRAKES_WITHIN_S = 3.0


class Verdict(NamedTuple):
    passed: bool
    detail: str


class Rule(NamedTuple):
    name: str
    situation: Situation
    judge: Callable[[Record], Verdict]


def _trace(record: Record) -> tuple[np.ndarray, ...]:
    """Time since its departure, head and speed."""
    own = [part for positions in record.heard[Positions] if (part := only(positions, {TRAIN}))]
    return tuple(np.array([(p.time_s - record.start_s, p.head_m[0], p.speed_ms[0]) for p in own]).reshape(-1, 3).T)


def _violations(record: Record) -> list[str]:
    return [alarm.text for alarm in record.heard[Alarm] if alarm.kind == "violation"]


def _arrives_safely(trains: int) -> Callable[[Record], Verdict]:
    def judge(record: Record) -> Verdict:
        arrived = sum(batch.state.tolist().count(TrainState.ARRIVED) for batch in record.heard[Positions])
        faults = _violations(record) + [f"{arrived} of {trains} trains arrived"] * (arrived < trains)
        return Verdict(not faults, "; ".join(faults) or "every train arrived, with no violation")

    return judge


def _stops_at_the_end(record: Record) -> Verdict:
    _, head_m, speed_ms = _trace(record)
    if not len(head_m):
        return Verdict(False, "the train was never seen")
    short_m = _END_M - head_m[-1]
    where = f"{abs(short_m):.0f} m {'short of' if short_m >= 0 else 'beyond'} the end of its authority"
    return Verdict(speed_ms[-1] == 0 and 0 <= short_m < _NEAR_M, f"it {'runs' if speed_ms[-1] else 'stands'} {where}")


def _brakes(record: Record) -> Verdict:
    since_s, _, speed_ms = _trace(record)
    if not (speed_ms[since_s <= _AT_SPEED_S] > 3).any():
        return Verdict(False, "the train never got going")
    slowing_s = since_s[1:][(np.diff(speed_ms) < -0.3) & (since_s[1:] >= _AT_SPEED_S)]
    if not len(slowing_s) or speed_ms[-1] > 0:
        return Verdict(False, "it did not stop")
    return Verdict(
        slowing_s[0] <= _AT_SPEED_S + _BRAKES_WITHIN_S, f"it braked after {slowing_s[0] - _AT_SPEED_S:.0f} s"
    )


def _keeps_the_track(record: Record) -> Verdict:
    """310 stands in the first block, so neither of the others may be given the line."""
    reach_m = {name: end_m for a in record.heard[Authorities] for name, end_m in zip(a.train, a.end_m, strict=True)}
    if reach_m.get(TRAIN, 0.0) < _NEAR_M:
        return Verdict(False, f"{TRAIN} was not given the line")
    if faults := [f"{name} was given the line" for name, end_m in reach_m.items() if name != TRAIN and end_m > 151]:
        return Verdict(False, "; ".join(faults))
    return Verdict(True, "the other trains were held")


def _short_authority(further_in_another_run: bool) -> Meddling:
    """One authority that ends in the open line, after which the wayside falls silent."""

    def meddle(message: Message, since_s: float) -> list[Message]:
        if not isinstance(message, Authorities):
            return [message]
        if since_s <= 0:
            return [message.model_copy(update={"end_m": np.array([_END_M])})]
        return [message.model_copy(update={"end_m": np.array([2400.0]), "run": "another"})] * further_in_another_run

    return meddle


def _silence(model: type[Message]) -> Meddling:
    def meddle(message: Message, since_s: float) -> list[Message]:
        if not isinstance(message, model) or since_s < _AT_SPEED_S:
            return [message]
        return [others] if (others := only(message, {"311", "312"})) else []

    return meddle


def _bad_commands(message: Message, since_s: float) -> list[Message]:
    if not isinstance(message, Commands) or since_s < _AT_SPEED_S:
        return [message]
    full = {"effort": np.ones(1), "protection": np.zeros(1, np.int8)}
    return [message.model_copy(update=full | fault) for fault in ({"run": "another"}, {"time_s": message.time_s - 10})]


def _emergency(message: Message, since_s: float) -> list[Message]:
    due = isinstance(message, Tick) and math.isclose(since_s, _AT_SPEED_S)
    return [*[Emergency(time_s=message.time_s, sender="console", action="stop", train=(TRAIN,))] * due, message]


_BRAKING_S, _TO_THE_END_S = 60.0, 150.0
_CLEAR = Rule("whole run", Situation("a clear run with a speed limit", 400), _arrives_safely(1))
_EMERGENCY = Rule("emergency stop", Situation("an emergency stop", _BRAKING_S, _emergency), _brakes)
_SHORT = _short_authority(False)

RULES = {
    "atc": (
        _CLEAR,
        Rule("end of authority", Situation("the wayside falls silent", _TO_THE_END_S, _SHORT), _stops_at_the_end),
        Rule(
            "other runs", Situation("another run's authority", _TO_THE_END_S, _short_authority(True)), _stops_at_the_end
        ),
        Rule("silence", Situation("positions stop coming", _BRAKING_S, _silence(Positions)), _brakes),
        _EMERGENCY,
    ),
    "train": (
        _CLEAR,
        Rule(
            "end of authority", Situation("the wayside falls silent", _TO_THE_END_S, _SHORT, _SHORT), _stops_at_the_end
        ),
        Rule("other runs", Situation("old commands, and another run's", _BRAKING_S, _bad_commands), _brakes),
        Rule("silence", Situation("commands stop coming", _BRAKING_S, _silence(Commands)), _brakes),
        _EMERGENCY,
    ),
    "wayside": (
        Rule("whole run", Situation("three trains on single track", 900), _arrives_safely(3)),
        Rule("end of authority", Situation("a train stops in a block", 240, to_services=_emergency), _keeps_the_track),
        Rule("silence", Situation("a train falls silent", 240, _silence(Positions), _emergency), _keeps_the_track),
    ),
}
