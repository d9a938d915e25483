"""A frequency or a range of frequencies, as a data sheet gives it."""

import re

from .numbers import quoted, readings
from .units import UnitError, find_unit, format_frequency, parse_quantity

_LEAD = re.compile(r"^(from|between)\s+", re.IGNORECASE)
# A dash parts two values only after a digit or a unit: in 1.1e-1 MHz it belongs to the exponent.
_THROUGH = re.compile(
    r"(?<=[\dzZ])\s*(?:[-\u2010-\u2015\u2212~\uff5e\u301c…]+|\.{2,3}|to|and|through|à)\s*(?=[.\d])", re.I
)
_EITHER_WAY = re.compile(r"\s*(?:±|\+/?-)\s*")


def parse_frequency_range(text: str) -> tuple[float, float]:
    """The lowest and the highest frequency, which are equal when the text gives one."""
    if len(ends := _EITHER_WAY.split(text.strip())) == 2 and ends[0]:
        if find_unit(readings(ends[1])[1], "fraction"):
            centre = parse_quantity(ends[0], "frequency")
            half = centre * parse_quantity(ends[1], "fraction")
        else:
            centre, half = _with_one_unit(*ends)
        return _rising(centre - half, centre + half)
    ends = _THROUGH.split(_LEAD.sub("", text.strip()))
    if len(ends) > 2:
        raise UnitError(f"{quoted(text)} has more than two ends. Write a range like 111-148 kHz.")
    return parse_frequency_pair(ends[0], ends[-1])


def parse_frequency_pair(low: str, high: str) -> tuple[float, float]:
    return _rising(*_with_one_unit(low, high))


def format_frequency_range(low: float, high: float) -> str:
    return format_frequency(low) if low == high else f"{format_frequency(low)} to {format_frequency(high)}"


def _with_one_unit(first: str, second: str) -> tuple[float, float]:
    """A unit after the second value holds for both."""
    last = parse_quantity(second, "frequency")
    values, unit = readings(first)
    return parse_quantity(f"{first} {readings(second)[1]}" if values and not unit else first, "frequency"), last


def _rising(low: float, high: float) -> tuple[float, float]:
    if low <= 0:
        raise UnitError(f"{format_frequency(low)} is out of range. Give a value that is above zero.")
    if low > high:
        raise UnitError(
            f"the range falls from {format_frequency_range(low, high)}. Give its lower end first, like 111-148 kHz."
        )
    return low, high
