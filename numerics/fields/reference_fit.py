"""The gains and the displacement that turn a known field into what a probe read of it.

A gain is the same at every point. A displacement is not, since the field falls faster near its source than far away.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ..arrays import Floats

# From a displacement in metres, and how far the probe averages over its antenna (0 to 1), to (n, axes) magnitudes.
Prediction = Callable[[Floats, float], Floats]

_DB = 20 / np.log(10)
_SCATTER = 0.012  # of a reading, in nepers
_TILT = 0.035  # radians between the probe's axes and the source's
_FAIR_SHARE = 0.3  # of the magnitude: a smaller component says more of the tilt than of its gain
# What is assumed before any reading: the common gain, an axis's departure from it, a displacement, the averaging.
_COMMON, _DEPARTURE, _SHIFT, _AVERAGING = 10.0, 0.5, 0.02, 0.5


@dataclass(frozen=True)
class ReferenceFit:
    """Levels are in dB and lengths in metres. Each `doubt` is a standard deviation."""

    gains: Floats
    gain_doubts: Floats
    shift: Floats
    shift_doubts: Floats
    deviations: Floats  # of each point's magnitude, with the displacement allowed for
    unexplained: Floats  # the same, with the gains allowed for too


def shares(levels: Floats) -> Floats:
    """Each component over its point's magnitude."""
    ratios: Floats = levels / np.maximum(np.linalg.norm(levels, axis=1, keepdims=True), 1e-30)
    return ratios


def true_order(measured: Floats, expected: Floats) -> tuple[int, ...]:
    """For each channel, the axis that it carries. They are in order unless another order fits far better."""

    def misfit(order: tuple[int, ...]) -> float:
        return float(np.abs(shares(measured) - shares(expected)[:, order]).max())

    straight = tuple(range(measured.shape[1]))
    best = min(permutations(straight), key=misfit)
    return best if misfit(straight) > max(0.15, 2 * misfit(best)) else straight


def fit_reference(
    measured: Floats, noise: Floats, predict: Prediction, *, aligned: bool, movable: bool = True
) -> ReferenceFit:
    """Unless the probe is `aligned` with the prediction's axes, only magnitudes are compared."""
    from scipy.optimize import least_squares

    axes = measured.shape[1]
    magnitudes = np.maximum(np.linalg.norm(measured, axis=1), 1e-30)
    scatter = np.hypot(_SCATTER, noise / magnitudes / 3)
    share = shares(predict(np.zeros(3), 0.5)) if aligned else np.zeros_like(measured)
    compared = share > _FAIR_SHARE
    tilted = np.hypot(_SCATTER, _TILT * np.sqrt(1 - share[compared] ** 2 + 1e-12) / share[compared])
    priors = np.array([_COMMON, *[_DEPARTURE] * axes, *[_SHIFT * movable] * 3, _AVERAGING])

    def parts(scaled: Floats) -> tuple[Floats, Floats, Floats]:
        """The gains, the readings without them, and the field where the probe was."""
        values = scaled * priors
        gains = values[0] + values[1 : 1 + axes]
        return gains, measured / np.exp(gains), np.maximum(predict(values[-4:-1], 0.5 + values[-1]), 1e-30)

    def logs(levels: Floats, field: Floats) -> Floats:
        ratios: Floats = np.log(np.maximum(np.linalg.norm(levels, axis=1), 1e-30) / np.linalg.norm(field, axis=1))
        return ratios

    def residuals(scaled: Floats) -> Floats:
        _, levels, field = parts(scaled)
        turned = np.log(np.maximum(shares(levels), 1e-3) / shares(field))[compared] / tilted if aligned else ()
        return np.concatenate([logs(levels, field) / scatter, turned, scaled])

    solution = least_squares(residuals, np.zeros(len(priors)), method="lm", max_nfev=400)
    misfit = max(float(np.mean(solution.fun[: len(measured)] ** 2)), 1.0)
    covariance = misfit * np.linalg.inv(solution.jac.T @ solution.jac) * np.outer(priors, priors)
    summed = np.eye(len(priors))[1 : 1 + axes] + np.eye(len(priors))[0]
    gains, levels, field = parts(solution.x)
    return ReferenceFit(
        _DB * gains,
        _DB * np.sqrt(np.diag(summed @ covariance @ summed.T)),
        (solution.x * priors)[-4:-1],
        np.sqrt(np.diag(covariance))[-4:-1],
        _DB * logs(measured, field),
        _DB * logs(levels, field),
    )
