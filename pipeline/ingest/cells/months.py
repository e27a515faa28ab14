"""Month names: English ones at once, and those of other languages from dateparser's tables."""

import re
import unicodedata
from functools import cache

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ENGLISH = {name[:length]: number for number, name in enumerate(_MONTHS, 1) for length in (3, 4, len(name))}
_LANGUAGES = "de fr es it pt nl sv da nb fi pl cs sk hr hu ro tr el ru uk id".split()  # noqa: SIM905


def folded(text: str) -> str:
    """In lower case and without accents."""
    return "".join(
        letter for letter in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(letter)
    )


def month_named(text: str) -> int | None:
    """The month in a `folded` date. The last name counts, because a weekday's can be spelled as a month's."""
    words = [
        word
        for word in re.findall(r"[^\W\d_]{3,}", text)
        if not any(day.startswith(word) for day in _WEEKDAYS)
    ]
    if all(word in _ENGLISH for word in words):
        return _ENGLISH[words[-1]] if words else None
    # Croatian ends the year with a point. Its listopad is October, and Poland's is November.
    croatian = re.search(r"\d{4}\.", text)
    tables = (names for language, names in _tables().items() if language != "hr" or croatian)
    languages = [names for names in tables if any(word in names for word in words)]
    # A name can be of different months in two languages. Those that know more of the date's words decide.
    most = max((sum(word in names for word in words) for names in languages), default=0)
    months = {
        next((names[word] for word in reversed(words) if names.get(word)), 0)
        for names in languages
        if sum(word in names for word in words) == most
    } - {0}
    return months.pop() if len(months) == 1 else None


@cache
def _tables() -> dict[str, dict[str, int]]:
    """For each language, the number of each month's names, and 0 for a weekday's."""
    from dateparser.languages.loader import default_loader  # slow to import

    tables = {"en": _ENGLISH}
    for language in _LANGUAGES:
        words = default_loader.get_locale(language).info
        numbers = dict.fromkeys(_WEEKDAYS, 0) | {name: _ENGLISH[name] for name in _MONTHS}
        tables[language] = {
            folded(spelling).rstrip("."): number
            for name, number in numbers.items()
            for word in words[name]
            for spelling in (word, word.replace("\u00e4", "ae"))
        }
    return tables
