"""The types that input files' models are built from. Each reads text as typed and gives an SI float."""

import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, WithJsonSchema

from ...numerics.numbers import quoted
from ...numerics.units import parse_number, parse_quantity

_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_Bound = tuple[Callable[[float], bool], str]
_ANY: _Bound = (lambda value: True, "")
_NOT_NEGATIVE: _Bound = (lambda value: value >= 0, "zero or more")
_POSITIVE: _Bound = (lambda value: value > 0, "above zero")
_UP_TO_ONE: _Bound = (lambda value: 0 <= value <= 1, "from 0 to 100 %")


class Model(BaseModel):
    # Deferred, a model that only occurs inside others needs no validator of its own.
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def typed(value: object, example: str) -> str:
    """The text of one value, for a validator that parses it."""
    if isinstance(value, list | tuple | dict):
        raise ValueError(f"one value is expected here. Write it like {example}.")
    if value is None:
        raise ValueError(f"the value is empty. Give one, such as {example}.")
    return str(value)


def _reader(kind: str | None, example: str, bound: _Bound = _ANY) -> BeforeValidator:
    def read(value: object) -> float:
        text = typed(value, example)
        if isinstance(value, int | float):  # from a script or a default, and so already SI; files give text alone
            number = float(value)
        else:
            number = parse_quantity(text, kind) if kind else parse_number(text)
        if not bound[0](number):
            raise ValueError(f"{quoted(text)} is out of range. Give a value that is {bound[1]}.")
        return number

    return BeforeValidator(read)


def _with_unit(*examples: str) -> WithJsonSchema:
    return WithJsonSchema({"type": "string", "pattern": r"\d.*[^\d\s.,]", "examples": list(examples)})


def _text(value: Any) -> str:
    text = typed(value, "a word or a sentence").strip()
    if not text:
        raise ValueError("the text is empty. Fill it in.")
    if control := _CONTROL.search(text):
        remedy = "Remove it; if it comes from a backslash, use single quotes."
        raise ValueError(f"the text holds the control character U+{ord(control[0]):04X}. {remedy}")
    return text


Length = Annotated[float, _reader("length", "20 mm"), _with_unit("20 mm", "-1.5 cm")]
Distance = Annotated[float, _reader("length", "20 mm", _NOT_NEGATIVE), _with_unit("20 mm", "0 mm")]
Size = Annotated[float, _reader("length", "20 mm", _POSITIVE), _with_unit("20 mm", "1 in")]
Frequency = Annotated[float, _reader("frequency", "128 kHz", _POSITIVE), _with_unit("128 kHz", "6.78 MHz")]
SampleRate = Annotated[float, _reader("sample rate", "20 MS/s", _POSITIVE), _with_unit("20 MS/s")]
Duration = Annotated[float, _reader("time", "1.5 s", _NOT_NEGATIVE), _with_unit("1.5 s", "2 ms")]
Speed = Annotated[float, _reader("speed", "50 mm/s", _POSITIVE), _with_unit("50 mm/s")]
Acceleration = Annotated[float, _reader("acceleration", "200 mm/s²", _POSITIVE), _with_unit("200 mm/s²")]
Current = Annotated[float, _reader("current", "0.5 A"), _with_unit("0.5 A")]
Voltage = Annotated[float, _reader("voltage", "20 V"), _with_unit("20 V")]
Charge = Annotated[float, _reader("charge", "1 pC"), _with_unit("1 pC")]
Resistance = Annotated[float, _reader("resistance", "50 ohm", _POSITIVE), _with_unit("50 ohm", "1 Mohm")]
Angle = Annotated[float, _reader("angle", "90 deg"), _with_unit("90 deg")]
Decibels = Annotated[float, _reader("decibel", "0.5 dB"), _with_unit("0.5 dB")]
Fraction = Annotated[
    float,
    _reader("fraction", "50 %", _UP_TO_ONE),
    WithJsonSchema({"type": ["number", "string"], "minimum": 0, "maximum": 1, "examples": ["50 %", 0.5]}),
]
Number = Annotated[float, _reader(None, "1.5"), WithJsonSchema({"type": ["number", "string"], "pattern": r"\d"})]
# An editor takes `serial: 0012` for a number, although it is read here as typed.
Text = Annotated[str, BeforeValidator(_text), WithJsonSchema({"type": ["string", "number", "boolean"], "minLength": 1})]
