"""First guesses at the signs or phases that the instrument did not give.

Both work outward from the strongest place, since each reading is then well predicted by those before it.
`covariance` is that of the signed readings, noise included.
"""

import numpy as np
import scipy

from ..arrays import Floats
from .samples import FieldSamples

_BEAM = 24  # sets of signs that are followed at once
_HOPELESS = 25.0  # in log-likelihood
_WEAK_AXIS = 0.12  # of the level: such a sign matters little, and would crowd the beam
_LINEAR = 0.01  # the minor axis of a field that counts as linear, over its major


def _from_strongest(samples: FieldSamples) -> Floats:
    distances: Floats = np.linalg.norm(samples.places - samples.places[samples.levels.argmax()], axis=1)
    return distances


def likeliest_signs(samples: FieldSamples, covariance: Floats) -> Floats:
    """(3n, 1), by a beam search. The errors have heavy tails, so that one bad reading does not mislead it."""
    values, weak = samples.magnitudes.ravel(), samples.magnitudes < _WEAK_AXIS * samples.levels[:, None]
    order = np.lexsort((-values, np.repeat(_from_strongest(samples), 3), weak.ravel()))
    factor = scipy.linalg.cholesky(covariance[np.ix_(order, order)], lower=True, check_finite=False)
    errors, signs, costs = np.zeros((1, len(order))), np.zeros((1, len(order)), np.int8), np.zeros(1)
    for n, value in enumerate(values[order]):
        expected = errors[:, :n] @ factor[n, :n]
        tried = np.concatenate([value - expected, -value - expected]) / factor[n, n]
        totals = np.concatenate([costs, costs]) + 3.5 * np.log1p(tried**2 / 6)
        best = np.argsort(totals, kind="stable")[: _BEAM if n else 1]
        best = best[totals[best] < totals[best[0]] + _HOPELESS]
        errors, signs = errors[best % len(costs)], signs[best % len(costs)]
        errors[:, n], signs[:, n], costs = tried[best], np.where(best < len(costs), 1, -1), totals[best]
    found = np.empty((len(order), 1))
    found[order, 0] = signs[0]
    return found


def joined_phases(samples: FieldSamples, phases: Floats, covariance: Floats) -> Floats:
    """(3n, 2) cosines and sines, or (3n, 1) signs for a linear field. Each place's phases are turned as a whole."""
    order = (3 * np.argsort(_from_strongest(samples), kind="stable")[:, None] + np.arange(3)).ravel()
    factor = scipy.linalg.cholesky(covariance[np.ix_(order, order)], lower=True, check_finite=False)
    values = (samples.magnitudes * np.exp(1j * phases)).ravel()[order]
    errors = np.zeros(len(values), complex)
    for n in range(0, len(values), 3):
        here = slice(n, n + 3)
        pair = np.column_stack([values[here], factor[here, :n] @ errors[:n]])
        read, expected = scipy.linalg.solve_triangular(factor[here, here], pair, lower=True, check_finite=False).T
        turn = np.exp(1j * np.angle(np.vdot(read, expected)))
        values[here], errors[here] = values[here] * turn, read * turn - expected
    joined = np.empty_like(values)
    joined[order] = values * np.exp(-0.5j * np.angle(values @ values))
    if np.linalg.norm(joined.imag) < _LINEAR * np.linalg.norm(joined.real):
        return np.where(joined.real < 0, -1.0, 1.0)[:, None]
    return np.column_stack([np.cos(np.angle(joined)), np.sin(np.angle(joined))])
