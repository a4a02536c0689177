"""Child processes that never outlive the command."""

import ctypes
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import IO, Any, Self

from railtwin_twin.progress import Say

RAILTWIN = (sys.executable, "-P", "-m", "railtwin_cli")
_PR_SET_PDEATHSIG = 1
_MOST_RESTARTS, _WITHIN_S = 5, 60.0
_GRACE_S = 30.0
"""The recorder may have points to flush."""


def stop_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


class Children:
    def __init__(self) -> None:
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._starters: dict[str, Callable[[], subprocess.Popen[Any]]] = {}
        self._restarts_s: defaultdict[str, list[float]] = defaultdict(list)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes.values():
            process.terminate()
        deadline = time.monotonic() + _GRACE_S
        for process in self._processes.values():
            try:
                process.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def start(self, name: str, command: list[str], output: IO[Any], env: Mapping[str, str] | None = None) -> None:
        # In a session of its own, a child does not get the terminal's Ctrl-C, so it can be stopped in good order.
        self._starters[name] = partial(
            subprocess.Popen,
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=env,
            start_new_session=True,
            preexec_fn=stop_with_parent,
        )
        self._processes[name] = self._starters[name]()

    def revive(self, say: Say) -> dict[str, int | None]:
        """Start again those that have been killed or have failed, unless they keep doing so. Returns the statuses."""
        statuses = self.statuses()
        for name, status in statuses.items():
            recent_s = [time_s for time_s in self._restarts_s[name] if time_s > time.monotonic() - _WITHIN_S]
            if status and len(recent_s) < _MOST_RESTARTS:
                say(f"{name} {'was killed' if status < 0 else 'failed'}, and starts again")
                self._restarts_s[name], self._processes[name] = [*recent_s, time.monotonic()], self._starters[name]()
                statuses[name] = None
        return statuses

    @contextmanager
    def kept_alive(self, say: Say) -> Iterator[None]:
        over = threading.Event()

        def watch() -> None:
            while not over.wait(0.25):
                self.revive(say)

        (thread := threading.Thread(target=watch)).start()
        try:
            yield
        finally:
            over.set()
            thread.join()

    def statuses(self) -> dict[str, int | None]:
        """Each child's exit status, or None while it runs."""
        return {name: process.poll() for name, process in self._processes.items()}
