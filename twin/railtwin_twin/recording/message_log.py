"""The file of a recording: JSON, one message a line, after a line that names the format. It may be gzipped."""

import base64
import gzip
import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

from railtwin.errors import InputError, Problem
from railtwin_twin.progress import Say

FORMAT = 1
_LONGEST_LINE = 2**29


class Entry(NamedTuple):
    wall_s: float
    """Since the recording began."""
    topic: str
    """Without `railtwin/TWIN/`."""
    payload: bytes


def _refuse_constant(name: str) -> None:
    raise ValueError(name)


def create(path: Path) -> IO[bytes]:
    try:
        file = cast(IO[bytes], gzip.open(path, "xb", compresslevel=1)) if path.suffix == ".gz" else path.open("xb")  # noqa: SIM115
    except OSError as error:
        cause = (
            "it exists already, and a recording is never overwritten"
            if isinstance(error, FileExistsError)
            else error.strerror
        )
        raise InputError(f"{path}: {cause}") from None
    return file


def heading() -> bytes:
    return json.dumps({"railtwin_log": FORMAT}).encode() + b"\n"


def line(entry: Entry) -> bytes:
    """A payload that is not a JSON object is kept too, in base64."""
    start = json.dumps({"wall_s": round(entry.wall_s, 4), "topic": entry.topic})[:-1].encode()
    try:
        if isinstance(json.loads(entry.payload.decode(), parse_constant=_refuse_constant), dict):
            return start + b', "payload": ' + b" ".join(entry.payload.splitlines()) + b"}\n"
    except (ValueError, RecursionError):
        pass
    return start + b', "base64": "' + base64.b64encode(entry.payload) + b'"}\n'


def entries(path: Path, say: Say) -> Iterator[Entry]:
    number = 0
    try:
        with path.open("rb") as raw:
            file = gzip.open(raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw  # noqa: SIM115
            for number, text in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), 1):
                if number == 1:
                    _check_heading(path, text)
                elif text.strip() and (entry := _entry(path, number, text, say)):
                    yield entry
    except EOFError:
        say(f"note: {path} was cut short after line {number}")
    except (OSError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if not number:
        raise InputError(f"{path}: is empty")


def _check_heading(path: Path, text: bytes) -> None:
    try:
        found = json.loads(text.decode("utf-8-sig"))["railtwin_log"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(Problem("this is not a log that `railtwin record` wrote, in UTF-8", str(path), 1)) from None
    if found != FORMAT:
        raise InputError(Problem(f"this railtwin reads logs of format {FORMAT}, not {found!r}", str(path), 1))


def _entry(path: Path, number: int, text: bytes, say: Say) -> Entry | None:
    try:
        fields: dict[str, Any] = json.loads(text)
        payload = json.dumps(fields["payload"]).encode() if "payload" in fields else base64.b64decode(fields["base64"])
        if not (0 <= fields["wall_s"] < 1e9 and isinstance(fields["topic"], str)):
            raise ValueError
        return Entry(fields["wall_s"], fields["topic"], payload)
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        if text.endswith(b"\n"):
            cause = "a line needs wall_s, topic and payload, as JSON"
            cause = "the line is not UTF-8" if isinstance(error, UnicodeDecodeError) else cause
            raise InputError(Problem(cause, str(path), number)) from None
    say(f"note: {path} was cut short in line {number}")
    return None
