"""Builds HTML in which every plain string stays text."""

import re
from collections.abc import Iterable
from html import escape

from railtwin.infrastructure.place_names import END_ISOLATE, ISOLATE

_WORD = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]+"
_WORDS = f"{_WORD}(?:[ \u200c0-9/-]+{_WORD})*"
# A number belongs to a name only where it cannot belong to the sentence around it.
_NUMBER_BEFORE, _NUMBER_AFTER = "(?:(?<![^–])[0-9]+ )?", "(?: ?[0-9]+(?=$| ?–|[),]|[.:](?![0-9])))?"
_RIGHT_TO_LEFT_RUN = rf"{_NUMBER_BEFORE}{_WORDS}(?: ?\({_WORDS}\))?{_NUMBER_AFTER}"
_ISOLATED_OR_RUN = re.compile(f"{ISOLATE}([^{END_ISOLATE}]*){END_ISOLATE}|({_RIGHT_TO_LEFT_RUN})")


class Html(str):
    """Markup that is safe as it stands."""


def tag(name: str, *children: str | Iterable[str], **attributes: str) -> Html:
    """An attribute's name may end in an underscore, as `class_` must."""
    keys = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items() if value)
    parts = (part for child in children for part in ([child] if isinstance(child, str) else child))
    return Html(f"<{name}{keys}>{''.join(map(_markup, parts))}</{name}>")


def _markup(part: str) -> str:
    # Isolated, a Persian name does not pull the figures and names beside it into its own direction.
    return part if isinstance(part, Html) else _ISOLATED_OR_RUN.sub(r"<bdi>\1\2</bdi>", escape(part))
