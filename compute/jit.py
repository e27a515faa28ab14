"""The one way to compile with numba: serial, free of the GIL, and cached against the source.

numba's cache notices an edit to a function's own file only, so an edit to something it calls
would leave stale machine code in use. The cache folder is therefore named after a hash of that file and of
all of `compute` that it imports.
"""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *from (compute[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _imported_by(source: Path) -> frozenset[Path]:
    modules = [
        _ROOT.joinpath(*module.split("."), name)
        for module, names in _IMPORT.findall(source.read_text("utf-8"))
        for name in ("", "__init__", *re.findall(r"\w+", names))
    ]
    return frozenset(path for module in modules if (path := module.with_suffix(".py")).is_file())


@cache
def _cache_folder(source: Path) -> str | None:
    """A folder for this file's machine code, or None where nothing is writable."""
    reached = {source}
    while more := {path for each in reached for path in _imported_by(each)} - reached:
        reached |= more
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(reached):
        digest.update(path.read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or home) / "skewline" / "numba" / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return str(folder) if os.access(folder, os.W_OK) else None


def compiled(*, cached: bool = True, **options: Any) -> Callable[[Function], Function]:
    """`numba.njit` with NumPy's error model; `options` go to numba."""

    def decorate(function: Function) -> Function:
        dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
        folder = _cache_folder(Path(function.__code__.co_filename)) if cached else None
        if folder and hasattr(dispatcher, "enable_caching"):  # a plain function under NUMBA_DISABLE_JIT
            config: Any = numba.config
            users_folder, config.CACHE_DIR = config.CACHE_DIR, folder
            try:
                dispatcher.enable_caching()
            finally:
                config.CACHE_DIR = users_folder
        return cast(Function, dispatcher)

    return decorate
