"""`railtwin net`."""

from pathlib import Path
from typing import Annotated

import typer


def net(
    file: Annotated[str, typer.Argument(help="A fuzzy Petri net's file, or the bundled one.")] = "standard",
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Draw it as net.svg here.")] = None,
) -> None:
    """Validate the sets and rules of fuzzy signalling, and draw their net."""
    from railtwin_twin.net_picture import check_net

    checked = check_net(file, out)
    print(f"{file} is valid: {len(checked.rules)} rules, and {len(checked.gap_rules)} on the gap")
