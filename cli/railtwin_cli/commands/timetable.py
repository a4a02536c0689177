"""`railtwin timetable`."""

from pathlib import Path
from typing import Annotated

import typer

from railtwin_cli.options import (
    JsonOption,
    ScenarioArgument,
    SeedOption,
    Solver,
    positive,
)


def timetable(
    scenario: ScenarioArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the timetable's files here.")] = Path("out"),
    time_limit: Annotated[float, typer.Option(metavar="S", callback=positive, help="For the search.")] = 60,
    solver: Solver = Solver.cpsat,
    seed: SeedOption = None,
    as_json: JsonOption = False,
) -> None:
    """Plan a conflict-free timetable with prayer stops. Ctrl-C keeps the best so far."""
    from railtwin_twin.settings import Settings
    from railtwin_twin.timetabling import plan_timetable

    plan_timetable(Settings(scenario, seed).load(), out, time_limit, solver.value, as_json)
