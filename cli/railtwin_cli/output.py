"""Results go to standard output, and everything else to standard error."""

import json
import sys
from dataclasses import asdict
from typing import Any

from railtwin.errors import InputError, JobError

_MOST_PROBLEMS = 200


class ReportedError(JobError):
    """A failure whose result has already been printed."""


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def show(result: dict[str, Any], text: str, as_json: bool) -> None:
    print(json.dumps(result, indent=2, allow_nan=False) if as_json else text, flush=True)


def report_failure(error: InputError | JobError, as_json: bool) -> None:
    lines = str(error).splitlines()
    say("\n".join(f"error: {line}" for line in lines[:_MOST_PROBLEMS]))
    if len(lines) > _MOST_PROBLEMS:
        say(f"and {len(lines) - _MOST_PROBLEMS} more")
    if as_json and not isinstance(error, ReportedError):
        problems = [asdict(problem) for problem in error.problems] if isinstance(error, InputError) else []
        show({"error": str(error), "problems": problems}, "", as_json)
