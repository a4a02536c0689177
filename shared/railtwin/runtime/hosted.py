"""Hosts one core on MQTT, for one run."""

import asyncio
import contextlib
from collections import deque
from typing import Literal

import aiomqtt

from railtwin.errors import JobError
from railtwin.messages.models import Ack, Health, Message, Run, Tick
from railtwin.runtime.address import Address
from railtwin.runtime.bus import Bus, connect
from railtwin.runtime.core import Core
from railtwin.runtime.local import new_id
from railtwin.runtime.mailbox import Mailbox
from railtwin.runtime.process import show_alive
from railtwin.scenario.load import ScenarioFile

_MOST_EARLY = 1000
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

    async def serve(self) -> None:
        complete = False
        try:
            async with connect(self._address, self._core.name, self._file.scenario, self._health("gone")) as bus:
                for model in (Run, *self._core.reads):
                    await bus.subscribe(model)
                await bus.subscribe(Tick, self._core.phase)
                beating = asyncio.create_task(self._beat(bus))
                try:
                    ending = await self._follow(bus)
                finally:
                    beating.cancel()
                    with contextlib.suppress(aiomqtt.MqttError):
                        await bus.publish(self._health("gone", bus.dropped))
                        await bus.withdraw_retained()
                complete = ending.state == "finished"
        finally:
            self._core.finish(self._mailbox.take(None), complete)
        if ending.state == "failed":
            raise JobError(f"the run failed: {ending.cause}")

    def _health(self, state: Literal["waiting", "running", "gone"], dropped: int = 0) -> Health:
        return Health(
            time_s=max(self._now_s, 0),
            instance=self._instance,
            state=state,
            phase=self._core.phase,
            scenario=self._fingerprint,
            dropped=dropped,
        )

    async def _beat(self, bus: Bus) -> None:
        with contextlib.suppress(aiomqtt.MqttError):  # `_follow` meets the same error, and reports it
            while True:
                await bus.publish(self._health("running" if bus.run else "waiting", bus.dropped))
                show_alive()
                await asyncio.sleep(1.0 if bus.run else 0.2)

    async def _follow(self, bus: Bus) -> Run:
        while not self._ending:
            self._sort(bus, await bus.receive())
            while self._ticks and self._mailbox.has(self._ticks[0].after):
                await self._step(bus, self._ticks.popleft())
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LAST_MESSAGES_S):
                while not self._mailbox.has(self._ending.after):
                    self._sort(bus, await bus.receive())
        return self._ending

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

    async def _step(self, bus: Bus, tick: Tick) -> None:
        for message in self._core.step(tick.time_s, self._mailbox.take(tick.after)):
            await bus.publish(message)
        sent = {name: seq for name, seq in bus.sent.items() if not name.startswith(("ack/", "health/"))}
        await bus.publish(Ack(time_s=tick.time_s, sent=sent, done=self._core.done))
