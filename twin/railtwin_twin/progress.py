"""How a job tells its caller what it is doing. Nothing in this package prints."""

import time
from collections.abc import Callable

Say = Callable[[str], None]
"""Takes one line of progress, or a note."""


def quietly(text: str) -> None:
    """For a caller that does not listen."""


class Progress:
    """Says how a long job is getting on, at most once a second and never the same twice."""

    def __init__(self, say: Say) -> None:
        self._say = say
        self._started = self._said_s = time.monotonic()
        self._said = ""

    def __call__(self, text: str) -> None:
        if text != self._said and (now_s := time.monotonic()) >= self._said_s + 1:
            self._said, self._said_s = text, now_s
            self._say(f"{now_s - self._started:4.0f} s  {text}")
