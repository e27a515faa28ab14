"""A batch of summaries as one small npz file."""

import io
import zipfile
from collections.abc import Iterator, Sequence

import numpy as np

from compute.simulation.moments import Moments
from compute.simulation.sketch import Axis, Sketch
from compute.simulation.summary import Summary


def encode(summaries: Sequence[Summary]) -> bytes:
    """Everything is strung into two arrays: a file of thousands would take longer to write than to compute."""
    numbers: list[np.ndarray] = []
    counts = [np.zeros(0, np.int64)]
    for summary in summaries:
        moments = summary.moments
        numbers.append(
            np.array([moments.count, len(moments.mean), *summary.totals.shape, len(summary.sketches)])
        )
        numbers += [
            moments.mean,
            moments.products.ravel(),
            moments.cubes,
            moments.fourths,
            summary.totals.ravel(),
        ]
        for each in summary.sketches:
            axis, size = each.axis, len(each.counts)
            numbers.append(
                np.array([axis.centre, axis.scale, each.lowest, each.highest, each.losses, each.first, size])
            )
            counts.append(each.counts)
    joined = np.concatenate(counts)
    file = io.BytesIO()
    np.savez(
        file, numbers=np.concatenate(numbers), counts=joined.astype(np.min_scalar_type(joined.max(initial=0)))
    )
    return file.getvalue()


def decode(content: bytes) -> Iterator[Summary]:
    with np.load(io.BytesIO(content)) as arrays:
        numbers, counts = _Tape(arrays["numbers"]), _Tape(arrays["counts"].astype(np.int64))
    while numbers.remains():
        paths, size, positions, parts, sketches = (int(number) for number in numbers.take(5))
        mean, products = numbers.take(size), numbers.take(size * size).reshape(size, size)
        moments = Moments(paths, mean, products, numbers.take(size), numbers.take(size))
        totals = numbers.take(positions * parts).reshape(positions, parts)
        yield Summary(moments, totals, tuple(_sketch(numbers, counts) for _ in range(sketches)))


def is_intact(content: bytes) -> bool:
    """Whether the file is whole and its checksums hold."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return archive.testzip() is None and archive.namelist() == ["numbers.npy", "counts.npy"]
    except (zipfile.BadZipFile, EOFError, NotImplementedError, ValueError):
        return False


class _Tape:
    def __init__(self, values: np.ndarray) -> None:
        self._rest = values

    def remains(self) -> bool:
        return len(self._rest) > 0

    def take(self, count: int) -> np.ndarray:
        taken, self._rest = self._rest[:count], self._rest[count:]
        return taken


def _sketch(numbers: _Tape, counts: _Tape) -> Sketch:
    centre, scale, lowest, highest, losses, first, size = numbers.take(7).tolist()
    return Sketch(Axis(centre, scale), lowest, highest, int(losses), int(first), counts.take(int(size)))
