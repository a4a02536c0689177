"""What a table needs to know of the rest of the scenario, before that has been validated."""

import math
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise
from typing import Any

from railtwin.formats.numbers import plain_number
from railtwin.formats.spelling import folded, identifier
from railtwin.scenario.ways import Ways


def _mappings(part: Any) -> list[dict[str, Any]]:
    return [entry for entry in part if isinstance(entry, dict)] if isinstance(part, list) else []


class Outline:
    def __init__(self, data: dict[str, Any]) -> None:
        stock = data.get("stock")
        self.only_stock = next(iter(stock)) if isinstance(stock, dict) and len(stock) == 1 else None
        stations = [entry for entry in _mappings(data.get("stations")) if isinstance(entry.get("id"), str)]
        self.spellings = [identifier(str(entry[key])) for entry in stations for key in ("id", "name") if entry.get(key)]
        self._ids = {identifier(entry["id"]) for entry in stations}
        self._bearers: defaultdict[str, set[str]] = defaultdict(set)
        for entry in stations:
            for key in ("id", "name"):
                self._bearers[folded(str(entry.get(key) or entry["id"]))].add(identifier(entry["id"]))
        self._ways = Ways()
        self._between: dict[tuple[str, str], tuple[str, ...]] = {}
        for section in _mappings(data.get("sections")):
            length_km = 1.0
            with suppress(ValueError):
                length_km = float(plain_number(str(section.get("length_km"))))
            ends = (identifier(str(section.get(key))) for key in ("from", "to"))
            self._ways.join(next(ends), next(ends), length_km if 0 < length_km < math.inf else 1.0)

    def station(self, text: str) -> str | None:
        """The one station with that id or name, whatever the case and spacing."""
        if (name := identifier(text)) in self._ids:
            return name
        bearers = self._bearers.get(folded(text), ())
        return next(iter(bearers)) if len(bearers) == 1 else None

    def between(self, start: str, end: str, listed: tuple[str, ...] = ()) -> tuple[str, ...]:
        """The stations passed: those `listed`, if sections join them, or else those on the shortest way."""
        if all(self._ways.are_joined(*pair) for pair in pairwise((start, *listed, end))):
            return listed
        if self._ways.are_joined(start, end):
            return ()
        if (start, end) not in self._between:
            self._between[start, end] = (self._ways.shortest(start, end) or ())[1:-1]
        return self._between[start, end]
