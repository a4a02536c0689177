"""Waits for the device, plays each situation, and judges each rule."""

import math
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from railtwin.bundled import CONFIG
from railtwin.errors import JobError
from railtwin.formats.document import Document
from railtwin.operations.runnable import runnable_fleet
from railtwin.runtime.address import Address
from railtwin.runtime.bus import Bus
from railtwin.runtime.process import Stop
from railtwin.scenario.load import load_scenario
from railtwin_twin.conformance.bench import Bench
from railtwin_twin.conformance.rules import RULES, TRAIN, Verdict
from railtwin_twin.live.broker import BrokerChoice
from railtwin_twin.progress import Say

_LINE = CONFIG / "conformance.yaml"
_LATENCY_S = 0.3
"""A third of a tick at real time."""


class Trial(NamedTuple):
    device: str
    verdicts: dict[str, Verdict]
    """By the name of the rule."""

    @property
    def failed(self) -> list[str]:
        return [name for name, verdict in self.verdicts.items() if not verdict.passed]


def _timing(answers_s: list[float]) -> dict[str, Verdict]:
    given_s = [answer_s for answer_s in answers_s if math.isfinite(answer_s)]
    rate = Verdict(len(given_s) >= 0.99 * len(answers_s), f"{len(given_s)} of {len(answers_s)} awaited messages came")
    if not given_s:
        return {"rate": rate, "latency": Verdict(not answers_s, "no answer was timed")}
    slow_s = float(np.percentile(given_s, 95))
    detail = f"95 % came within {1000 * slow_s:.1f} ms, of the {1000 * _LATENCY_S:.0f} ms allowed"
    return {"rate": rate, "latency": Verdict(slow_s <= _LATENCY_S, detail)}


def try_device(role: str, broker: BrokerChoice, twin: str, speed: float, say: Say) -> Trial:
    stop, device = Stop(), role if role == "wayside" else f"{role}:{TRAIN}"
    broker.check(twin)
    trains = Document(_LINE).data["trains"][: None if role == "wayside" else 1]
    fleet = runnable_fleet(load_scenario(str(_LINE), trains=trains))
    answers_s = []
    with ExitStack() as stack:
        address = Address.parse(stack.enter_context(broker.running(say)), twin)
        bus = stack.enter_context(Bus(address, "gateway", fleet.scenario).connect(stop, patience_s=2.0))
        bench = Bench(device, fleet, bus, speed, stop)
        say(f"waiting for {device} to publish its health on railtwin/{twin}/health/{device}")
        if not bench.await_device(math.inf):
            raise JobError(f"stopped before {device} had spoken")
        verdicts = {rule.name: Verdict(False, "not tried, since the device stopped answering") for rule in RULES[role]}
        for rule in RULES[role]:
            say(f"trying: {rule.situation.title}")
            record = bench.play(rule.situation)
            verdicts[rule.name] = rule.judge(record)
            answers_s += record.answers_s
            if record.is_unanswered:
                break
    schema = Verdict(
        not bus.dropped, f"{bus.dropped} messages were refused" + f", the last as: {bus.cause}" * bool(bus.dropped)
    )
    return Trial(device, {"schema": schema, **_timing(answers_s), **verdicts})
