"""One day of one variant. A job holds all that it needs, so it gives the same figures on any machine."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path

import numpy as np

from railtwin.cache import source_digest
from railtwin.messages.catalogue import SERVICES
from railtwin.messages.models import Message, Phase, Timetable
from railtwin.operations.fleet import Fleet
from railtwin.runtime.core import Core, Inbox
from railtwin.runtime.local import run_locally
from railtwin.scenario.model import Scenario
from railtwin_recorder.core import Recorder
from railtwin_recorder.punctuality import ON_TIME_S
from railtwin_twin.assembly import build_core
from railtwin_twin.settings import Settings
from railtwin_twin.study.days import Base, day_of
from railtwin_twin.study.own_delay import own_delays_s
from railtwin_twin.study.stops import stop_figures

MEASURES = {
    "punctuality_percent": "Trains at most 5 min late, %",
    "total_delay_s": "Delay at destinations, s",
    "knock_on_delay_s": "Knock-on delay, s",
    "own_delay_s": "Delay if each train were alone, s",
    "missed_connections": "Missed connections",
    "missed_prayers": "Missed prayers",
    "cost": "Cost of delay and connections",
    "energy_kwh": "Energy, kWh",
    "fuel_l": "Fuel, l",
    "stop_punctuality_percent": "Arrivals at all stops at most 5 min late, %",
    "stop_delay_s": "Mean delay at all stops, s",
}
COUNTING_STRANDED = ("punctuality_percent", "stop_punctuality_percent", "missed_connections", "missed_prayers", "cost")
"""The other measures leave out a train that never arrives, or what it had yet to do, and so would flatter its day."""
CHECKS = ("trains", "arrived", "safety_violations")

Figures = dict[str, float]


@dataclass(frozen=True)
class Job:
    variant: str
    day: int
    scenario: Scenario
    timetable: Timetable
    without: tuple[str, ...]
    base: Base
    seed: int
    code: str

    @cached_property
    def key(self) -> str:
        """Changes with anything that could change the figures."""
        plans = [part.model_dump_json() for part in (self.scenario, self.timetable, *self.base)]
        inputs = plans, self.without, self.seed, self.code
        return f"{hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]}-{self.day}"


def code_digest() -> str:
    folders = [Path(import_module(f"railtwin_{name}").__path__[0]) for name in SERVICES]
    return "-".join(map(source_digest, [*folders, Path(__file__).parents[1]]))


class _Noticeboard(Core):
    """Posts a timetable that was planned beforehand."""

    name = "timetabler"
    phase = Phase.PLAN
    reads = ()

    def __init__(self, timetable: Timetable) -> None:
        self._unposted: list[Message] = [timetable]

    def step(self, now_s: float, inbox: Inbox) -> list[Message]:
        posted, self._unposted = self._unposted, []
        return posted


def run_day(job: Job) -> Figures:
    if job.code != code_digest():
        raise RuntimeError("the worker has another version of railtwin")
    fleet = Fleet(job.scenario.model_copy(update={"disturbances": day_of(job.scenario, job.base, job.seed, job.day)}))
    settings, recorder = Settings("", without=job.without), Recorder(fleet)
    cores = [build_core(name, fleet, settings) for name in settings.services if name not in ("recorder", "timetabler")]
    run_locally(fleet.scenario, [*cores, _Noticeboard(job.timetable), recorder])
    results = recorder.results
    summary, late_s = results.summary(), results.arrival_delays_s()[results.arrived]
    own_s = np.array(own_delays_s(fleet, job.timetable))[results.arrived]
    stops = results.stops()
    summary |= {
        "punctuality_percent": round(100 * np.count_nonzero(late_s <= ON_TIME_S) / len(fleet), 3),
        "knock_on_delay_s": round(float(np.maximum(late_s - own_s, 0).sum()), 1),
        "own_delay_s": round(float(own_s.sum()), 1),
        "stop_delay_s": round(sum(s.total_delay_s for s in stops) / max(sum(s.arrived for s in stops), 1), 1),
    }
    return {name: summary[name] for name in (*MEASURES, *CHECKS)} | stop_figures(stops)
