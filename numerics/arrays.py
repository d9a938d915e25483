"""Names for the numeric types used throughout. Values are SI."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Point = tuple[float, float, float]


def as_point(vector: Floats) -> Point:
    return (float(vector[0]), float(vector[1]), float(vector[2]))
