"""Reads a scenario from a file, or from Python's dicts and lists."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_origin

from pydantic import ValidationError

from railtwin.bundled import find
from railtwin.errors import InputError, Problem, Problems
from railtwin.formats.document import Document, Key
from railtwin.formats.python_data import PythonDocument
from railtwin.formats.validation import explained
from railtwin.scenario.changes import Change
from railtwin.scenario.checks import Findings, inconsistencies
from railtwin.scenario.fuzzy_net import FuzzyNet, read_fuzzy_net
from railtwin.scenario.model import Scenario
from railtwin.scenario.salvage import remaining_inconsistencies
from railtwin.scenario.stock import Stock
from railtwin.scenario.stock_files import read_stock
from railtwin.scenario.tables.reading import TABLE_PARTS, read_tables
from railtwin.scenario.tables.source import TableSource

# Stands in for stock whose file is broken, so that the rest of the scenario is still checked.
_PLACEHOLDER = Stock(mass_t=1, length_m=1, max_speed_kmh=1, max_force_kn=1, service_brake_ms2=1, davis_n=(0, 0, 0))
_LISTS = [name for name, field in Scenario.model_fields.items() if get_origin(field.annotation) is tuple]


@dataclass(frozen=True)
class ScenarioFile:
    scenario: Scenario
    document: Document

    def refuse(self, findings: Findings) -> None:
        """Raise the findings, if there are any, each with its line."""
        _refuse(self.document, findings, Problems())


def load_scenario(name: str, changes: Mapping[str, Any] | None = None, **overrides: object) -> ScenarioFile:
    """Read a file or a bundled scenario.

    Overrides other than None replace its top-level keys, and `changes` values by paths such as `stock.a.mass_t`.
    """
    problems = Problems()
    return _scenario_in(Document(find(name, "scenarios"), problems), changes, overrides, problems)


def scenario_from(data: Mapping[str, Any], folder: Path, changes: Mapping[str, Any] | None = None) -> ScenarioFile:
    """The files that it names are found in `folder`."""
    return _scenario_in(PythonDocument(data, "scenario", folder), changes, {}, Problems())


def _scenario_in(
    document: Document, changes: Mapping[str, Any] | None, overrides: Mapping[str, object], problems: Problems
) -> ScenarioFile:
    data = document.data
    if isinstance(data, dict):
        data = data | {key: value for key, value in overrides.items() if value is not None}
        asked = [Change(path, value) for path, value in (changes or {}).items()]
        data = _changed(document, data, [change for change in asked if not _is_of_rows(change.steps)])
        if isinstance(stock := data.get("stock"), dict):
            data["stock"] = {kind: _resolved(document, kind, entry, problems) for kind, entry in stock.items()}
        if isinstance(net := data.get("fuzzy_net"), dict) and list(net) == ["file"]:
            data["fuzzy_net"] = _net_from_file(document, str(net["file"]), problems)
        read_tables(document, data, problems)
        data = _changed(document, data, [change for change in asked if _is_of_rows(change.steps)])
    try:
        scenario = Scenario.model_validate(data)
    except ValidationError as error:
        problems.add(*explained(Scenario, document, error))
        faults = [detail["loc"] for detail in error.errors()]
        findings = remaining_inconsistencies(data, faults) if isinstance(data, dict) else iter(())
    else:
        findings = inconsistencies(scenario)
    _refuse(document, findings, problems)
    return ScenarioFile(scenario, document)


def _changed(document: Document, data: dict[str, Any], changes: list[Change]) -> dict[str, Any]:
    for change in changes:
        part, *within = change.steps
        if part in _LISTS and data.get(part) is None and within and within[0] not in TableSource.model_fields:
            data = data | {part: []}
        data = change.applied_to(data)
        document.changed += change.made
    return data


def _is_of_rows(path: list[str]) -> bool:
    """Whether it leads into a list that tables may fill, and not to how a table is read, as `trains.where.day` does."""
    return path[0] in TABLE_PARTS and len(path) > 1 and path[1] not in TableSource.model_fields


def _refuse(document: Document, findings: Findings, problems: Problems) -> None:
    for key, cause in findings:
        problems.add(document.problem(key, cause))
    problems.refuse()


def _placed(error: InputError, document: Document, key: Key) -> list[Problem]:
    """Problems with a file that a scenario names. One that has no place of its own is put where the name stands."""
    return [found if found.file else document.problem(key, found.cause) for found in error.problems]


def _net_from_file(document: Document, name: str, problems: Problems) -> FuzzyNet | None:
    try:
        return read_fuzzy_net(find(name, "signalling", beside=document.path.parent))
    except InputError as error:
        problems.add(*_placed(error, document, ("fuzzy_net",)))
        return None


def _resolved(document: Document, kind: str, entry: Any, problems: Problems) -> Any:
    """Stock that names a file takes the file's values, overridden by any other keys beside it."""
    if not (isinstance(entry, dict) and isinstance(entry.get("file"), str)):
        return entry
    try:
        stock = read_stock(find(entry["file"], "stock", beside=document.path.parent))
    except InputError as error:
        problems.add(*_placed(error, document, ("stock", kind, "file")))
        stock = _PLACEHOLDER
    return stock.model_dump() | {key: value for key, value in entry.items() if key != "file"}
