"""`railtwin init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def init(file: Annotated[Path, typer.Argument(metavar="[FILE]")] = Path("scenario.yaml")) -> None:
    """Write a commented scenario to start from."""
    from railtwin.scenario.starter import write_starter

    write_starter(file)
    print(f"wrote {file}; edit it, then try: railtwin up {shlex.quote(str(file))}")
