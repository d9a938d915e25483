"""An emission's frequency in a session file: one value, a range in one text, or a pair."""

from typing import Annotated

from pydantic import PlainValidator, WithJsonSchema

from ...numerics.frequency_ranges import parse_frequency_pair, parse_frequency_range
from .values import typed

_TEXT = {"type": "string", "pattern": r"\d.*[^\d\s.,]", "examples": ["128 kHz", "111-148 kHz"]}
_PAIR = {"type": "array", "items": {"type": ["string", "number"]}, "minItems": 2, "maxItems": 2}


def _read(value: object) -> tuple[float, float]:
    if not isinstance(value, list | tuple):
        return parse_frequency_range(_text(value))
    if len(value) == 1:
        return _read(typed(value[0], "111-148 kHz"))
    if len(value) != 2:
        raise ValueError("a range has two ends. Write it like [111 kHz, 148 kHz], or declare several emissions.")
    return parse_frequency_pair(*map(_text, value))


def _text(value: object) -> str:
    """A number comes from a script, and so is in hertz; files give text alone."""
    return f"{value} Hz" if isinstance(value, int | float) else typed(value, "128 kHz or 111-148 kHz")


FrequencyRange = Annotated[tuple[float, float], PlainValidator(_read), WithJsonSchema({"anyOf": [_TEXT, _PAIR]})]
