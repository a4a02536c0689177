"""`railtwin timetable`."""

from pathlib import Path
from typing import Annotated

import typer

import railtwin
from railtwin_cli.options import (
    JsonOption,
    ScenarioArgument,
    SeedOption,
    Solver,
    positive,
)
from railtwin_cli.output import ReportedError, say, show


def timetable(
    scenario: ScenarioArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the timetable's files here.")] = Path("out"),
    time_limit: Annotated[float, typer.Option(metavar="S", callback=positive, help="For the search.")] = 60,
    solver: Solver = Solver.cpsat,
    seed: SeedOption = None,
    as_json: JsonOption = False,
) -> None:
    """Plan a conflict-free timetable with prayer stops. Ctrl-C keeps the best so far."""
    from railtwin.runtime.process import Stop
    from railtwin_timetabler.search import NoTimetableError
    from railtwin_twin.timetabling import failure_summary

    loaded = railtwin.load_scenario(scenario, {} if seed is None else {"seed": seed})
    try:
        planned = railtwin.plan_timetable(
            loaded,
            time_limit_s=time_limit,
            solver="highs" if solver is Solver.highs else "cpsat",
            out=out,
            progress=say,
            stop=Stop(),
        )
    except NoTimetableError as error:
        if as_json:
            show(failure_summary(error), "", as_json)
        raise ReportedError(str(error)) from None
    show(planned.to_dict(), f"{planned}\nthe files are in {out}", as_json)
