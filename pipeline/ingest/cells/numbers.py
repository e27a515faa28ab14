"""Numbers with either decimal mark, grouping, signs and symbols."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

_MISSING = (
    *(
        "",
        ".",
        "-",
        "--",
        "---",
        "\u2013",
        "\u2014",
        "?",
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nd",
        "n/d",
        "nan",
        "null",
    ),
    *(
        "none",
        "<na>",
        "<empty>",
        "\\n",
        "#n/a",
        "#na",
        "#n/a n/a",
        "#nv",
        "#value!",
        "#div/0!",
        "#ref!",
        "#num!",
        "k.a.",
    ),
)
_DECORATION = re.compile(r"""[\s'\u2019"=%$€£¥₹]|USD|EUR|GBP|INR""")
_GRAMMAR = {
    mark: re.compile(
        rf"[-+]?(\d+|[1-9]\d{{0,2}}(\{group}\d{{2,3}})*\{group}\d{{3}})?(\{mark}\d*)?([eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def is_missing(texts: pa.Array) -> NDArray[np.bool_]:
    return pc.is_in(pc.ascii_lower(texts), pa.array(_MISSING)).to_numpy(zero_copy_only=False)


def parse_number(text: str, mark: str = ".") -> float:
    """NaN if `text` is no number. `mark` matters only where both readings are possible, as in 1,234."""
    bare = _bare(text)
    for decimal in (mark, "," if mark == "." else "."):
        if _GRAMMAR[decimal].fullmatch(bare) and re.match(r"[-+]?[.,]?\d", bare):
            value = float(bare.replace("," if decimal == "." else ".", "").replace(",", "."))
            return value if math.isfinite(value) else math.nan
    return math.nan


def parse_numbers(texts: pa.Array, mark: str) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The values, NaN where there is none, and which cells hold something other than a number."""
    missing = is_missing(texts)
    values = _plain_numbers(pc.if_else(missing, None, texts)) if mark == "." else None
    if values is None:
        distinct = texts.dictionary_encode()
        parsed = np.array([parse_number(text, mark) for text in distinct.dictionary.to_pylist()], np.float64)
        values = parsed[distinct.indices.to_numpy()]
    finite = np.isfinite(values)
    return np.where(finite, values, np.nan), ~finite & ~missing


@dataclass(frozen=True)
class MarkEvidence:
    """How many cells prove each decimal mark, and one that can be read with either."""

    points: int
    commas: int
    doubtful: str | None

    @classmethod
    def of(cls, texts: Iterable[str]) -> "MarkEvidence":
        points, commas, doubtful = 0, 0, None
        for text in texts:
            bare = _bare(text)
            if _EITHER.fullmatch(bare):
                doubtful = text if doubtful is None or "," in text else doubtful
            elif re.search(r"\d", bare):
                as_point, as_comma = (bool(_GRAMMAR[mark].fullmatch(bare)) for mark in ".,")
                points += as_point and not as_comma
                commas += as_comma and not as_point
        return cls(points, commas, doubtful)

    @property
    def mark(self) -> str | None:
        """The proven mark, which a few stray cells do not put in doubt."""
        if self.points > 20 * self.commas:
            return "."
        return "," if self.commas > 20 * self.points else None


def _plain_numbers(texts: pa.Array) -> NDArray[np.float64] | None:
    try:
        return texts.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _bare(text: str) -> str:
    bare = (
        _DECORATION.sub("", unicodedata.normalize("NFKC", text)).replace("\u2212", "-").replace("\u2013", "-")
    )
    if bare.startswith("(") and bare.endswith(")"):
        return f"-{bare[1:-1]}"
    return f"-{bare[:-1]}" if bare.endswith("-") else bare
