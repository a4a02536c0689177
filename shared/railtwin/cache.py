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
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        digest.update(b"%s\0%s\0" % (os.fsencode(path.relative_to(package).as_posix()), path.read_bytes()))
    return digest.hexdigest()[:12]


def source_digest(folder: Path) -> str:
    """Changes with any source of this library, or of the whole package that the folder is part of."""
    while (folder.parent / "__init__.py").is_file():
        folder = folder.parent
    return f"{_digest(Path(__file__).parent)}-{_digest(folder)}"
