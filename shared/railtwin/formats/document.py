"""Reads a YAML or JSON file into plain data, and remembers the line of every value.

Scalars stay text, and the model that receives them gives them their type. YAML's own guesses would turn the time
`10:30` into 630, the train `010` into 8 and the station `NO` into false.
"""

import codecs
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from railtwin.errors import InputError, Problem

Key = tuple[str | int, ...]
"""The way from a document's root to one of its values."""

_MOST_BYTES = 64 << 20
_MOST_DEPTH = 40
_MOST_VALUES = 10_000_000
_NULLS = {"", "~", "null", "Null", "NULL"}
_SURROGATES = re.compile(r"(?<!\\)\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}")
_MARKS = (  # UTF-32's marks begin like UTF-16's, so they come first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(slots=True)
class _Node:
    value: Any
    line: int
    children: dict[str | int, tuple[int, "_Node"]] | None = None
    size: int = 1
    """Values beneath this one once aliases are expanded."""


class Document:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._root = _Builder(str(path), _read_text(path)).root()
        self.data: Any = self._root.value

    def problem(self, key: Key, cause: str) -> Problem:
        """A problem placed at `key`, or at the nearest enclosing value where that key is absent."""
        node, line = self._root, self._root.line
        for part in key:
            if node.children is None or part not in node.children:
                break
            line, node = node.children[part]
        return Problem(cause, str(self.path), line)


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(Problem(f"cannot be read: {error.strerror}", str(path))) from None
    if len(raw) > _MOST_BYTES:
        raise InputError(Problem(f"is larger than the limit of {_MOST_BYTES >> 20} MB", str(path)))
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(Problem("is not UTF-8 or UTF-16 text; save it as UTF-8", str(path), line)) from None
    # JSON escapes some characters as a pair of surrogates, the one thing in it that YAML does not read.
    return _SURROGATES.sub(lambda pair: json.loads(f'"{pair[0]}"'), text)


class _Builder:
    """Works on the parser's events, so that depth and alias limits apply before anything large is built."""

    def __init__(self, file: str, text: str) -> None:
        self._file = file
        self._text = text
        self._events: Iterator[Any] = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self._anchors: dict[str, _Node] = {}

    def root(self) -> _Node:
        try:
            roots = [
                self._node(next(self._events), 0)
                for event in self._events
                if isinstance(event, yaml.DocumentStartEvent)
            ]
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            begun = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
            raise self._error(line, f"not valid YAML: {error.problem}{begun}{self._hint(line)}") from None
        except yaml.reader.ReaderError as error:
            line = self._text.count("\n", 0, max(self._text.find(chr(error.character)), 0)) + 1
            raise self._error(line, "holds a control character; save it as plain UTF-8 text") from None
        roots = [root for root in roots if root.value is not None]
        if not roots:
            raise self._error(1, "the file is empty")
        if len(roots) > 1:
            raise self._error(roots[1].line, "a second YAML document begins here; a file holds one")
        return roots[0]

    def _hint(self, line: int) -> str:
        """Names a character near the error that an editor does not show."""
        near = self._text.split("\n")[max(line - 2, 0) : line]
        if any("\u00a0" in text for text in near):
            return "; there is a no-break space here, where YAML needs a plain one"
        return "; indent with spaces, not tabs" if any(text.lstrip(" ").startswith("\t") for text in near) else ""

    def _error(self, line: int, cause: str) -> InputError:
        return InputError(Problem(cause, self._file, line))

    def _node(self, event: Any, depth: int) -> _Node:
        line = event.start_mark.line + 1
        if depth > _MOST_DEPTH:
            raise self._error(line, f"nested more than {_MOST_DEPTH} levels deep")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(line, f"the alias *{event.anchor} has no anchor before it")
            return self._anchors[event.anchor]
        if isinstance(event, yaml.ScalarEvent):
            node = _Node(None if not event.style and event.value in _NULLS else event.value, line)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = self._sequence(line, depth)
        else:
            node = self._mapping(line, depth)
        if node.size > _MOST_VALUES:
            raise self._error(line, f"more than {_MOST_VALUES:,} values once aliases are expanded")
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _members(self, depth: int) -> Iterator[_Node]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield self._node(event, depth + 1)

    def _sequence(self, line: int, depth: int) -> _Node:
        items = list(self._members(depth))
        children: dict[str | int, tuple[int, _Node]] = {index: (item.line, item) for index, item in enumerate(items)}
        return _Node([item.value for item in items], line, children, 1 + sum(item.size for item in items))

    def _mapping(self, line: int, depth: int) -> _Node:
        children: dict[str | int, tuple[int, _Node]] = {}
        merged: dict[str | int, tuple[int, _Node]] = {}
        members = self._members(depth)
        for key in members:
            value = next(members)
            if not isinstance(key.value, str):
                raise self._error(key.line, "a key must be plain text")
            if key.value == "<<":
                merged = self._merge(value) | merged
            elif key.value in children:
                raise self._error(key.line, f"the key '{key.value}' is repeated from line {children[key.value][0]}")
            else:
                children[key.value] = (key.line, value)
        children = merged | children
        size = 1 + sum(node.size for _, node in children.values())
        return _Node({name: node.value for name, (_, node) in children.items()}, line, children, size)

    def _merge(self, source: _Node) -> dict[str | int, tuple[int, _Node]]:
        parts = [node for _, node in (source.children or {}).values()] if isinstance(source.value, list) else [source]
        if not all(isinstance(part.value, dict) for part in parts):
            raise self._error(source.line, "'<<' merges mappings only")
        return {name: child for part in reversed(parts) for name, child in (part.children or {}).items()}
