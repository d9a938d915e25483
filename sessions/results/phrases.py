"""A result in a few words, for the terminal and the console alike."""

from ...numerics.arrays import Point
from ...standard.findings import format_bounds
from .measurements import Result


def level_text(level: float, unit: str) -> str:
    return f"{level:#.3g}".rstrip(".") + f" {unit}" if level < 999 else f"{level:.0f} {unit}"


def position_text(position: Point) -> str:
    """In millimetres."""
    return ", ".join(f"{round(1e3 * value)}" for value in position)


def level_of(result: Result) -> str:
    level = result.highest_reading if result.below_sensitivity else result.level
    return "" if level is None else level_text(level, result.task.field.unit)


def remarks_on(result: Result) -> list[str]:
    if result.exposure_ratio is None or result.position is None:
        return ["not measured"]
    remarks = ["below sensitivity"] * result.below_sensitivity + [result.method] * (result.method != "maximum")
    if result.doubt and result.bounds:
        remarks.append(format_bounds(*result.bounds))
    remarks += [str(result.task.region)] * (result.field == "H" and result.task.region != "head-torso")
    finished = all(part.conclusion for part in result.parts)
    return remarks + ["not valid" if finished else "not finished"] * (not result.valid)
