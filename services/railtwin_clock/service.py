"""Puts the clock on the broker."""

import asyncio
import contextlib
import time

import aiomqtt

from railtwin.errors import JobError
from railtwin.messages.models import Ack, Control, Health, Run
from railtwin.runtime.address import Address
from railtwin.runtime.bus import Bus, connect
from railtwin.runtime.local import new_id
from railtwin.runtime.process import show_alive
from railtwin.scenario.load import ScenarioFile
from railtwin_clock.core import Clock


async def serve_clock(file: ScenarioFile, address: Address, speed: float | None, paced: bool) -> None:
    run = new_id()
    will = Run(time_s=0, run=run, state="failed", cause="the clock service has gone")
    async with connect(address, "clock", file.scenario, will) as bus:
        bus.run = run
        for model in (Health, Ack, Control):
            await bus.subscribe(model)
        clock = Clock(file.scenario, file.fingerprint, speed, paced, time.monotonic())
        try:
            await _tick(clock, bus)
        finally:
            clock.end("stopped")
            assert clock.ending
            with contextlib.suppress(aiomqtt.MqttError):
                await bus.publish(clock.ending)
                await bus.withdraw_retained()
    if clock.ending.state == "failed":
        raise JobError(f"the run failed: {clock.ending.cause}")


async def _tick(clock: Clock, bus: Bus) -> None:
    shown_s = 0.0
    while True:
        while message := clock.poll(time.monotonic()):
            await bus.publish(message)
        if clock.ending:
            return
        if (wall_s := time.monotonic()) > shown_s + 1:
            shown_s = wall_s
            show_alive()
        try:
            async with asyncio.timeout(min(clock.due_s() - wall_s, 1.0)):
                heard = await bus.receive()
        except TimeoutError:
            continue
        clock.hear(heard, time.monotonic(), heard.run == bus.run)
