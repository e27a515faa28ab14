"""Points of a smile named by delta: 25DP, 10 Delta Call, C25, -0.25, 25D RR, ATM."""

import math
import re
from dataclasses import dataclass

from pipeline.ingest.cells.numbers import parse_number

_WORDS = {
    "call": "calls?|c",
    "put": "puts?|p",
    "risk_reversal": r"rr|risk ?rev\w*",
    "butterfly": "bf|fly|butterfly|str|strangle",
}
_ANY_WORD = "|".join(_WORDS.values())
_SIZE = r"(?<![\d.,])(?P<size>-?(?:0?[.,]\d+|\d\d?(?:[.,]\d)?))(?![\d.,]) ?%?"
_DELTA = r"(?:deltas?|d|\u03b4)"
_START, _END = "(?<![a-z])", "(?![a-z])"
_NOT_A_TENOR = r"(?! ?(?:[wmy]|days?|wks?|weeks?|mos?|mths?|months?|yrs?|years?)(?![a-z]))"
# From the fullest spelling to the barest, so that in `30D 25DP` the first number is left for the tenor.
_SPELLINGS = tuple(
    map(
        re.compile,
        (
            rf"{_SIZE} ?(?:deltas?|\u03b4) ?(?P<word>{_ANY_WORD})?{_END}",
            rf"{_START}(?:(?P<word>{_ANY_WORD}) ?)?(?:deltas?|\u03b4) ?{_SIZE}{_NOT_A_TENOR}(?!d)"
            rf"(?: ?(?P<after>{_ANY_WORD}){_END})?",
            rf"{_START}(?P<word>{_ANY_WORD}) ?d? ?{_SIZE}{_NOT_A_TENOR}d?{_END}(?!.*\d ?d{_END})",
            rf"{_SIZE} ?d? ?(?P<word>{_ANY_WORD}){_END}",
            rf"{_START}d{_SIZE}(?P<word>{_ANY_WORD})?{_END}",
            rf"{_SIZE} ?d{_END}(?!.*\d ?d{_END})(?P<word>)",
        ),
    )
)
_AT_THE_MONEY = re.compile(rf"{_START}(atm|dns?){_END}")


@dataclass(frozen=True)
class DeltaPoint:
    size: float  # between 0 and 1; NaN at the money
    quote: str  # call, put, risk_reversal, butterfly, atm, or empty where the label does not say

    def __str__(self) -> str:
        return "ATM" if self.quote == "atm" else f"{100 * self.size:g}% delta {self.quote}"


def take_delta(label: str) -> tuple[DeltaPoint | None, str]:
    """The point that `label` names, and the rest of the label."""
    text = re.sub(r"_|(?<=\w)-", " ", label.lower().replace("\u2212", "-"))
    if found := _AT_THE_MONEY.search(text):
        return DeltaPoint(math.nan, "atm"), text.replace(found[0], " ")
    if not (found := next(filter(None, (spelling.search(text) for spelling in _SPELLINGS)), None)):
        return None, label
    rest = f"{text[: found.start()]} {text[found.end() :]}"
    word = found["word"] or found.groupdict().get("after") or " ".join(re.findall(r"\b(?:call|put)\b", rest))
    quote = next((name for name, pattern in _WORDS.items() if re.fullmatch(pattern, word)), "")
    size = parse_number(found["size"], "," if "," in found["size"] else ".")
    size /= 100 if abs(size) >= 1 else 1
    return DeltaPoint(abs(size), quote or ("put" if size < 0 else "")), rest


def cell_delta(text: str) -> DeltaPoint | None:
    """As `take_delta`, where a bare number is known to be a delta."""
    number = parse_number(text, "," if "," in text else ".")
    if math.isnan(number):
        return take_delta(text)[0]
    return DeltaPoint(abs(number) / (100 if abs(number) > 1 else 1), "put" if number < 0 else "")
