"""The ferrite and metal of a simulated EUT, as cells. Ferrite is linear and lossless, and metal conducts perfectly."""

from dataclasses import dataclass
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .panels import Panels, frame_of
from .signals import Floats

Vector = tuple[float, float, float]
MOST_CELLS = 1600  # in one part: the time to solve grows with the cube of their number
_CELLS_ACROSS, _USUAL_CELLS = 18, 500
_ROD_SLICES = 24


class Links(NamedTuple):
    """Paths for flux between a ferrite's cells. A permeance is the susceptibility times section over length."""

    cells: NDArray[np.intp]  # (n, 2)
    permeances: Floats


@dataclass(frozen=True)
class Outline:
    """A rectangle or, if `round`, the ellipse in it. `cell` is the size of its mesh."""

    centre: Vector
    normal: Vector
    size: tuple[float, float]
    round: bool = False
    cell: float | None = None

    @property
    def counts(self) -> tuple[int, int]:
        width, height = self.size
        cell = self.cell or max(sqrt(width * height / _USUAL_CELLS), min(self.size) / _CELLS_ACROSS)
        return (max(round(width / cell), 2), max(round(height / cell), 2))

    def panels(self, shift: Floats, hole: tuple[float, float] | None = None) -> Panels:
        def inside(u: Floats, v: Floats, size: tuple[float, float]) -> NDArray[np.bool_]:
            return self.reach(u, v, size) <= 1

        def keep(u: Floats, v: Floats) -> NDArray[np.bool_]:
            return inside(u, v, self.size) & ~inside(u, v, hole) if hole else inside(u, v, self.size)

        return Panels(self.centre + shift, frame_of(self.normal), self.size, self.counts, keep)

    def reach(self, u: Floats, v: Floats, size: tuple[float, float]) -> Floats:
        """1 on an outline of this shape and that size, and 0 at its centre."""
        across, along = np.abs(2 * u / size[0]), np.abs(2 * v / size[1])
        reach: Floats = np.hypot(across, along) if self.round else np.maximum(across, along)
        return reach


@dataclass(frozen=True)
class Metal:
    """A thin sheet. To the E-field it is earthed, or else it floats."""

    outline: Outline
    earthed: bool = True
    on_client: bool = False


@dataclass(frozen=True)
class FerriteSheet:
    """Thin: it carries flux along itself only."""

    outline: Outline
    thickness: float
    permeability: float
    on_client: bool = False

    def mesh(self, shift: Floats) -> tuple[list[Panels], Links]:
        panels = self.outline.panels(shift)
        numbers = np.where(panels.kept, panels.kept.cumsum().reshape(panels.kept.shape) - 1, -1)
        aspect = panels.pitch[1] / panels.pitch[0]
        links = _links((numbers[:-1], numbers[1:], aspect), (numbers[:, :-1], numbers[:, 1:], 1 / aspect))
        return [panels], Links(links.cells, links.permeances * (self.permeability - 1) * self.thickness)


@dataclass(frozen=True)
class FerriteRod:
    """A bar along `direction`, whose charge lies on its six faces."""

    centre: Vector
    direction: Vector
    length: float
    section: tuple[float, float]
    permeability: float
    on_client: bool = False

    def mesh(self, shift: Floats) -> tuple[list[Panels], Links]:
        (u, v, axis), (width, height), centre = frame_of(self.direction), self.section, self.centre + shift
        count = min(ceil(4 * self.length / max(self.section)), _ROD_SLICES)
        round_it = ((u, width, height), (v, height, width), (-u, width, height), (-v, height, width))
        faces = [
            Panels(
                centre + out * depth / 2, np.array([axis, np.cross(out, axis), out]), (self.length, wide), (count, 1)
            )
            for out, depth, wide in round_it
        ]
        faces += [
            Panels(centre + end * axis * self.length / 2, np.array([u, v, axis]), self.section, (1, 1))
            for end in (-1, 1)
        ]
        sides, step = np.arange(4 * count).reshape(4, count), self.length / count
        along = width * height / 4 / step
        links = _links(
            (sides[:, :-1], sides[:, 1:], along),
            (sides, np.roll(sides, 1, axis=0), step / 2),
            (sides[:, 0], np.full(4, 4 * count), 2 * along),
            (sides[:, -1], np.full(4, 4 * count + 1), 2 * along),
        )
        return faces, Links(links.cells, links.permeances * (self.permeability - 1))


Material = Metal | FerriteSheet | FerriteRod


def _links(*groups: tuple[NDArray[np.intp], NDArray[np.intp], float]) -> Links:
    """Each group joins cells to others, with one section over length. A cell of -1 is absent."""
    cells = np.vstack([np.column_stack([these.ravel(), those.ravel()]) for these, those, _ in groups])
    shapes = np.concatenate([np.full(these.size, shape) for these, _, shape in groups])
    present = (cells >= 0).all(axis=1)
    return Links(cells[present], shapes[present])
