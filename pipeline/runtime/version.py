"""Which code is running."""

import hashlib
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

# The packages that decide a result's bits or the form in which work is sent.
_PACKAGES = ("skewline", "numpy", "scipy", "numba", "pandas", "pyarrow", "clarabel", "distributed")


@cache
def versions() -> dict[str, str]:
    """Versions of Python and those packages, and a digest of the source, which tells apart two commits."""
    root = Path(__file__).parents[2]
    source = hashlib.sha256()
    for path in sorted([*(root / "compute").rglob("*.py"), *(root / "pipeline").rglob("*.py")]):
        source.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return {
        "python": f"{sys.version_info.major}.{sys.version_info.minor}",
        **{package: metadata.version(package) for package in _PACKAGES},
        "skewline source": source.hexdigest()[:12],
    }
