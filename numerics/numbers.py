"""Numbers as people type them: either decimal mark, grouped thousands, and no arithmetic."""

import re
from fractions import Fraction

MAX_VALUE_LENGTH = 100
MAX_MAGNITUDE = 1e18

_PLAIN = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000\t", " ")
    | dict.fromkeys("−–\u2011", "-")
    | {"\u2019": "'", "\u200b": "", "\ufeff": ""}
    | {chr(0xFF00 + offset): chr(0x20 + offset) for offset in range(1, 0x5F)}  # full-width forms
)
_LEADING = re.compile(r"([+-]?) ?([.,]?\d(?:[.,'_]?\d| \d{3}(?!\d))*[.,]?)([eE][+-]?\d{1,3}(?!\d))?", re.ASCII)
_SPELLINGS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}([{group} '_])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}](?:\d{{3}} )*\d*)?")
    for mark, group in (".,", ",.")
}


class UnitError(ValueError):
    """A value that cannot be read. The message gives the remedy."""


def readings(text: str) -> tuple[dict[str, Fraction], str]:
    """The number that `text` begins with, under each decimal mark that makes sense of it, and the text that follows."""
    plain = text.translate(_PLAIN).strip()
    match = _LEADING.match(plain) if len(plain) <= MAX_VALUE_LENGTH else None
    if not match:
        return {}, plain
    sign, digits, exponent = match.groups("")
    values = {}
    for mark, spelling in _SPELLINGS.items():
        # Nobody groups thousands in a mantissa.
        if spelling.fullmatch(digits) and not (exponent and re.search(rf"[^\d{mark}]", digits)):
            values[mark] = Fraction(sign + re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + exponent)
    return values, plain[match.end() :].strip()


def split_number(text: str) -> tuple[Fraction, str]:
    """The exact number that `text` begins with, and the text that follows. In `1.000` the point is a decimal mark."""
    values, rest = readings(text)
    if not values or re.match(r"[\d.,*^+×]|[eE][+-]?\d|/ ?\d", re.sub(r"^1/", "", rest)):
        raise UnitError(f"{quoted(text)} is not a number. Write one plain number, such as 20.5 or 1.5e3.")
    if len(values) == 2 and values["."] != values[","] and "," in text.translate(_PLAIN).removesuffix(rest):
        whole, decimal = (f"{float(value):g} {rest}".strip() for value in values.values())
        raise UnitError(f"{quoted(text)} is ambiguous: the comma may group thousands. Write {whole} or {decimal}.")
    value = values.get(".", values.get(",", Fraction()))
    if abs(value) > MAX_MAGNITUDE:
        raise UnitError(f"{quoted(text)} is too large. Check its exponent.")
    return value, rest


def quoted(text: str) -> str:
    """A user's text, made short and printable for a message."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text.strip()[:61])
    return f"'{shown}'" if len(shown) <= 60 else f"'{shown[:57]}...'"
