"""Levels between scattered readings, for a picture."""

import numpy as np

from ..arrays import Floats


def spans_a_plane(places: Floats) -> bool:
    """`places` are in millimetres, (n, 2)."""
    return bool(len(places) > 3 and np.linalg.matrix_rank(places - places[0], tol=0.01) == 2)


def interpolated(places: Floats, values: Floats, faintest: float, count: int) -> tuple[Floats, Floats, Floats]:
    """u, v and the level on a square mesh. Smooth in decibels, as fields are, and never above the highest reading."""
    from scipy.interpolate import CloughTocher2DInterpolator

    floor = 1e-4 * max(values.max(), faintest)
    u, v = np.meshgrid(*np.linspace(places.min(axis=0) + 1e-6, places.max(axis=0) - 1e-6, count).T)
    smooth = np.exp(CloughTocher2DInterpolator(places, np.log(np.maximum(values, floor)))(u, v))
    return u, v, np.minimum(smooth, max(values.max(), floor))
