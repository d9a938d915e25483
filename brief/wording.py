"""Figures and short phrases, as the brief prints them."""

from collections.abc import Iterable
from datetime import UTC, datetime
from math import floor, isfinite, log10

from ..numerics.arrays import Point
from ..sessions.results.measurements import Result
from ..standard.findings import format_bounds, format_ratio
from .document import Styled, Text

MISSING = Styled("MISSING", "missing")
NONE = "–"
_METHODS = {"estimate": "estimated", "average": "spatial average"}


def given(value: object) -> Text:
    """What annex A requires of a person. It is never invented."""
    return MISSING if value is None or value == "" else str(value)


def strong(text: str) -> Styled:
    return Styled(text, "strong")


def number(value: float | None, figures: int = 4) -> str:
    """Trailing zeros are kept, and only extremes take an exponent."""
    if value is None or not isfinite(value):
        return NONE
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e7:
        return f"{value:.{figures - 1}e}"
    return f"{value:.{max(figures - 1 - floor(log10(abs(value))), 0)}f}"


def signed(value: float) -> str:
    return number(value).replace("-", "−", value < 0)


def exact_ratio(value: float) -> str:
    """With the digits to check a line of working by."""
    return format_ratio(value) if value >= 1 or not value else number(value)


def ratio(value: float | None) -> Text:
    if value is None:
        return NONE
    return Styled(format_ratio(value), "bad" if value > 1 else "strong")


def margin(total: float) -> str:
    """The distance to the limit, rounded so that it never flatters."""
    return f"{floor(-200 * log10(total)) / 10:+.1f} dB".replace("-", "−")


def position(point: Point | None) -> str:
    return ", ".join(f"{1e3 * value:z.1f}" for value in point).replace("-", "−") if point else NONE


def listed(items: Iterable[object], between: str = ", ") -> str:
    """Each once; empty ones are left out."""
    return between.join(dict.fromkeys(str(item) for item in items if item))


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def local_time(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC).astimezone()


def remarks(result: Result) -> Text:
    if result.level is None:
        return Styled("not measured", "missing")
    relaxed = result.field == "H" and result.task.region != "head-torso"
    words = [
        "" if result.valid else "not valid" if all(part.conclusion for part in result.parts) else "not finished",
        "below sensitivity" * (result.below_sensitivity and result.valid),
        _METHODS.get(result.method, result.method * (result.method != "maximum")),
        f"{result.task.region} limit" * relaxed,
        result.doubt and result.bounds and f"bounds {format_bounds(*result.bounds)}",
    ]
    return Styled(listed(words), "plain" if result.valid else "missing")
