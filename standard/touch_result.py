"""The touch estimate as it is stored with a run, and its source model in words."""

from dataclasses import asdict, dataclass
from enum import StrEnum
from math import degrees, exp, hypot
from typing import Any

import numpy as np

from ..numerics.arrays import Floats, Point, as_point
from ..numerics.fields.line_fit import LineFit
from .findings import Finding
from .limits import Field
from .source_models import CENTRE, COULOMB, LOG_MOMENT, PHASE, RADIUS, directions, mean_radius_powers, winding


class Method(StrEnum):
    SOURCE_MODEL = "source model"
    LINE_FIT = "line fit"
    CLOSEST_MODEL = "closest source model"
    NOISE_BOUND = "noise bound"
    NONE = "none"


@dataclass(frozen=True)
class FittedSource:
    """`size` is a coil's outer diameter or a pair's length; `strength` is in ampere-turns or coulombs."""

    kind: str
    centre: Point
    direction: Point
    size: float
    inner_diameter: float
    axial_length: float
    strength: float
    phase_degrees: float

    @classmethod
    def from_row(cls, field: Field, row: Floats) -> "FittedSource":
        radius, moment = float(row[RADIUS]), exp(row[LOG_MOMENT])
        place = as_point(row[CENTRE]), as_point(directions(row[None])[0])
        phase = degrees(row[PHASE]) % 360
        if field is Field.E:
            return cls("pair of charges", *place, 2 * radius, 0.0, 0.0, moment / (2 * radius * COULOMB), phase)
        width, length = (float(half[0]) for half in winding(row[None]))
        kind = "flat spiral" if width > 0.15 * radius else "solenoid" if length > 0.3 * radius else "loop"
        strength = moment / float(mean_radius_powers(row)[0])
        return cls(kind, *place, 2 * (radius + width), 2 * (radius - width), 2 * length, strength, phase)

    def __str__(self) -> str:
        u, v, w = np.multiply(self.centre, 1e3)
        size = f"{self.size * 1e3:.1f} mm"
        if self.kind == "pair of charges":
            what = f"{self.strength * 1e12:.3g} pC, {size} apart"
        else:
            shape = {
                "loop": f"{(self.size + self.inner_diameter) * 500:.1f} mm across",
                "flat spiral": f"{size} outside and {self.inner_diameter * 1e3:.1f} mm inside",
                "solenoid": f"{size} across and {self.axial_length * 1e3:.1f} mm long",
            }
            what = f"{self.strength:.3g} ampere-turns, {shape[self.kind]}"
        tilt = degrees(np.arctan2(hypot(*self.direction[:2]), abs(self.direction[2])))
        return (
            f"a {self.kind} of {what}, centred {-w:.1f} mm behind ({u:z.1f}, {v:z.1f}) mm, "
            f"its axis {tilt:.0f}° from the face's normal"
        )


@dataclass(frozen=True)
class SourceModel:
    """The best fit, and its maximum over the surface. The residual and the scatter are RMS, at the highest reading."""

    description: str
    sources: tuple[FittedSource, ...]
    best_level: float
    residual_db: float
    scatter_db: float
    explains: bool


@dataclass(frozen=True)
class TouchEstimate:
    """`level` is the maximum over the whole surface at the separation, at `position` (u, v); NaN if there is none."""

    level: float
    position: tuple[float, float]
    method: Method
    model: SourceModel | None
    table: tuple[LineFit, ...]
    findings: tuple[Finding, ...]

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "TouchEstimate":
        model = stored["model"]
        if model is not None:
            sources = tuple(FittedSource(**_with_tuples(source)) for source in model["sources"])
            model = SourceModel(**model | {"sources": sources})
        return cls(
            stored["level"],
            _tuples(stored["position"]),
            Method(stored["method"]),
            model,
            tuple(LineFit(**_with_tuples(row)) for row in stored["table"]),
            tuple(Finding(**finding) for finding in stored["findings"]),
        )


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _with_tuples(stored: dict[str, Any]) -> dict[str, Any]:
    return {name: _tuples(value) for name, value in stored.items()}
