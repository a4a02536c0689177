"""What a service needs from the operating system: a way to be stopped, and a way to show that it is alive."""

import contextlib
import os
import signal
import time
from pathlib import Path

_ALIVE_S = 30.0


class Stop:
    """Notes SIGINT, SIGTERM and SIGHUP, so that a loop can end between two steps and leave its records whole."""

    def __init__(self) -> None:
        self.asked = False
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup keeps its meaning
                signal.signal(number, self._note)

    def __call__(self) -> bool:
        return self.asked

    def _note(self, *_: object) -> None:
        self.asked = True


def show_alive() -> None:
    if path := os.environ.get("RAILTWIN_HEALTH_FILE"):
        with contextlib.suppress(OSError):  # the health check will then fail, which is the right report
            Path(path).touch()


def is_alive() -> bool:
    try:
        return time.time() - Path(os.environ["RAILTWIN_HEALTH_FILE"]).stat().st_mtime < _ALIVE_S
    except (KeyError, OSError):
        return False
