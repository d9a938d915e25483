"""Names for the numeric types used throughout, and small helpers. Values are SI."""

from collections.abc import Sequence
from math import nan
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Point = tuple[float, float, float]


def as_point(vector: Floats | Sequence[float]) -> Point:
    return (float(vector[0]), float(vector[1]), float(vector[2]))


def median(values: NDArray[np.floating[Any]]) -> float:
    """Equal to np.median, and several times faster on a trace."""
    ordered = np.sort(values, axis=None)
    if np.isnan(ordered[-1]):
        return nan
    return float((ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2)
