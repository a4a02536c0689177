"""Reads the tables that a scenario names in place of its stations, sections and trains."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pydantic import ValidationError

from railtwin.errors import InputError, Problems
from railtwin.formats.document import Document, Key, TableRow
from railtwin.formats.validation import explained
from railtwin.scenario.tables.railway_outline import Outline
from railtwin.scenario.tables.source import Entry, Sheet, TableSource
from railtwin.scenario.tables.track import section_entries, station_entries
from railtwin.scenario.tables.trains import train_entries

TABLE_PARTS = ("stations", "sections", "trains")
MOST_TABLES = 200


def read_tables(document: Document, data: dict[str, Any], problems: Problems) -> None:
    """Put each table's rows into `data`. If a whole table cannot be read, nothing more can be checked."""
    unreadable = Problems()
    for part in TABLE_PARTS:
        given = data.get(part)
        keyed = [((part, n), item) for n, item in enumerate(given)] if isinstance(given, list) else [((part,), given)]
        tables = {key for key, item in keyed if _names_a_file(item, alone=item is given)}
        if not tables or (part == "trains" and unreadable):
            continue
        if len(tables) > MOST_TABLES:
            raise InputError(document.problem((part,), f"{part}: more than the limit of {MOST_TABLES} tables"))
        read: Callable[[Sheet], list[Entry]] = station_entries
        if part != "stations":
            read = partial(section_entries if part == "sections" else train_entries, outline=Outline(data))
        entries: list[tuple[Any, Key | TableRow]] = []
        for key, item in keyed:
            with unreadable.gathering():
                entries += (
                    read(Sheet(_source(document, key, item), document, key, problems))
                    if key in tables
                    else [(item, key)]
                )
        data[part] = [entry for entry, _ in entries]
        document.origins |= {(part, index): origin for index, (_, origin) in enumerate(entries)}
    if unreadable:
        with problems.gathering():
            unreadable.refuse()
        problems.refuse()


def _names_a_file(item: Any, alone: bool) -> bool:
    if isinstance(item, dict):
        return "file" in item
    return isinstance(item, str) and (alone or item.lower().endswith((".csv", ".tsv", ".txt", ".xlsx")))


def _source(document: Document, key: Key, item: Any) -> TableSource:
    try:
        return TableSource.model_validate({"file": item} if isinstance(item, str) else item)
    except ValidationError as error:
        raise InputError(*explained(TableSource, document, error, key)) from None
