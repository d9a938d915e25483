"""Dates as certificates and people write them. One that can be read in two ways is refused."""

import re
import unicodedata
from contextlib import suppress
from datetime import date

from ...numerics.numbers import quoted

_ENGLISH = "january february march april may june july august september october november december"
_FRENCH = "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre"
_REMEDY = "Write year, month and day, like 2027-03-31."


def _month(word: str) -> int:
    """0 when the word is not the name of one month, or the start of it."""
    names = (name for language in (_ENGLISH, _FRENCH) for name in enumerate(language.split(), 1))
    months = {number for number, name in names if len(word) >= 3 and name.startswith(word)}
    return months.pop() if len(months) == 1 else 0


def _candidates(text: str) -> list[tuple[int, int, int]]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    plain = re.sub(r"[t ]\d\d?:\d\d(:\d\d)?z?$|(?<=\d)(st|nd|rd|th|er)\b|\bof\b|[年月日]", " ", plain)
    parts = re.findall(r"[0-9]+|[^\W\d_]+", plain)
    numbers, words = [part for part in parts if part.isdecimal()], [part for part in parts if not part.isdecimal()]
    years, rest = [int(n) for n in numbers if len(n) == 4], [int(n) for n in numbers if len(n) <= 2]
    if len(parts) != 3 or len(years) != 1 or len(rest) + len(words) != 2 or not rest:
        return []
    if words:
        return [(years[0], _month(words[0]), rest[0])]
    if len(numbers[0]) == 4:
        return [(years[0], rest[0], rest[1])]
    return [(years[0], rest[0], rest[1]), (years[0], rest[1], rest[0])] if len(numbers[2]) == 4 else []


def parse_date(text: str) -> date:
    with suppress(ValueError):
        return date.fromisoformat(text)
    dates = set()
    for candidate in _candidates(text):
        with suppress(ValueError):
            dates.add(date(*candidate))
    if len(dates) > 1:
        raise ValueError(f"{quoted(text)} is ambiguous. Write {' or '.join(map(str, sorted(dates)))}.")
    if not dates:
        raise ValueError(f"{quoted(text)} is not a date. {_REMEDY}")
    return dates.pop()
