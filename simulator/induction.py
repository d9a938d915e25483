"""What ferrite and metal add to a source's field, by the method of moments. Each arrangement is solved once."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np

from .materials import Material, Metal, Vector
from .panels import Panels
from .signals import Floats

Field = Callable[[Floats], Floats]
_GAUSS = np.array([-1, 1]) / np.sqrt(12)
_POINTS_AT_ONCE = 64


class Layers:
    """Cells with charges and cells with currents. Sources that share them share the work at each place."""

    def __init__(self, charged: Sequence[Panels], carrying: Sequence[Panels] = ()) -> None:
        self.charged, self.carrying = charged, carrying
        self._last: tuple[bytes, list[Floats]] = (b"", [])

    def potentials(self, points: Floats) -> Floats:
        """(points, cells), for a unit strength of each cell."""
        columns = [panels.by_cell(panels.charge_potential(points)) for panels in self.charged]
        return np.hstack(columns + [panels.by_cell(panels.current_potential(points)) for panels in self.carrying])

    def normal_fields(self, on: Panels) -> Floats:
        """(its cells, all cells), for a unit strength of each."""
        pairs = zip((*self.charged, *self.carrying), self._kernels(on.centres), strict=True)
        return np.hstack([p.by_cell(np.tensordot(p.frame @ on.frame[2], kernel, 1)) for p, kernel in pairs])

    def field(self, strengths: Floats) -> Field:
        parts = [*self.charged, *self.carrying]
        split = np.split(strengths, np.cumsum([len(panels) for panels in parts])[:-1])
        weights = [panels.by_node(own) for panels, own in zip(parts, split, strict=True)]

        def at(points: Floats) -> Floats:
            field = np.zeros(points.shape)
            for first in range(0, len(points), _POINTS_AT_ONCE):
                batch = slice(first, first + _POINTS_AT_ONCE)
                if (key := points[batch].tobytes()) != (last := self._last)[0]:
                    self._last = last = (key, self._kernels(points[batch]))
                for panels, kernel, own in zip(parts, last[1], weights, strict=True):
                    field[batch] += (kernel @ own).T @ panels.frame
            return field

        return at

    def _kernels(self, points: Floats) -> list[Floats]:
        return [p.charge_field(points) for p in self.charged] + [p.current_field(points) for p in self.carrying]


class Arrangement:
    """The materials, with the client displaced by `offset`, or away if that is None."""

    def __init__(self, materials: Sequence[Material], offset: Vector | None) -> None:
        present = [material for material in materials if offset is not None or not material.on_client]
        placed = [(material, np.array(offset if material.on_client else (0.0, 0.0, 0.0))) for material in present]
        self._metals = [(part, part.outline.panels(shift)) for part, shift in placed if isinstance(part, Metal)]
        self._ferrites = [part.mesh(shift) for part, shift in placed if not isinstance(part, Metal)]
        self._faces = [face for faces, _ in self._ferrites for face in faces]
        self._layers = Layers(self._faces, [panels for _, panels in self._metals])
        self._centres = np.vstack([np.zeros((0, 3)), *(face.centres for face in self._faces)])

    def magnetic(self, applied: Field) -> Field:
        """The H-field that they add to this one."""
        if not (self._faces or self._metals):
            return np.zeros_like
        starts, ends, permeances = self._links
        drive = np.zeros(len(self._centres))
        if self._faces:
            middle, step = (
                (self._centres[starts] + self._centres[ends]) / 2,
                self._centres[ends] - self._centres[starts],
            )
            flux = permeances * np.mean([(applied(middle + t * step) * step).sum(axis=1) for t in _GAUSS], axis=0)
            drive = self._inflow(flux)
        through = [-applied(panels.centres) @ panels.frame[2] for _, panels in self._metals]
        return self._layers.field(np.linalg.solve(self._magnetic_matrix, np.concatenate([drive, *through])))

    def electric(self, electrode: tuple[Panels, Floats] | None = None, applied: Field | None = None) -> Field:
        """The E-field of an electrode at these voltages with the metal, or what the metal adds to a potential."""
        parts = [panels for _, panels in self._metals] + ([electrode[0]] if electrode else [])
        if not parts:
            return np.zeros_like
        layers, centres = Layers(parts), np.vstack([panels.centres for panels in parts])
        volts = -applied(centres) if applied else np.zeros(len(centres))
        if electrode:
            volts[-len(electrode[1]) :] += electrode[1]
        # Each floating sheet adds its voltage to the unknowns, and that its charges come to nothing to the equations.
        owners = np.repeat(np.arange(len(parts)), [len(panels) for panels in parts])
        floating = 1.0 * (owners[:, None] == [n for n, (metal, _) in enumerate(self._metals) if not metal.earthed])
        count = floating.shape[1]
        matrix = np.block([[layers.potentials(centres), -floating], [floating.T, np.zeros((count, count))]])
        return layers.field(np.linalg.solve(matrix, np.pad(volts, (0, count)))[: len(centres)])

    @cached_property
    def _links(self) -> tuple[np.ndarray, np.ndarray, Floats]:
        cells, permeances, first = [np.zeros((0, 2), np.intp)], [np.zeros(0)], 0
        for faces, links in self._ferrites:
            cells.append(links.cells + first)
            permeances.append(links.permeances)
            first += sum(map(len, faces))
        starts, ends = np.vstack(cells).T
        return starts, ends, np.concatenate(permeances)

    def _inflow(self, flux: Floats) -> Floats:
        """The charge that these fluxes along the links leave on each cell."""
        starts, ends, _ = self._links
        charges = np.bincount(ends, flux, len(self._centres)) - np.bincount(starts, flux, len(self._centres))
        return charges.astype(np.float64)

    @cached_property
    def _magnetic_matrix(self) -> Floats:
        """A ferrite cell's charge is the flux that ends on it. No flux passes through a metal cell."""
        rows = [self._layers.normal_fields(panels) for _, panels in self._metals]
        if count := len(self._centres):
            starts, ends, permeances = self._links
            outflow = np.zeros((count, count))
            outflow[starts, ends] = outflow[ends, starts] = -permeances
            outflow -= np.diag(outflow.sum(axis=1))
            ferrite = outflow @ self._layers.potentials(self._centres)
            ferrite[:, :count] += np.diag(np.concatenate([np.full(len(f), np.prod(f.pitch)) for f in self._faces]))
            rows.insert(0, ferrite)
        return np.vstack(rows)


@lru_cache(maxsize=2)
def arrangement(materials: tuple[Material, ...], offset: Vector | None) -> Arrangement:
    return Arrangement(materials, offset)
