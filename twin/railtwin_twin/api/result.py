"""What the results have in common. pandas is imported only when a table is first asked for."""

from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


class Result:
    def __init__(self, figures: Mapping[str, Any], text: str) -> None:
        self._figures, self._text = figures, text

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return deepcopy(dict(self._figures))

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"<railtwin.{type(self).__name__}\n{self._text}>"


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> "pd.DataFrame":
    """None becomes NaN, as an empty cell does when pandas reads a file."""
    import pandas as pd

    cells = [[float("nan") if cell is None else cell for cell in row] for row in rows]
    return pd.DataFrame(cells, columns=list(columns))


def framed(page: str) -> str:
    """A whole page for a notebook, in a frame so that its styles stay its own."""
    return f'<iframe sandbox srcdoc="{escape(page)}" style="width:100%;height:720px;border:0"></iframe>'
