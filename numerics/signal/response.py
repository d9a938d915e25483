"""The phase that goes with a probe's factor. A certificate gives only the level."""

from functools import lru_cache
from math import log

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats

_STEP = 0.02  # in the logarithm of the frequency
_REACH = 12.0  # likewise: a slope this far away no longer moves the phase


def minimum_phase(frequencies: tuple[float, ...], levels: tuple[float, ...], at: ArrayLike) -> Floats:
    """Bode's relation between level and phase, in radians. It holds for a loop, a dipole and their filters."""
    logs, phases = _phases(frequencies, levels)
    return np.asarray(np.interp(np.log(np.maximum(at, np.finfo(float).tiny)), logs, phases))


@lru_cache(maxsize=16)
def _phases(frequencies: tuple[float, ...], levels: tuple[float, ...]) -> tuple[Floats, Floats]:
    """Beyond the table, each end keeps the slope of its last octave, unless the low end is near a loop's corner."""
    x, y = np.log(frequencies), np.log(levels)
    octave = min(log(2), x[-1] - x[0])
    below, above = (np.interp(x[0] + octave, x, y) - y[0]) / octave, (y[-1] - np.interp(x[-1] - octave, x, y)) / octave
    edges = np.arange(x[0] - 2 * _REACH, x[-1] + 2 * _REACH, _STEP)
    curve = np.interp(edges, x, y) + below * np.minimum(edges - x[0], 0) + above * np.maximum(edges - x[-1], 0)
    if -1 < below < 0:
        corner = x[0] + octave / 2 + log(-below / (1 + below)) / 2
        of_a_loop = np.logaddexp(0, 2 * (corner - np.append(edges, x[0]))) / 2
        curve = np.where(edges < x[0], y[0] + of_a_loop[:-1] - of_a_loop[-1], curve)
    count = round(_REACH / _STEP)
    weights = -np.log(np.tanh(np.abs(np.arange(-count, count) + 0.5) * _STEP / 2))
    phases = np.convolve(np.diff(curve) / _STEP, weights / weights.sum(), "valid") * np.pi / 2
    return edges[count : count + len(phases)], phases
