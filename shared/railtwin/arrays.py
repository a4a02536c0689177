"""Names for the arrays that hold fleet state."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Table: TypeAlias = NDArray[Any]
"""A structured array."""
Record: TypeAlias = Any
"""A row of a `Table`. Kernels read its fields as attributes, plain Python by subscript."""


def layout(**fields: Any) -> np.dtype[np.void]:
    """The row type of a `Table`."""
    return np.dtype(list(fields.items()), align=True)
