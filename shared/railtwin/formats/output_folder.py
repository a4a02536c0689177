"""A command's output files, which take their names together and only once all are written."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from railtwin.errors import InputError, JobError


class OutputFolder:
    def __init__(self, folder: Path, names: tuple[str, ...]) -> None:
        self.folder, self._names = folder, names
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self.draft = Path(tempfile.mkdtemp(prefix=".unfinished-", dir=folder))
        except OSError as error:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"{folder}: cannot be used as the output folder: {cause}") from None
        self.discard = weakref.finalize(self, shutil.rmtree, self.draft, ignore_errors=True)
        if taken := [name for name in names if os.path.isdir(folder / name)]:  # noqa: PTH112  Path's can raise
            raise InputError(f"{folder / taken[0]}: is a folder, and that name is needed for a file")

    @contextmanager
    def finishing(self, subfolder: str = "") -> Iterator[Path]:
        """Yields the draft folder. Afterwards its files replace the earlier set."""
        target = self.folder / subfolder
        try:
            yield self.draft
            target.mkdir(exist_ok=True)
            for name in self._names:
                if (self.draft / name).exists():
                    (self.draft / name).replace(target / name)
                else:
                    (target / name).unlink(missing_ok=True)  # an earlier file would pass for part of this result
        except OSError as error:
            raise JobError(f"{target}: cannot write the results: {error.strerror}") from None
        self.discard()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a draft of one file, which takes its place only if the block succeeds."""
    given, path = path, Path(os.path.realpath(path))
    if os.path.lexists(path) and not path.is_file():
        raise InputError(f"{given}: is a folder or a device, and that name is needed for a file")
    output = OutputFolder(path.parent, (path.name,))
    try:
        with output.finishing() as draft:
            yield draft / path.name
    finally:
        output.discard()
