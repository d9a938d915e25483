"""Values with units, as typed in files and arguments, to SI and back.

The number is read apart, and the unit is looked up among the spellings for the kind of value that is expected. That is
what makes `khz`, `MS/s` and `20,5 mm` safe. Scales are exact fractions, so `17 mm` is the float 0.017.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .numbers import MAX_MAGNITUDE, quoted, split_number
from .numbers import UnitError as UnitError

MU_0 = 4e-7 * math.pi
FREE_SPACE_IMPEDANCE = 376.73
ANALYSER_IMPEDANCE = 50.0

_PREFIXES = {"p": "pico", "n": "nano", "u": "micro", "m": "milli", "c": "centi", "k": "kilo", "M": "mega", "G": "giga"}
_POWERS = {"p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "k": 3, "M": 6, "G": 9}
_INCH = Fraction("0.0254")
_DEGREE = Fraction(repr(math.pi)) / 180
_TESLA = 1 / Fraction(repr(MU_0))  # in A/m, in air


def _spelt(symbols: str, scale: Fraction | int = 1, prefixes: str = "") -> dict[str, Fraction]:
    """Each symbol, bare and with each prefix, as a key to its size in SI."""
    powers = {"": 0} | {prefix.lower(): _POWERS[prefix] for prefix in prefixes}
    sizes = {prefix: Fraction(10) ** power * scale for prefix, power in powers.items()}
    return {prefix + symbol: size for symbol in symbols.split() for prefix, size in sizes.items()}


def _per(numerators: dict[str, Fraction], denominators: dict[str, Fraction]) -> dict[str, Fraction]:
    return {f"{a}/{b}": above / below for a, above in numerators.items() for b, below in denominators.items()}


class _Kind(NamedTuple):
    noun: str
    example: str
    spellings: dict[str, Fraction]


_LENGTHS = _spelt("m metre metres meter meters", 1, "umc") | _spelt('in inch inches "', _INCH)
_LENGTHS |= _spelt("ft foot feet", 12 * _INCH)
_TIMES = _spelt("s sec secs second seconds", 1, "pnum") | _spelt("min mins minute minutes", 60)
_TIMES |= _spelt("h hr hour hours", 3600)
_HERTZ = _spelt("hz hertz", 1, "kMG")
_KINDS = {
    "length": _Kind("a length", "20 mm", _LENGTHS),
    "frequency": _Kind("a frequency", "128 kHz", _HERTZ),
    "sample rate": _Kind("a sample rate", "20 MS/s", _HERTZ | _spelt("s/s sa/s sps samples/s", 1, "kMG")),
    "time": _Kind("a time", "1.5 s", _TIMES),
    "speed": _Kind("a speed", "50 mm/s", _per(_LENGTHS, _TIMES)),
    "acceleration": _Kind("an acceleration", "200 mm/s²", _per(_LENGTHS, _spelt("s2 s^2 s**2 s/s"))),
    "current": _Kind("a current", "0.5 A", _spelt("a amp amps ampere amperes", 1, "umk")),
    "charge": _Kind("a charge", "1 pC", _spelt("c", 1, "pnum")),
    "resistance": _Kind("a resistance", "50 ohm", _spelt("ohm ohms ω", 1, "kM")),
    "angle": _Kind("an angle", "90 deg", _spelt("deg degree degrees °", _DEGREE) | _spelt("rad radians")),
    "decibel": _Kind("a level in decibels", "0.5 dB", _spelt("db")),
    "fraction": _Kind("a fraction", "50 %", _spelt("% percent", Fraction(1, 100))),
    "voltage": _Kind("a voltage", "1 V", _spelt("v volt volts", 1, "num")),
    "E": _Kind("an E-field", "83 V/m", _spelt("v/m", 1, "umk")),
    "H": _Kind(
        "an H-field",
        "90 A/m",
        _spelt("a/m", 1, "umk") | _spelt("t tesla", _TESLA, "pnum") | _spelt("g gauss", _TESLA / 10_000, "um"),
    ),
}
LEVEL_KINDS = ("E", "H", "voltage")
_MILLI_OR_MEGA = re.compile(r"m(Hz|S/s|Sa/s|[oO]hms?|Ω)|M(V|A|T)(/m)?")


@dataclass(frozen=True)
class Unit:
    """`scale` is one of this unit in SI; for decibels, the amplitude at 0 dB. `inverse` is for volts per field."""

    kind: str
    scale: Fraction
    decibel: bool = False
    inverse: bool = False

    def to_si(self, values: ArrayLike) -> Floats:
        numbers = np.asarray(values, dtype=np.float64)
        with np.errstate(over="ignore", divide="ignore"):
            linear: Floats = (10 ** (numbers / 20) if self.decibel else numbers) * float(self.scale)
            return 1 / linear if self.inverse else linear


def _compact(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).replace(" per ", "/").replace("−", "-")
    return re.sub(r"[\s()\[\]]", "", re.sub("[μ\u039c]", "u", text))


def _key(text: str) -> str:
    key = _compact(text).casefold()
    for short, name in _PREFIXES.items():
        key = key.replace(name, short.lower())
    return key


@lru_cache(256)
def find_unit(text: str, *kinds: str) -> Unit | None:
    """The unit of one of these kinds that `text` names, in any letter case that leaves no doubt."""
    key = _key(text)
    if _MILLI_OR_MEGA.fullmatch(_compact(text)) or "millih" in text.lower():
        return None
    if key in ("dbm", "dbmw") and "voltage" in kinds:
        return Unit("voltage", Fraction(math.sqrt(ANALYSER_IMPEDANCE * 1e-3)), decibel=True)
    for kind in kinds:
        decibel = kind in LEVEL_KINDS and key.startswith("db")
        if scale := _KINDS[kind].spellings.get(key[2:] if decibel else key):
            return Unit(kind, scale, decibel)
    return None


def parse_number(text: str) -> float:
    value, rest = split_number(text)
    if rest:
        raise UnitError(f"{quoted(text)} is not a plain number. Write it without a unit, such as {float(value):g}.")
    return float(value)


def parse_quantity(text: str, kind: str) -> float:
    """The value in SI: radians for an angle, V/m or A/m for a field. Decibels stay decibels."""
    noun, example = _KINDS[kind][:2]
    if not re.match(r"\W*\d", text):
        raise UnitError(f"{quoted(text)} is not {noun}. Write a number and its unit, such as {example}.")
    value, symbol = split_number(text.strip().removeprefix("±") if kind == "decibel" else text)
    if not symbol:
        if kind == "fraction" and abs(value) <= 1:
            return float(value)
        suggestion = f"{float(value):g} {example.split()[1]}"
        raise UnitError(f"{quoted(text)} has no unit. Add one, such as {suggestion}.")
    unit = find_unit(symbol, kind)
    if unit is None:
        raise UnitError(f"{quoted(text)} {_mismatch(symbol, kind)}. Write {noun}, such as {example}.")
    return _bounded(float(unit.to_si(float(value))), text) if unit.decibel else float(value * unit.scale)


def _mismatch(symbol: str, kind: str) -> str:
    if _MILLI_OR_MEGA.fullmatch(_compact(symbol)):
        return "is ambiguous: m is milli and M is mega"
    if other := find_unit(symbol, *_KINDS):
        return f"is {_KINDS[other.kind].noun}"
    return f"has a unit, {quoted(symbol)}, that is not known for {_KINDS[kind].noun}"


def _bounded(value: float, text: str) -> float:
    if not 1 / MAX_MAGNITUDE < value < MAX_MAGNITUDE:
        raise UnitError(f"{quoted(text)} is out of range: it must come to a value above zero. Check number and unit.")
    return value


def find_factor_unit(text: str) -> Unit | None:
    """An antenna factor's unit; its kind is the field that it gives."""
    key = _key(text)
    decibel = key.startswith("db")
    key = key.removeprefix("db")
    if key in ("s/m", "/ωm", "1/ωm", "/ohmm", "1/ohmm", "ω-1m-1"):
        return Unit("H", Fraction(1), decibel)
    if key in ("/m", "1/m", "m-1", "m^-1"):
        return Unit("E", Fraction(1), decibel)
    for slash in re.finditer("/", key):
        above, below = (find_unit(part, *LEVEL_KINDS) for part in (key[: slash.start()], key[slash.end() :]))
        if above and below and not (above.decibel or below.decibel) and [above.kind, below.kind].count("voltage") == 1:
            inverse = above.kind == "voltage"
            return Unit(below.kind if inverse else above.kind, above.scale / below.scale, decibel, inverse)
    return None


