"""`railtwin init`."""

from pathlib import Path
from typing import Annotated

import typer


def init(file: Annotated[Path, typer.Argument(metavar="[FILE]")] = Path("scenario.yaml")) -> None:
    """Write a commented scenario to start from."""
    from railtwin_cli.starting import write_starter

    write_starter(file)
