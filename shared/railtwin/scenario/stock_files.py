"""Reads a train from a TTOBench, railtoolkit or railtwin file."""

from pathlib import Path

from railtwin.formats.document import Document
from railtwin.formats.validation import validate
from railtwin.scenario import railtoolkit, ttobench
from railtwin.scenario.stock import Stock


def read_stock(path: Path) -> Stock:
    document = Document(path)
    keys = document.data if isinstance(document.data, dict) else {}
    if "vehicles" in keys:
        return validate(Stock, document, railtoolkit.stock_values(document))
    if "mass" in keys or "metadata" in keys:
        return validate(Stock, document, ttobench.stock_values(document))
    return validate(Stock, document)
