"""`railtwin.study_days`."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from railtwin_twin.api import arguments
from railtwin_twin.api.arguments import FilePath, Stop
from railtwin_twin.api.result import Result, framed, table
from railtwin_twin.api.scenarios import Source, changes_of, loaded
from railtwin_twin.study.comparison import Comparison
from railtwin_twin.study.runner import DAY_COLUMNS, Findings, StudyPlan, run_study
from railtwin_twin.study.stops import StationPunctuality
from railtwin_twin.study.variants import variants_of

if TYPE_CHECKING:
    import pandas as pd


class Study(Result):
    """In a notebook it shows its report, with every day of every variant."""

    def __init__(self, findings: Findings) -> None:
        super().__init__(findings.summary, findings.text)
        self._findings = findings
        self.seed: int = findings.summary["seed"]
        self.faults: tuple[str, ...] = tuple(findings.summary["faults"])

    @cached_property
    def days(self) -> "pd.DataFrame":
        """The rows of days.csv."""
        return table(DAY_COLUMNS, self._findings.rows)

    @cached_property
    def comparison(self) -> "pd.DataFrame":
        """The rows of comparison.csv."""
        return table(Comparison._fields, self._findings.comparisons)

    @cached_property
    def stops(self) -> "pd.DataFrame":
        """The rows of stops.csv."""
        return table(StationPunctuality._fields, self._findings.stops)

    def _repr_html_(self) -> str:
        return framed(self._findings.page)


def study_days(
    scenario: Source,
    variants: Mapping[str, Mapping[str, object]] | None = None,
    *,
    days: int = 30,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    progress: Callable[[str], None] | None = None,
    stop: Stop | None = None,
) -> Study:
    """Compare variants of a scenario over many seeded days of disturbances, as `railtwin study` does.

    Each variant has a name, and changes as for `load_scenario`. Its key `without` lists services to leave out.
    The days run in `jobs` processes, or on the Dask cluster at `scheduler`. Days that `out` holds already are kept.
    """
    say, stopped = arguments.progress(progress), arguments.stop(stop)
    if not isinstance(scheduler, str | None):
        raise arguments.refusal("scheduler", "the address of a Dask cluster", scheduler)
    plan = StudyPlan(
        arguments.whole("days", days, 1, 100_000),
        None if seed is None else arguments.whole("seed", seed, 0),
        arguments.folder(out),
        None if jobs is None else arguments.whole("jobs", jobs, 1),
        scheduler,
    )
    if variants is not None and not isinstance(variants, Mapping):
        raise arguments.refusal("variants", "a dict such as {'moving': {'signalling': 'moving'}}", variants)
    asked = []
    for name, given in (variants or {}).items():
        changes = changes_of(f"variant {name}", given)
        asked.append((str(name), changes, arguments.names(f"variant {name}: without", changes.pop("without", ()))))
    chosen = variants_of(loaded(scenario)._changed, asked)
    return Study(run_study(plan, chosen, say, stopped))
