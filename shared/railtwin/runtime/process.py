"""What a service needs from the operating system: a way to be stopped, and a way to show that it is alive."""

import asyncio
import contextlib
import os
import signal
import time
from collections.abc import Coroutine
from pathlib import Path
from typing import Any

_ALIVE_S = 30.0


def run_until_signal(job: Coroutine[Any, Any, None]) -> bool:
    """Run a job, and cancel it on SIGINT, SIGTERM or SIGHUP. Returns whether it ended by itself."""

    async def guarded() -> bool:
        task, loop = asyncio.ensure_future(job), asyncio.get_running_loop()

        def cancel() -> None:
            if not task.cancelling():  # a second Ctrl-C must not cut the cleaning up short
                task.cancel()

        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            loop.add_signal_handler(number, cancel)
        with contextlib.suppress(asyncio.CancelledError):
            await task
        return not task.cancelled()

    return asyncio.run(guarded())


def show_alive() -> None:
    if path := os.environ.get("RAILTWIN_HEALTH_FILE"):
        with contextlib.suppress(OSError):  # the health check will then fail, which is the right report
            Path(path).touch()


def is_alive() -> bool:
    try:
        return time.time() - Path(os.environ["RAILTWIN_HEALTH_FILE"]).stat().st_mtime < _ALIVE_S
    except (KeyError, OSError):
        return False
