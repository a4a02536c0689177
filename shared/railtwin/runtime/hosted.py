"""Hosts one core on MQTT, for one run."""

import time
from collections import deque
from typing import Literal

from railtwin.errors import JobError
from railtwin.messages.models import Ack, Health, Message, Run, Tick
from railtwin.runtime.address import Address
from railtwin.runtime.bus import Bus
from railtwin.runtime.core import Core
from railtwin.runtime.local import new_id
from railtwin.runtime.mailbox import Mailbox
from railtwin.runtime.process import Stop, show_alive
from railtwin.scenario.load import ScenarioFile

_MOST_EARLY = 1000
_POLL_S = 0.2
_LAST_MESSAGES_S = 10.0


class Host:
    def __init__(self, core: Core, file: ScenarioFile, address: Address) -> None:
        self._core, self._file, self._address = core, file, address
        self._instance, self._fingerprint = new_id(), file.fingerprint
        self._mailbox = Mailbox(core.reads)
        self._early: deque[Message] = deque(maxlen=_MOST_EARLY)
        """What came before the `run` message that names this instance."""
        self._ticks: deque[Tick] = deque()
        self._now_s = -1e18
        self._ending: Run | None = None

    def serve(self, stop: Stop) -> None:
        complete = False
        try:
            with Bus(self._address, self._core.name, self._file.scenario, self._health("gone")).connect(stop) as bus:
                bus.subscribe(Run)
                for model in self._core.reads:
                    bus.subscribe(model)
                bus.subscribe(Tick, self._core.phase)
                try:
                    complete = self._follow(bus, stop)
                finally:
                    bus.publish(self._health("gone", bus.dropped))
        finally:
            self._core.finish(self._mailbox.take(None), complete)
        if self._ending and self._ending.state == "failed":
            raise JobError(f"the run failed: {self._ending.cause}")

    def _health(self, state: Literal["waiting", "running", "gone"], dropped: int = 0) -> Health:
        return Health(
            time_s=max(self._now_s, 0),
            instance=self._instance,
            state=state,
            phase=self._core.phase,
            scenario=self._fingerprint,
            dropped=dropped,
        )

    def _follow(self, bus: Bus, stop: Stop) -> bool:
        """Step on each tick until the run ends. Returns whether it finished."""
        beat_s = 0.0
        while not (self._ending or stop.asked):
            if (wall_s := time.monotonic()) >= beat_s:
                beat_s = wall_s + (1.0 if bus.run else _POLL_S)
                bus.publish(self._health("running" if bus.run else "waiting", bus.dropped))
                show_alive()
            if message := bus.receive(_POLL_S):
                self._sort(bus, message)
            while self._ticks and self._mailbox.has(self._ticks[0].after):
                self._step(bus, self._ticks.popleft())
        if not self._ending or self._ending.state != "finished":
            return False
        give_up_s = time.monotonic() + _LAST_MESSAGES_S
        while not self._mailbox.has(self._ending.after) and time.monotonic() < give_up_s:
            if message := bus.receive(_POLL_S):
                self._sort(bus, message)
        return self._mailbox.has(self._ending.after)

    def _sort(self, bus: Bus, message: Message) -> None:
        # A service joins only at the start of a run: a fresh interlocking knows nothing of trains already under way.
        if not bus.run and isinstance(message, Run) and message.members.get(self._core.name) == self._instance:
            bus.run = message.run
            for earlier in self._early:
                self._sort(bus, earlier)
        if not bus.run:
            self._early.append(message)
        elif message.run != bus.run:
            return
        elif isinstance(message, Run):
            if message.state == "running":
                self._core.pace(message.run, message.speed)
            else:
                self._ending = message
        elif not isinstance(message, Tick):
            self._mailbox.put(message)
        elif message.time_s > self._now_s:
            self._now_s = message.time_s
            self._ticks.append(message)

    def _step(self, bus: Bus, tick: Tick) -> None:
        for message in self._core.step(tick.time_s, self._mailbox.take(tick.after)):
            bus.publish(message)
        sent = {name: seq for name, seq in bus.sent.items() if not name.startswith(("ack/", "health/"))}
        bus.publish(Ack(time_s=tick.time_s, sent=sent, done=self._core.done))
