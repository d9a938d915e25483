"""A flat grid of rectangular cells, each with an even charge or a current round its rim, and their exact fields.

A cell's field is one function taken at its four corners, so a whole grid costs one evaluation for each node. The
kernels serve magnetic and electric charge alike: a unit density gives a field of 1/2 just above its cell.
"""

from collections.abc import Callable
from math import pi

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .signals import Floats

_OFF_THE_PLANE = 1e-7  # metres; the kernels are singular in it


def frame_of(normal: ArrayLike) -> Floats:
    """Rows u, v and the normal, right-handed. u is as near to x as it can be, or else to y."""
    w = np.asarray(normal, np.float64) / np.linalg.norm(np.asarray(normal))
    u = np.eye(3)[int(abs(w[0]) > 0.9)]
    u = u - w * (u @ w)
    u /= np.linalg.norm(u)
    return np.array([u, np.cross(w, u), w])


class Panels:
    """`keep` picks cells by their centres' u and v. Kernels are (points, nodes), or (3, points, nodes) for a field."""

    def __init__(
        self,
        centre: ArrayLike,
        frame: Floats,
        size: tuple[float, float],
        counts: tuple[int, int],
        keep: Callable[[Floats, Floats], NDArray[np.bool_]] | None = None,
    ) -> None:
        self.centre, self.frame = np.asarray(centre, np.float64), frame
        self._u, self._v = (np.linspace(-0.5, 0.5, n + 1) * length for n, length in zip(counts, size, strict=True))
        self.pitch = (size[0] / counts[0], size[1] / counts[1])
        u, v = np.meshgrid(self._u[1:] - self.pitch[0] / 2, self._v[1:] - self.pitch[1] / 2, indexing="ij")
        self.kept = keep(u, v) if keep else np.ones(counts, bool)
        self.places = np.column_stack([u[self.kept], v[self.kept]])
        self.centres: Floats = self.centre + self.places @ frame[:2]

    def __len__(self) -> int:
        return len(self.places)

    def by_cell(self, kernel: Floats) -> Floats:
        """A kernel's last axis, from nodes to cells."""
        nodes = kernel.reshape(*kernel.shape[:-1], len(self._u), len(self._v))
        cells: Floats = np.diff(np.diff(nodes, axis=-1), axis=-2)[..., self.kept] / (4 * pi)
        return cells

    def by_node(self, strengths: Floats) -> Floats:
        """The weights with which a kernel gives the field of cells of these strengths."""
        grid = np.zeros(self.kept.shape)
        grid[self.kept] = strengths
        weights: Floats = np.diff(np.diff(np.pad(grid, 1), axis=0), axis=1).ravel() / (4 * pi)
        return weights

    def charge_potential(self, points: Floats) -> Floats:
        x, y, z, r = self._from_nodes(points)
        return _flat(x * np.log(y + r) + y * np.log(x + r) - z * np.arctan(x * y / (z * r)))

    def charge_field(self, points: Floats) -> Floats:
        """Along u, v and the normal."""
        x, y, z, r = self._from_nodes(points)
        return _flat(np.stack([-np.log(y + r), -np.log(x + r), np.arctan(x / z * y / r)]))

    def current_potential(self, points: Floats) -> Floats:
        """The solid angle."""
        x, y, z, r = self._from_nodes(points)
        return _flat(np.arctan(x / z * y / r))

    def current_field(self, points: Floats) -> Floats:
        """Along u, v and the normal."""
        x, y, z, r = self._from_nodes(points)
        along_v, along_u = y / r / (x * x + z * z), x / r / (y * y + z * z)
        return _flat(np.stack([-z * along_v, -z * along_u, x * along_v + y * along_u]))

    def _from_nodes(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        u, v, w = ((points - self.centre) @ self.frame.T).T[:, :, None, None]
        x, y, z = u - self._u[:, None], v - self._v, np.where(np.abs(w) < _OFF_THE_PLANE, _OFF_THE_PLANE, w)
        return x, y, z, np.sqrt((x * x + z * z) + y * y)


def _flat(kernel: Floats) -> Floats:
    return kernel.reshape(*kernel.shape[:-2], -1)
