"""`railtwin reproduce`."""

from importlib import import_module
from typing import Annotated

import typer

from railtwin_cli.options import JsonOption, Method
from railtwin_cli.output import show


def reproduce(method: Annotated[Method | None, typer.Argument()] = None, as_json: JsonOption = False) -> None:
    """Run a method's published cases, and print published and computed figures side by side."""
    results, texts = {}, []
    for name in [method] if method else Method:
        results[name.value], text = getattr(import_module(f"railtwin_twin.papers.{name}"), f"reproduce_{name}")()
        texts.append(text if method else f"{name}\n\n{text}\n")
    show(results, "\n".join(texts), as_json)
