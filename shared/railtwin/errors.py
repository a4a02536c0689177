"""The two ways in which a command fails."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input, and where it stands."""

    cause: str
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        return f"{place}: {self.cause}" if place else self.cause


class InputError(Exception):
    """The input cannot be used. Exit status 2."""

    def __init__(self, *problems: Problem | str) -> None:
        found = dict.fromkeys(Problem(item) if isinstance(item, str) else item for item in problems)
        self.problems = sorted(found, key=lambda problem: (problem.file or "", problem.line or 0))
        super().__init__("\n".join(map(str, self.problems)))


class JobError(Exception):
    """The input was understood, but the job failed. Exit status 1."""
