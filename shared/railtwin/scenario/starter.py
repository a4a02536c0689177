"""A commented scenario to start from."""

import os
from pathlib import Path

from railtwin.bundled import CONFIG
from railtwin.errors import InputError
from railtwin.formats.output_folder import replacing


def write_starter(file: Path) -> None:
    if os.path.lexists(file):
        raise InputError(f"{file}: exists already; name a new file")
    with replacing(file) as draft:
        draft.write_bytes((CONFIG / "starter.yaml").read_bytes())
