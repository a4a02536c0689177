"""Where the console listens, and the address to give people."""

import os
import secrets
import socket
from dataclasses import dataclass
from typing import Self
from urllib.parse import quote

from railtwin.errors import InputError
from railtwin_console.access import is_loopback

DEFAULT_PORT = 8800
_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "::": "::1"}


@dataclass(frozen=True)
class Listening:
    host: str = "127.0.0.1"
    port: int | None = None
    """0 for any free port. None for the default, or for a free one if that is taken."""
    token: str | None = None
    published_port: int | None = None
    """The port by which people reach it, if a container's host passes another on to `port`."""

    def __post_init__(self) -> None:
        if self.port is not None and not 0 <= self.port <= 65535:
            raise InputError("the console's port should be a number from 0 to 65535")
        if self.token and not (self.token.isascii() and self.token.isprintable() and " " not in self.token):
            raise InputError("the console's token may hold only ASCII letters, digits and punctuation")

    @classmethod
    def from_environment(cls) -> Self:
        host, port, token = (os.environ.get(f"RAILTWIN_CONSOLE_{name}") for name in ("HOST", "PORT", "TOKEN"))
        if port and not port.isdecimal():
            raise InputError("RAILTWIN_CONSOLE_PORT should be a number from 0 to 65535")
        return cls(host or cls.host, int(port) if port else None, token)

    def open(self) -> socket.socket:
        try:
            family, *_, (host, *_) = socket.getaddrinfo(self.host, None, type=socket.SOCK_STREAM)[0]
            try:
                return socket.create_server((host, DEFAULT_PORT if self.port is None else self.port), family=family)
            except OSError:
                if self.port is not None:
                    raise
                return socket.create_server((host, 0), family=family)
        except (OSError, UnicodeError) as error:
            cause = str(getattr(error, "strerror", error)).partition(" (")[0]
            place = f"{self.host}, port {self.port}" if self.port else self.host
            raise InputError(f"the console cannot listen on {place}: {cause}") from None

    def admission(self, listener: socket.socket) -> tuple[str | None, str]:
        """The token that controls need, and the page's URL. That holds the token only if it had to be made up."""
        host, port = reachable_at(listener)
        url = f"http://{f'[{host}]' if ':' in host else host}:{self.published_port or port}/"
        if self.token or is_loopback(listener.getsockname()[0]):
            return self.token or None, url
        token = secrets.token_urlsafe(16)
        return token, f"{url}#token={quote(token)}"


def reachable_at(listener: socket.socket) -> tuple[str, int]:
    host, port, *_ = listener.getsockname()
    return _LOOPBACK_OF.get(host, host), port
