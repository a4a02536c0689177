"""Starts one process a service, and sees the run through."""

import asyncio
import os
import sys
from typing import Protocol

from railtwin.errors import JobError
from railtwin.messages.catalogue import SERVICES
from railtwin.messages.models import Message, Run
from railtwin.runtime.address import Address
from railtwin.runtime.bus import Bus, connect
from railtwin.scenario.model import Scenario
from railtwin_cli.children import Children
from railtwin_cli.settings import Settings

_POLL_S = 0.1


class Viewer(Protocol):
    reads: tuple[type[Message], ...]

    def hear(self, message: Message) -> None: ...


class Launcher:
    def __init__(self, scenario: Scenario, settings: Settings, viewer: Viewer | None = None) -> None:
        self._scenario, self._settings, self._viewer = scenario, settings, viewer
        self.finished = False

    async def run(self, broker: str, patience_s: float = 2.0) -> None:
        address = Address.parse(broker, self._settings.twin)
        # The address may hold a password, which other users could read in a command line.
        env = {key: value for key, value in os.environ.items() if key != "RAILTWIN_SPEED"} | {"RAILTWIN_BROKER": broker}
        async with connect(address, "console", self._scenario, patience_s=patience_s) as bus:
            for model in (Run, *(self._viewer.reads if self._viewer else ())):
                await bus.subscribe(model)
            with Children() as children:
                for name in ("clock", *SERVICES):
                    command = [sys.executable, "-P", "-m", "railtwin_cli", "service", name, *self._settings.options()]
                    children.start(name, command, sys.stderr, env)
                listening = asyncio.create_task(self._listen(bus))
                try:
                    await _all_ended(children, listening)
                finally:
                    listening.cancel()

    async def _listen(self, bus: Bus) -> None:
        while True:
            message = await bus.receive()
            if isinstance(message, Run):
                self.finished = message.state == "finished"
            if self._viewer:
                self._viewer.hear(message)


async def _all_ended(children: Children, listening: asyncio.Task[None]) -> None:
    while True:
        statuses = children.statuses()
        if listening.done():
            listening.result()
        if killed := [name for name, status in statuses.items() if status and status < 0]:
            raise JobError(f"the {killed[0]} service was killed")
        if any(statuses.values()):
            raise JobError("a service failed, for the reason above")
        await asyncio.sleep(_POLL_S)
        if None not in statuses.values():
            return
