"""Changes single keys of a scenario as it is read, named by paths such as `stock.express.power_kw`."""

from collections.abc import Collection
from copy import deepcopy
from typing import Any

from railtwin.errors import InputError, Problem
from railtwin.formats.document import MOST_DEPTH, Changed, Key, change_place
from railtwin.formats.spelling import identifier
from railtwin.formats.validation import suggestion


class Change:
    """In a list, a step of the path is an `id`, a number from 0, or `*`. Ids are read as a file's are."""

    def __init__(self, path: str, value: Any) -> None:
        self.steps = path.split(".")
        self.made: list[Changed] = []
        self._path, self._value = path, value

    def applied_to(self, data: dict[str, Any]) -> dict[str, Any]:
        """A copy, since YAML's aliases share their values."""
        changed: dict[str, Any] = self._within(data, self.steps, (), "the scenario", None)
        return changed

    def _within(self, data: Any, steps: list[str], key: Key, above: str, added: Key | None) -> Any:
        """`added` is the first part of `key` that the scenario did not have."""
        added = key if data is None and added is None else added
        if not steps:
            self.made.append(Changed(self._path, key, added or key))
            return deepcopy(self._value)
        if len(key) > MOST_DEPTH:
            raise self._error(f"nested more than {MOST_DEPTH} levels deep")
        if not isinstance(data, dict | list | tuple | None):
            raise self._error(f"'{above}' is a single value, and has no '{steps[0]}'")
        if identifier(steps[0]) == "*" and not data:
            return data
        if isinstance(data, list | tuple):
            return self._within_list(data, steps, key, above)
        step, rest = _first_step(steps, data := data or {})
        names = data if step == "*" else [step]
        return data | {name: self._within(data.get(name), rest, (*key, name), name, added) for name in names}

    def _within_list(self, items: Collection[Any], steps: list[str], key: Key, above: str) -> list[Any]:
        ids = [identifier(str(item.get("id", ""))) if isinstance(item, dict) else "" for item in items]
        step, rest = _first_step(steps, ids)
        names = ids if step and step in ids else [str(index) for index in range(len(items))]
        if step != "*" and step not in names:
            hint = suggestion(step, ids) if any(ids) or not ids else f"; its entries are numbered 0 to {len(ids) - 1}"
            raise self._error(f"'{above}' has no '{step}'{hint}")
        return [
            self._within(item, rest, (*key, index), step, None) if step in ("*", name) else item
            for index, (name, item) in enumerate(zip(names, items, strict=True))
        ]

    def _error(self, cause: str) -> InputError:
        return InputError(Problem(cause, change_place(self._path)))


def _first_step(steps: list[str], names: Collection[str]) -> tuple[str, list[str]]:
    """A name may have full stops of its own, as `St. Pancras` does."""
    count = next((n for n in range(len(steps), 1, -1) if identifier(".".join(steps[:n])) in names), 1)
    return identifier(".".join(steps[:count])), steps[count:]
