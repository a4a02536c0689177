"""Where a twin lives: a broker, and a name among the twins on it."""

import re
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import unquote, urlsplit

from railtwin.errors import InputError

MQTT_PORT = 1883


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    twin: str
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, url: str, twin: str) -> Self:
        if not re.fullmatch(r"[A-Za-z0-9_-]+", twin):
            raise InputError(f"the twin's name '{twin}' may hold only letters, digits, '-' and '_'")
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            if parts.scheme not in ("mqtt", "tcp") or not parts.hostname or parts.path.strip("/"):
                raise ValueError
            username, password = (text and unquote(text) for text in (parts.username, parts.password))
            return cls(parts.hostname, parts.port or MQTT_PORT, twin, username, password)
        except ValueError:
            raise InputError("the broker's address should look like mqtt://[user:password@]host[:port]") from None

    def __str__(self) -> str:
        return f"mqtt://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"
