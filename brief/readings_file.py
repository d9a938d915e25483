"""The readings behind each estimate, as a file that goes with the brief. `nsmeas import` reads it."""

from collections.abc import Iterator, Sequence
from hashlib import sha256

from ..numerics.arrays import Point
from ..sessions.results.evidence import assessed
from ..sessions.results.measurements import Measurement
from ..sessions.results.run import StoredRun
from ..standard.assessment import Assessment
from ..standard.limits import AXES, Field
from .document import Enclosure
from .files import csv_bytes

NAME = "brief-readings.csv"
_LEVELS = {(field, axis): f"{field}{axis} ({field.unit})" for field in Field for axis in (*AXES, "")}


def readings_file(run: StoredRun, parts: Sequence[Measurement]) -> Enclosure | None:
    rows = [
        row for part in parts for point, reading in _by_point(run, part).items() for row in _rows(part, point, reading)
    ]
    if not rows:
        return None
    headings = [heading for heading in rows[0] if any(row[heading] != "" for row in rows)]
    data = csv_bytes([{heading: row[heading] for heading in headings} for row in rows])
    description = "The readings behind the estimates" + " (SIMULATED)" * run.simulated
    return Enclosure(NAME, description, data, sha256(data).hexdigest())


def _by_point(run: StoredRun, part: Measurement) -> dict[Point, Assessment]:
    """The fit takes the search's readings, and of two at one point the higher."""
    ranked = sorted(assessed(run, part), key=lambda pair: (pair[0].purpose.quick, pair[1].search_level))
    best = {step.position: reading for step, reading in ranked}
    return {step.position: best[step.position] for step in part.readings if step.position in best}


def _rows(part: Measurement, position: Point, reading: Assessment) -> Iterator[dict[str, object]]:
    """One for each emission, and for a reading that shows none, one with its level."""
    task = part.task
    place: dict[str, object] = {"Condition": task.condition, "Side": task.side}
    place |= {f"{axis.upper()} (mm)": round(1e3 * value, 3) for axis, value in zip(AXES, position, strict=True)}
    place["Distance (mm)"] = round(1e3 * task.surface.local(position)[2], 3)
    lines: list[tuple[float, tuple[float, ...], tuple[float, ...]]]
    lines = [(c.frequency, c.axes, ()) for c in reading.components]
    lines = lines or [(p.frequency, p.axes, p.phases) for p in reading.phasors]
    for frequency, axes, phases in lines or [(0.0, (reading.search_level,), ())]:
        row = place | {"Frequency (kHz)": round(frequency / 1e3, 3) or ""} | dict.fromkeys(_LEVELS.values(), "")
        for axis, level in zip(AXES if len(axes) > 1 else [""], axes, strict=False):
            row[_LEVELS[task.field, axis]] = float(f"{level:.6g}")
        yield row | {f"Phase {axis} (rad)": round(phases[n], 4) if phases else "" for n, axis in enumerate(AXES)}
