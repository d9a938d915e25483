"""Values with units, as typed in files and arguments, to SI and back.

Users' text never reaches pint's expression parser: the number is read apart, and the unit is looked up among the
spellings for the kind of value that is expected. That is what makes `khz`, `MS/s` and `20,5 mm` safe.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .numbers import MAX_MAGNITUDE, quoted, split_number
from .numbers import UnitError as UnitError

MU_0 = 4e-7 * math.pi
FREE_SPACE_IMPEDANCE = 376.73
ANALYSER_IMPEDANCE = 50.0

_PREFIXES = {"p": "pico", "n": "nano", "u": "micro", "m": "milli", "c": "centi", "k": "kilo", "M": "mega", "G": "giga"}
# pint's stock definitions take longer to load than most commands take to run.
_DEFINITIONS = f"""
pico- = 1e-12
nano- = 1e-9
micro- = 1e-6
milli- = 1e-3
centi- = 1e-2
kilo- = 1e3
mega- = 1e6
giga- = 1e9
metre = [length]
second = [time]
ampere = [current]
volt = [voltage]
radian = []
hertz = 1 / second
coulomb = ampere * second
ohm = volt / ampere
inch = 0.0254 * metre
foot = 12 * inch
minute = 60 * second
hour = 60 * minute
degree = {math.pi!r} / 180 * radian
percent = 0.01 * radian
tesla = ampere / metre / {MU_0!r}
gauss = 1e-4 * tesla
"""


def _spelt(symbols: str, unit: str, prefixes: str = "") -> dict[str, str]:
    """Each symbol, bare and with each prefix, as a key to its name in pint."""
    scaled = {"": ""} | {prefix.lower(): _PREFIXES[prefix] for prefix in prefixes}
    return {short + symbol: name + unit for symbol in symbols.split() for short, name in scaled.items()}


def _per(numerators: dict[str, str], denominators: dict[str, str]) -> dict[str, str]:
    return {f"{a}/{b}": f"{above} / {below}" for a, above in numerators.items() for b, below in denominators.items()}


class _Kind(NamedTuple):
    noun: str
    example: str
    si: str
    spellings: dict[str, str]


_LENGTHS = _spelt("m metre metres meter meters", "metre", "umc") | _spelt('in inch inches "', "inch")
_LENGTHS |= _spelt("ft foot feet", "foot")
_TIMES = _spelt("s sec secs second seconds", "second", "pnum") | _spelt("min mins minute minutes", "minute")
_TIMES |= _spelt("h hr hour hours", "hour")
_HERTZ = _spelt("hz hertz", "hertz", "kMG")
_KINDS = {
    "length": _Kind("a length", "20 mm", "metre", _LENGTHS),
    "frequency": _Kind("a frequency", "128 kHz", "hertz", _HERTZ),
    "sample rate": _Kind(
        "a sample rate", "20 MS/s", "hertz", _HERTZ | _spelt("s/s sa/s sps samples/s", "hertz", "kMG")
    ),
    "time": _Kind("a time", "1.5 s", "second", _TIMES),
    "speed": _Kind("a speed", "50 mm/s", "metre / second", _per(_LENGTHS, _TIMES)),
    "acceleration": _Kind(
        "an acceleration", "200 mm/s²", "metre / second ** 2", _per(_LENGTHS, _spelt("s2 s^2 s**2 s/s", "second ** 2"))
    ),
    "current": _Kind("a current", "0.5 A", "ampere", _spelt("a amp amps ampere amperes", "ampere", "umk")),
    "charge": _Kind("a charge", "1 pC", "coulomb", _spelt("c", "coulomb", "pnum")),
    "resistance": _Kind("a resistance", "50 ohm", "ohm", _spelt("ohm ohms ω", "ohm", "kM")),
    "angle": _Kind(
        "an angle", "90 deg", "radian", _spelt("deg degree degrees °", "degree") | _spelt("rad radians", "radian")
    ),
    "decibel": _Kind("a level in decibels", "0.5 dB", "radian", {"db": "radian"}),
    "fraction": _Kind("a fraction", "50 %", "radian", _spelt("% percent", "percent")),
    "voltage": _Kind("a voltage", "1 V", "volt", _spelt("v volt volts", "volt", "num")),
    "E": _Kind("an E-field", "83 V/m", "volt / metre", _spelt("v/m", "volt / metre", "umk")),
    "H": _Kind(
        "an H-field",
        "90 A/m",
        "ampere / metre",
        _spelt("a/m", "ampere / metre", "umk") | _spelt("t tesla", "tesla", "pnum") | _spelt("g gauss", "gauss", "um"),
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


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(_DEFINITIONS.splitlines(), non_int_type=Fraction)


@cache
def _scale(name: str, si: str) -> Fraction:
    return Fraction(_registry().Quantity(Fraction(1), name).m_as(si))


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
        if name := _KINDS[kind].spellings.get(key[2:] if decibel else key):
            return Unit(kind, _scale(name, _KINDS[kind].si), decibel)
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
