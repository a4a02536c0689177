"""Reads a scenario file."""

import hashlib
from dataclasses import dataclass
from typing import Any

from railtwin.bundled import find
from railtwin.errors import InputError, Problem
from railtwin.formats.document import Document, Key
from railtwin.formats.stock_files import read_stock
from railtwin.formats.validation import validate
from railtwin.scenario.checks import Findings, inconsistencies
from railtwin.scenario.fuzzy_net import FuzzyNet, read_fuzzy_net
from railtwin.scenario.model import Scenario
from railtwin.scenario.stock import Stock

# Stands in for stock whose file is broken, so that the rest of the scenario is still checked.
_PLACEHOLDER = Stock(mass_t=1, length_m=1, max_speed_kmh=1, max_force_kn=1, service_brake_ms2=1, davis_n=(0, 0, 0))


@dataclass(frozen=True)
class ScenarioFile:
    scenario: Scenario
    document: Document

    def refuse(self, findings: Findings) -> None:
        """Raise the findings, if there are any, each with its line."""
        if problems := [self.document.problem(key, cause) for key, cause in findings]:
            raise InputError(*problems)

    @property
    def fingerprint(self) -> str:
        """Equal for two services exactly when they read the same scenario."""
        return hashlib.sha256(self.scenario.model_dump_json().encode()).hexdigest()[:16]


def load_scenario(name: str, **overrides: object) -> ScenarioFile:
    """Read a file or a bundled scenario. Overrides other than None replace its top-level keys."""
    document = Document(find(name, "scenarios"))
    data, problems = document.data, list[Problem]()
    if isinstance(data, dict):
        data = data | {key: value for key, value in overrides.items() if value is not None}
        if isinstance(stock := data.get("stock"), dict):
            data["stock"] = {kind: _resolved(document, kind, entry, problems) for kind, entry in stock.items()}
        if isinstance(net := data.get("fuzzy_net"), dict) and list(net) == ["file"]:
            data["fuzzy_net"] = _net_from_file(document, str(net["file"]), problems)
    try:
        loaded = ScenarioFile(validate(Scenario, document, data), document)
        loaded.refuse(inconsistencies(loaded.scenario))
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(*problems)
    return loaded


def _placed(error: InputError, document: Document, key: Key) -> list[Problem]:
    """Problems with a file that a scenario names. One that has no place of its own is put where the name stands."""
    return [found if found.file else document.problem(key, found.cause) for found in error.problems]


def _net_from_file(document: Document, name: str, problems: list[Problem]) -> FuzzyNet | None:
    try:
        return read_fuzzy_net(find(name, "signalling", beside=document.path.parent))
    except InputError as error:
        problems += _placed(error, document, ("fuzzy_net",))
        return None


def _resolved(document: Document, kind: str, entry: Any, problems: list[Problem]) -> Any:
    """Stock that names a file takes the file's values, overridden by any other keys beside it."""
    if not (isinstance(entry, dict) and isinstance(entry.get("file"), str)):
        return entry
    try:
        stock = read_stock(find(entry["file"], "stock", beside=document.path.parent))
    except InputError as error:
        problems += _placed(error, document, ("stock", kind, "file"))
        stock = _PLACEHOLDER
    return stock.model_dump() | {key: value for key, value in entry.items() if key != "file"}
