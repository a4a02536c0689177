"""Where results are kept that can always be made again."""

import hashlib
import os
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder(purpose: str) -> Path:
    return Path(os.environ.get("RAILTWIN_CACHE") or user_cache_path("railtwin")) / purpose


@cache
def _digest(package: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(package.rglob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:12]


def source_digest(package: Path) -> str:
    """Changes with any source of that package, or of this library."""
    return f"{_digest(Path(__file__).parent)}-{_digest(package)}"
