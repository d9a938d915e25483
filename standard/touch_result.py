"""The touch estimate as a run stores it. Levels are in V/m or A/m, and positions are in the EUT's coordinates."""

from dataclasses import dataclass
from typing import Literal

from ..numerics.arrays import Point
from ..numerics.fields.line_fit import LineFit


@dataclass(frozen=True)
class SurfaceEstimate:
    """The highest field on one surface. `field_map` holds u, v and the level, for a picture."""

    level: float
    low: float
    high: float
    position: Point
    field_map: tuple[Point, ...] = ()


@dataclass(frozen=True)
class FittedEmission:
    """One emission with its harmonics. `scale` turns its own level into their sum in the full reading."""

    frequency: float | None
    scale: float
    scatter_db: float
    elliptical: bool


@dataclass(frozen=True)
class EstimateSettings:
    """`readings` is what the instrument gave. `depth` is that of the shallowest declared antenna."""

    readings: Literal["phases", "axes", "totals"]
    probe_size: float
    depth: float
    distance_error: float
    gain_error_db: float


@dataclass(frozen=True)
class TouchEstimate:
    """`bare` is a charger's top beside its client. `table` has the curves along the normal.

    A "line" comes from imported readings that do not cover the side; its `description` names the chosen curve.
    A "coil fit" comes from a run of format 1, and has a `description` in place of surfaces and settings.
    """

    method: Literal["continuation", "noise", "line", "coil fit"]
    surface: SurfaceEstimate | None = None
    bare: SurfaceEstimate | None = None
    settings: EstimateSettings | None = None
    emissions: tuple[FittedEmission, ...] = ()
    added_points: int = 0
    scale: float = 1.0  # from the quick readings to the full one
    line: tuple[tuple[float, float], ...] = ()  # distance and level
    table: tuple[LineFit, ...] = ()
    description: str = ""
