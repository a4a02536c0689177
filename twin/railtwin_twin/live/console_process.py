"""The web console as a child process."""

import os
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from railtwin.errors import JobError
from railtwin.runtime.process import Stop
from railtwin_console.listening import Listening, reachable_at
from railtwin_twin.live.children import RAILTWIN, Children
from railtwin_twin.progress import Say
from railtwin_twin.settings import Settings


@contextmanager
def console_running(settings: Settings, broker: str, listening: Listening, stop: Stop, say: Say) -> Iterator[None]:
    """Yields once it is on the bus, and has said its address."""
    with listening.open() as probe:
        place = reachable_at(probe)
    options = {"scenario": settings.scenario, "twin": settings.twin, "host": listening.host, "port": place[1]}
    command = [*RAILTWIN, "console", *(f"--{k}={v}" for k, v in options.items())]
    # Other users could read secrets in a command line.
    env = os.environ | {"RAILTWIN_BROKER": broker, "RAILTWIN_CONSOLE_TOKEN": listening.token or ""}
    with Children() as children:
        children.start("console", command, sys.stderr, env)
        while not (stop.asked or _answers(place)):
            if children.statuses()["console"] is not None:
                raise JobError("the console did not start, for the reason above")
            time.sleep(0.05)
        with children.kept_alive(say):
            yield


def _answers(place: tuple[str, int]) -> bool:
    try:
        socket.create_connection(place, timeout=1).close()
    except OSError:
        return False
    return True
