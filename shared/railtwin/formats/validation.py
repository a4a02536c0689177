"""Turns a document into a model, or into problems that a person can act on."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails

from railtwin.errors import InputError, Problem
from railtwin.formats.document import Document, Key

_Model = TypeVar("_Model", bound=BaseModel)

_EXPECTED = {
    "model_type": "should be a mapping of keys to values",
    "dict_type": "should be a mapping of keys to values",
    "tuple_type": "should be a list",
    "list_type": "should be a list",
    "string_type": "should be text",
    "float_parsing": "should be a number",
    "float_type": "should be a number",
    "int_parsing": "should be a whole number",
    "int_type": "should be a whole number",
    "bool_parsing": "should be true or false",
}


class Part(BaseModel):
    """A mapping in one of railtwin's own files. An unknown key is an error, and an empty value counts as absent."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _without_empty_values(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        # An unknown key stays, to be reported: in `{length_km: 12,5}` it is the only sign of the decimal comma.
        known = {field.alias or name for name, field in cls.model_fields.items()}
        return {key: value for key, value in data.items() if value is not None or key not in known}


def suggestion(word: str, known: Iterable[str]) -> str:
    """The ending of a message about an unknown word: the nearest known one, if any is near."""
    folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), folded, n=1)
    return f"; did you mean '{folded[nearest[0]]}'?" if nearest else ""


def validate(model: type[_Model], document: Document, data: Any = None) -> _Model:
    """`data` is what the document says, where a reader has reshaped it."""
    try:
        return model.model_validate(document.data if data is None else data)
    except ValidationError as error:
        raise InputError(*(_explain(model, document, detail) for detail in error.errors())) from None


def validate_options(model: type[_Model], options: dict[str, object]) -> _Model:
    """The same for a command's options."""
    try:
        return model.model_validate(options)
    except ValidationError as error:
        causes = (f"--{str(detail['loc'][0]).replace('_', '-')}: {_cause(detail)}" for detail in error.errors())
        raise InputError(*causes) from None


def _explain(model: type[BaseModel], document: Document, detail: ErrorDetails) -> Problem:
    key = detail["loc"]
    if detail["type"] == "extra_forbidden":
        cause = f"unknown key '{key[-1]}'{suggestion(str(key[-1]), _keys_at(model, key[:-1]))}"
        if str(key[-1]).isdigit():
            cause += "; write decimals with a point"
        return document.problem(key, _labelled(key[:-1], cause))
    if detail["type"] == "missing":
        cause = f"'{key[-1]}' is missing" if isinstance(key[-1], str) else "has too few values"
        return document.problem(key, _labelled(key[:-1], cause))
    return document.problem(key, _labelled(key, _cause(detail)))


def _cause(detail: ErrorDetails) -> str:
    cause = _EXPECTED.get(detail["type"]) or detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
    cause = cause.replace("Tuple should", "should").replace(" after validation", "")
    if detail["type"] != "value_error" and isinstance(detail["input"], str):
        cause += f", not '{detail['input'][:60]}'"
    return cause


def _labelled(key: Key, cause: str) -> str:
    label = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
    return f"{label}: {cause}" if label else cause


def _keys_at(model: type[BaseModel], key: Key) -> list[str]:
    """The keys that the mapping at `key` accepts."""
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    for index, part in enumerate(key):
        if part in fields and (inner := _model_within(fields[str(part)].annotation)):
            return _keys_at(inner, key[index + 1 :])
    return list(fields)


def _model_within(annotation: Any) -> type[BaseModel] | None:
    for argument in getattr(annotation, "__args__", ()):
        if inner := _model_within(argument):
            return inner
    return annotation if hasattr(annotation, "model_fields") else None
