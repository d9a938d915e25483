"""A reviewer's own arithmetic, on what a brief prints. It imports nothing of the product."""

import re

import numpy as np
from scipy.optimize import least_squares

_DIGITS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")


def evaluated(function, d, **parameters):
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: f"**{power[0].translate(_DIGITS)}", function)
    return eval(text.translate(str.maketrans({"·": "*", "−": "-", "^": "**"})), {"exp": np.exp, "d": d, **parameters})


def polynomial(distances, levels, order):
    """The fitted function, and its count of parameters."""
    return np.polynomial.Chebyshev.fit(distances, levels, order), order + 1


def decay(distances, levels, form, ranges):
    """The same for a·shape(d, b, c), from a few starts within the `ranges` of b and c."""

    def curve(logs):
        def shape(d):
            return evaluated(form, d, a=1.0, **dict(zip("bc", np.exp(logs), strict=False)))

        amplitude = shape(distances) @ levels / (shape(distances) @ shape(distances))
        return lambda d: amplitude * shape(d)

    low, high = np.log(ranges).T
    tight = {"xtol": 1e-12, "ftol": 1e-12, "gtol": 1e-12, "bounds": (low, high)}
    starts = (low + share * (high - low) for share in (0.25, 0.5))
    fits = (least_squares(lambda p: (curve(p)(distances) - levels) / levels.max(), at, **tight) for at in starts)
    return curve(min(fits, key=lambda fit: fit.cost).x), len(ranges) + 1
