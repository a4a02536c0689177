"""`railtwin.load_scenario`."""

import os
from collections.abc import Mapping
from copy import copy
from pathlib import Path
from typing import Any

from railtwin.errors import InputError
from railtwin.formats.python_data import as_read
from railtwin.scenario import load
from railtwin.scenario.load import ScenarioFile
from railtwin_twin.api import arguments
from railtwin_twin.api.arguments import FilePath


class Scenario:
    """A checked scenario, which never changes. `load_scenario` makes one."""

    def __init__(self, source: str | dict[str, Any], changes: dict[str, Any]) -> None:
        self._changes, self._folder = changes, Path()
        if isinstance(source, str):
            self._file = load.load_scenario(source, changes)
            source = str(self._file.document.path.absolute())
        else:
            self._folder = Path.cwd()
            self._file = load.scenario_from(source, self._folder, changes)
        self._source = source

    @property
    def name(self) -> str:
        return self._file.scenario.name

    @property
    def stations(self) -> tuple[str, ...]:
        """Their ids."""
        return tuple(station.id for station in self._file.scenario.stations)

    @property
    def trains(self) -> tuple[str, ...]:
        """Their ids."""
        return tuple(train.id for train in self._file.scenario.trains)

    def __repr__(self) -> str:
        return f"<railtwin.Scenario {self.name!r}: {len(self.stations)} stations, {len(self.trains)} trains>"

    def _changed(self, changes: Mapping[str, Any]) -> ScenarioFile:
        return self._with(changes)._file

    def _with(self, changes: Mapping[str, Any]) -> "Scenario":
        """Changes apply as a scenario is read, so its files are read again."""
        if not changes:
            return self
        if self._read(self._changes).scenario.model_dump() != self._file.scenario.model_dump():
            raise InputError("the scenario's files have changed since it was loaded; load it again")
        replaced, other = tuple(f"{path}." for path in changes), copy(self)
        kept = {path: value for path, value in self._changes.items() if not f"{path}.".startswith(replaced)}
        other._changes = kept | dict(changes)
        other._file = other._read(other._changes)
        return other

    def _read(self, changes: Mapping[str, Any]) -> ScenarioFile:
        if isinstance(self._source, str):
            return load.load_scenario(self._source, changes)
        return load.scenario_from(self._source, self._folder, changes)


Source = Scenario | FilePath | Mapping[str, Any]


def load_scenario(source: Source, changes: Mapping[str, object] | None = None) -> Scenario:
    """Read a bundled scenario by its name, a file by its path, a dict with a file's keys, or a `Scenario` anew.

    `changes` replaces values by paths such as `seed` or `stock.express.power_kw`. `InputError` lists every problem.
    """
    read = changes_of("changes", {} if changes is None else changes)
    if isinstance(source, Scenario):
        return source._with(read)
    if isinstance(source, Mapping):
        return Scenario(as_read(source, "scenario"), read)
    if isinstance(source, str | os.PathLike) and source != "":
        return Scenario(arguments.file("the scenario", source), read)
    raise arguments.refusal("the scenario", "a name, a path or a dict", source)


def changes_of(name: str, changes: object) -> dict[str, Any]:
    if not isinstance(changes, Mapping):
        raise arguments.refusal(name, "a dict such as {'signalling': 'moving'}", changes)
    for path in changes:
        if not isinstance(path, str) or not path.strip():
            raise arguments.refusal(f"each key of {name}", "a path such as 'stock.express.power_kw'", path)
    return dict(as_read(changes, name))


def loaded(source: Source) -> Scenario:
    return source if isinstance(source, Scenario) else load_scenario(source)


def file_of(source: Source) -> ScenarioFile:
    return loaded(source)._file
