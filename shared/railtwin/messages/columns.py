"""Columns of a batch: arrays in a process, JSON lists on the wire."""

from enum import IntEnum
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import GetPydanticSchema
from pydantic_core import core_schema

from railtwin.arrays import Floats

Codes = NDArray[np.int8]


def _column(item: core_schema.CoreSchema, read: Any, write: Any) -> GetPydanticSchema:
    wire = core_schema.list_schema(item)
    schema = core_schema.no_info_after_validator_function(
        read, wire, serialization=core_schema.plain_serializer_function_ser_schema(write, return_schema=wire)
    )
    return GetPydanticSchema(lambda _type, _handler: schema)


def numbers(least: float | None = None, most: float | None = None) -> GetPydanticSchema:
    item = core_schema.float_schema(allow_inf_nan=False, ge=least, le=most, strict=True)
    return _column(item, lambda values: np.array(values, np.float64), np.ndarray.tolist)


def coded(names: type[IntEnum]) -> GetPydanticSchema:
    """Small integers in a process, and the lower-case names of the members on the wire."""
    codes = {member.name.lower(): member.value for member in names}
    words = {code: word for word, code in codes.items()}
    return _column(
        core_schema.literal_schema(list(codes)),
        lambda values: np.array([codes[word] for word in values], np.int8),
        lambda values: [words[code] for code in values.tolist()],
    )


Numbers = Annotated[Floats, numbers()]
