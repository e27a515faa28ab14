"""The first release, taken from git, so that a benchmark can time it beside today's code in one run."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

COMMIT = "ba6108d"
TODAY = Path(__file__).resolve().parents[1]


@contextmanager
def released_tree() -> Iterator[Path]:
    """A temporary folder that holds its source."""
    archive = subprocess.run(["git", "archive", COMMIT], cwd=TODAY, stdout=subprocess.PIPE, check=False)
    if archive.returncode:
        sys.exit(f"This benchmark needs a git clone whose history reaches back to {COMMIT}.")
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        yield Path(folder)


def environment(tree: Path) -> dict[str, str]:
    """For a process that imports the packages of `tree`, and whose linear algebra keeps to one thread."""
    return {**os.environ, "PYTHONPATH": str(tree), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
