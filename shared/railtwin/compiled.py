"""Compiles the hot path with numba, and keeps the machine code between runs."""

import hashlib
import inspect
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

_Function = TypeVar("_Function", bound=Callable[..., Any])


@cache
def _digest(package: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(package.rglob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:12]


def kernel(function: _Function) -> _Function:
    """Compile `function` on its first call."""
    # numba notices a change only in the function's own file, so after an upgrade a cached kernel could keep an old
    # braking curve. Naming the cache after every source that a kernel can call rules that out.
    version = f"{_digest(Path(__file__).parent)}-{_digest(Path(inspect.getfile(function)).parent)}"
    root = Path(os.environ.get("RAILTWIN_CACHE") or user_cache_path("railtwin"))
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(root / "kernels" / version)
    try:
        _require_writable(numba.config.CACHE_DIR)
        return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))
    except OSError:
        return cast(_Function, numba.njit(error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = before


def _require_writable(folder: str) -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise PermissionError(folder)