def factor_unit(text: str, field: str) -> Unit:
    """The unit that turns a factor so labelled into `field` per volt."""
    unit = find_factor_unit(text)
    choices = "dB/m or (V/m)/V" if field == "E" else "dB(S/m), dBpT/µV, (A/m)/V or mV/µT"
    if unit is None:
        fault = f"{quoted(text)} is not a unit of an antenna factor" if text.strip() else "the factor has no unit"
        raise UnitError(f"{fault}. For the {field}-field use {choices}.")
    if unit.kind == field:
        return unit
    if field == "H" and unit == Unit("E", Fraction(1), decibel=True):
        # Loops are often calibrated as the E-field of the plane wave that has their H-field.
        return Unit("H", 1 / Fraction(FREE_SPACE_IMPEDANCE), decibel=True)
    raise UnitError(f"{quoted(text)} is a factor for the {unit.kind}-field. For the {field}-field use {choices}.")


def parse_factor(text: str, field: str) -> float:
    """An antenna factor as linear field per volt (5.3.1)."""
    value, symbol = split_number(text)
    return _bounded(float(factor_unit(symbol, field).to_si(float(value))), text)


def _figures(value: float, digits: int) -> str:
    return np.format_float_positional(value + 0.0, digits, fractional=False, trim="-")


def format_frequency(hz: float, unit: str = "Hz", digits: int = 5) -> str:
    scale, symbol = next((pair for pair in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if abs(hz) >= pair[0]), (1, ""))
    return f"{_figures(hz / scale, digits)} {symbol}{unit}"


def format_size(size: Iterable[float]) -> str:
    return " × ".join(map(format_length, size))


def format_length(metres: float) -> str:
    return f"{_figures(round(metres * 1e3, 2), 7)} mm"


def format_duration(seconds: float) -> str:
    if math.isfinite(seconds) and seconds >= 59.95:
        minutes, rest = divmod(round(seconds), 60)
        if minutes < 60:
            return f"{minutes} min {rest:02} s"
        hours, minutes = divmod(round(seconds / 60), 60)
        return f"{hours} h {minutes:02} min"
    steps = ((1e-9, "n"), (1e-6, "µ"), (1e-3, "m"))
    scale, symbol = next((pair for pair in steps if 0 < abs(seconds) < 999.5 * pair[0]), (1, ""))
    return f"{_figures(seconds / scale, 3)} {symbol}s"
