"""How a procedure ended. A run stores these records, so a new field needs a default, and none is renamed."""

from dataclasses import dataclass, field
from typing import Any, Literal

from ..numerics.arrays import Point
from ..standard.findings import Finding
from ..standard.touch_result import TouchEstimate


@dataclass(frozen=True)
class GridSearch:
    """`grid` counts the first points along u and v, and `pitch` is their spacing in metres.

    Of `staggered` rows, both give the figure along a row first, and then across the rows.
    """

    method: Literal["adaptive", "raster"]
    grid: tuple[int, int]
    pitch: tuple[float, float]
    staggered: bool = False


@dataclass(frozen=True)
class SparseSearch:
    bound: float  # the most that the field could be anywhere on the surface, in V/m or A/m
    rise: float  # how far the readings go on along the normal, in metres; those have the purpose "line"
    method: Literal["sparse"] = "sparse"
    gains: tuple[tuple[str, float], ...] = ()  # for each other set of limits, its bound over its highest reading


@dataclass(frozen=True)
class LabSearch:
    """`details` is whatever JSON the lab's procedure returned. It is stored, and nothing reads it."""

    name: str
    details: Any
    method: Literal["lab"] = "lab"


@dataclass(frozen=True)
class ImportedSearch:
    """The lab chose the points. Where it read nearer than the separation, the field there is at `least` this."""

    least: float | None = None
    method: Literal["imported"] = "imported"


@dataclass(frozen=True)
class SweptSearch:
    """The technician chose the point, by a sweep of which there is no record."""

    method: Literal["sweep"] = "sweep"


@dataclass(frozen=True)
class AveragedPoint:
    position: Point
    height: float  # above the floor
    level: float


@dataclass(frozen=True)
class SpatialAverage:
    """Annex B. The points are those of the line, or of the grid with the highest mean."""

    shape: Literal["line", "grid"]
    points: tuple[AveragedPoint, ...]
    mean: float
    maximum: float  # the highest full reading on the surface
    applied: bool  # whether the mean is the result


@dataclass(frozen=True)
class HiddenPart:
    """The part of a surface that the table or obstacles kept the probe from."""

    share: float
    causes: tuple[str, ...]
    bound: float  # the most that the result could be there, in V/m or A/m


@dataclass(frozen=True)
class Conclusion:
    """How a procedure ended. Without a `level`, the result is its highest final reading. `details` is JSON."""

    method: str = "maximum"
    level: float | None = None
    position: Point | None = None
    findings: tuple[Finding, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    search: GridSearch | SparseSearch | LabSearch | ImportedSearch | SweptSearch | None = None
    average: SpatialAverage | None = None
    estimate: TouchEstimate | None = None
    hidden: HiddenPart | None = None
    droop_db: float = 0.0  # set by the runner: what it had added back to the last reading that the procedure got
