"""Turns a document into a model, or into problems that a person can act on."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any, TypeVar

from pydantic import AliasChoices, BaseModel, ConfigDict, ValidationError, model_validator
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from railtwin.errors import MOST_PROBLEMS, InputError, Problem
from railtwin.formats.document import Document, Key
from railtwin.formats.spelling import folded, nearest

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
        if not isinstance(data, dict) or all(value is not None for value in data.values()):
            return data
        # An unknown key stays, to be reported: in `{length_km: 12,5}` it is the only sign of the decimal comma.
        known = {field.alias or name for name, field in cls.model_fields.items()}
        return {key: value for key, value in data.items() if value is not None or key not in known}


class Foreign(BaseModel):
    """A mapping in another program's format. It may have keys that railtwin does not use, but no misspelt ones."""

    @model_validator(mode="before")
    @classmethod
    def _has_no_misspelling(cls, data: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        if isinstance(data, dict) and (slips := list(misspellings(data, known))):
            raise ValueError("; ".join(f"unknown key '{name}'; did you mean '{meant}'?" for name, meant in slips))
        return data


def suggestion(word: str, known: Iterable[str]) -> str:
    """The ending of a message about an unknown word: the nearest known one, if any is near."""
    return f"; did you mean '{found}'?" if (found := nearest(word, known)) else ""


def misspellings(given: Iterable[str], known: Collection[str], likeness: float = 0.8) -> Iterator[tuple[str, str]]:
    """Where unknown names are let by, those that are so like an absent known one that they must have meant it."""
    given = dict.fromkeys(given)
    absent = {folded(name): name for name in known if name not in given}
    for name in given:
        if name not in known and (meant := nearest(folded(name), absent, likeness)):
            yield name, absent[meant]


def validate(model: type[_Model], document: Document, data: Any = None) -> _Model:
    """`data` is what the document says, where a reader has reshaped it."""
    try:
        return model.model_validate(document.data if data is None else data)
    except ValidationError as error:
        raise InputError(*explained(model, document, error)) from None


def explained(model: type[BaseModel], document: Document, error: ValidationError, at: Key = ()) -> list[Problem]:
    """`at` is where the model stands in the document."""
    details = error.errors(include_url=False, include_context=False)[:MOST_PROBLEMS]
    return [_explain(model, document, detail, at) for detail in details]


def validate_options(model: type[_Model], options: dict[str, object]) -> _Model:
    """The same for a command's options."""
    try:
        return model.model_validate(options)
    except ValidationError as error:
        causes = (f"--{str(detail['loc'][0]).replace('_', '-')}: {_cause(detail)}" for detail in error.errors())
        raise InputError(*causes) from None


def _explain(model: type[BaseModel], document: Document, detail: ErrorDetails, at: Key) -> Problem:
    key = (*at, *detail["loc"])
    subject, cause = key, _cause(detail)
    if detail["type"] == "extra_forbidden":
        hint = suggestion(str(key[-1]), _keys_at(model, detail["loc"][:-1]))
        subject, cause = key[:-1], f"unknown key '{key[-1]}'{hint}"
        if str(key[-1]).isdigit() and document.is_typed(key):
            cause += "; write decimals with a point"
    elif detail["type"] == "missing":
        subject, cause = key[:-1], f"'{key[-1]}' is missing" if isinstance(key[-1], str) else "has too few values"
    steps = document.as_written(key)[: len(subject) - len(key) or None]
    label = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in steps).lstrip(".")
    return document.problem(key, cause, label)


def _cause(detail: ErrorDetails) -> str:
    cause = _EXPECTED.get(detail["type"]) or detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
    cause = cause.replace("Tuple should", "should").replace(" after validation", "")
    if detail["type"] != "value_error" and isinstance(detail["input"], str):
        cause += f", not '{detail['input'][:60]}'"
    return cause


def _keys_at(model: type[BaseModel], key: Key) -> list[str]:
    """The keys that the mapping at `key` accepts."""
    fields = {_key_of(name, field): field for name, field in model.model_fields.items()}
    for index, part in enumerate(key):
        if part in fields and (inner := _model_within(fields[str(part)].annotation)):
            return _keys_at(inner, key[index + 1 :])
    return list(fields)


def _key_of(name: str, field: FieldInfo) -> str:
    alias = field.validation_alias
    return str(alias.choices[0]) if isinstance(alias, AliasChoices) else field.alias or name


def _model_within(annotation: Any) -> type[BaseModel] | None:
    for argument in getattr(annotation, "__args__", ()):
        if inner := _model_within(argument):
            return inner
    return annotation if hasattr(annotation, "model_fields") else None
