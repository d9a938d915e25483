"""The regression table of ISED's notices 2024-DRS0004 and 2024-DRS0014: curves through the samples along the normal.

Each curve is an ordinary least-squares fit to the levels, with the distance d in millimetres.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np

from ..arrays import Floats
from .least_squares import Bounds, linearise, minimise

FEWEST_SAMPLES = 10
LEVEL_DIGITS = 6  # the samples are fitted as they are printed, since a high order magnifies any rounding
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
WIDEST_INTERVAL = 0.1  # of the estimate, for a curve that may be chosen
_CURVE_POINTS = 40


@dataclass(frozen=True)
class LineFit:
    """One row of the table. `low` and `high` bound `estimate` with 95 % confidence; `curve` is (metres, level)."""

    name: str
    function: str
    multiple_r: float
    r_squared: float
    adjusted_r_squared: float
    standard_error: float
    samples: int
    estimate: float
    low: float
    high: float
    explains: bool
    curve: tuple[tuple[float, float], ...]

    @property
    def holds(self) -> bool:
        """A high order fits best, and can run wild beyond the samples."""
        return self.high - self.estimate <= WIDEST_INTERVAL * self.estimate


@dataclass(frozen=True)
class _Decay:
    """A × shape(d, *p), with the range of each p."""

    name: str
    text: str
    shape: Callable[..., Floats]
    ranges: tuple[tuple[float, float], ...]


_DECAYS = (
    _Decay("Exponential", "{0:.6g}·exp(−d/{1:.6g})", lambda d, length: np.exp(-d / length), ((2, 5000),)),
    _Decay("Point dipole", "{0:.6g}/(d + {1:.6g})³", lambda d, depth: (d + depth) ** -3.0, ((1, 5000),)),
    _Decay("Power law", "{0:.6g}/(d + {1:.6g})^{2:.6g}", lambda d, depth, n: (d + depth) ** -n, ((1, 1000), (0.5, 5))),
    _Decay(
        "Loop on its axis",
        "{0:.6g}/((d + {1:.6g})² + {2:.6g}²)^1.5",
        lambda d, depth, radius: ((d + depth) ** 2 + radius**2) ** -1.5,
        ((1, 1000), (1, 1000)),
    ),
)


@dataclass(frozen=True, eq=False)
class _Line:
    distances: Floats
    levels: Floats
    wanted: Floats  # the curve's distances, the separation first
    scatter: float

    def row(self, name: str, function: str, values: Floats, slopes: Floats) -> LineFit:
        """`values` and `slopes` (parameter, distance) are at the samples and then along the curve."""
        from scipy.special import stdtrit

        count = len(self.levels)
        freedom = count - len(slopes)
        squares = float(np.sum((values[:count] - self.levels) ** 2))
        r_squared = 1 - squares / max(float(np.var(self.levels)) * count, 1e-300)
        error, estimate = sqrt(squares / freedom), float(values[count])
        slopes = slopes / (np.linalg.norm(slopes[:, :count], axis=1, keepdims=True) + 1e-300)
        leverage = np.linalg.norm(np.linalg.pinv(slopes[:, :count]) @ slopes[:, count])
        margin = float(stdtrit(freedom, 0.975) * error * leverage)
        return LineFit(
            name,
            function,
            multiple_r=sqrt(max(r_squared, 0)),
            r_squared=r_squared,
            adjusted_r_squared=1 - (1 - r_squared) * (count - 1) / freedom,
            standard_error=error,
            samples=count,
            estimate=estimate,
            low=estimate - margin,
            high=estimate + margin,
            explains=error <= 2 * self.scatter,
            curve=tuple(zip((self.wanted / 1e3).tolist(), values[count:].tolist(), strict=True)),
        )

    def polynomial(self, order: int) -> LineFit:
        fitted = np.polynomial.Polynomial.fit(self.distances, self.levels, order)
        powers = ["", "·d", *(f"·d{str(power).translate(_SUPERSCRIPTS)}" for power in range(2, order + 1))]
        digits = 6 + order  # the terms nearly cancel
        coefficients = np.asarray(fitted.convert().coef, float)
        terms = (f"{'−' if c < 0 else '+'} {abs(c):.{digits}g}{p}" for c, p in zip(coefficients, powers, strict=False))
        d = np.append(self.distances, self.wanted)
        slopes = np.polynomial.legendre.legvander(np.polynomial.polynomial.polyval(d, fitted.mapparms()), order).T
        return self.row(f"Polynomial of order {order}", " ".join(terms).removeprefix("+ "), fitted(d), slopes)

    def decay(self, model: _Decay) -> LineFit:
        count, d = len(self.levels), np.append(self.distances, self.wanted)

        def shapes(logs: Floats) -> Floats:
            return model.shape(d, *np.exp(logs.T[..., None]))

        def amplitudes(curves: Floats) -> Floats:
            sampled = curves[:, :count]
            best: Floats = sampled @ self.levels / ((sampled**2).sum(axis=1) + 1e-300)
            return best

        def residuals(logs: Floats) -> Floats:
            curves = shapes(logs)
            return (amplitudes(curves)[:, None] * curves[:, :count] - self.levels) / self.scatter

        low, high = np.log(model.ranges).T
        bounds = Bounds(low, high, np.full(len(low), 1e-6))
        grid = np.stack(np.meshgrid(*np.linspace(low, high, 20).T), axis=-1).reshape(-1, len(low))
        logs = minimise(residuals, grid[np.argmin((residuals(grid) ** 2).sum(axis=1))], bounds, 200, enough=1e-7)
        shape, slopes = linearise(shapes, logs, bounds)
        amplitude = amplitudes(shape[None])[0]
        function = model.text.format(amplitude, *np.exp(logs))
        return self.row(model.name, function, amplitude * shape, np.vstack([shape, slopes]))


def chosen_curve(table: Sequence[LineFit]) -> LineFit:
    """The highest adjusted R², which is the lowest standard error, among those that hold beyond the samples, if any."""
    return min([fit for fit in table if fit.holds] or table, key=lambda fit: fit.standard_error)


def decay_forms() -> Iterator[str]:
    """Each decay law, with the ranges within which its parameters were sought."""
    for model in _DECAYS:
        ranges = (f"{name} from {low:g} to {high:g}" for name, (low, high) in zip("bc", model.ranges, strict=False))
        yield f"{model.name}: {model.text.replace(':.6g', '').format(*'abc')}, with {' and '.join(ranges)}."


def line_table(distances: Floats, levels: Floats, separation: float, scatter: float) -> tuple[LineFit, ...]:
    """Polynomials, up to the first whose adjusted R² is no better or the last that leaves a residual, then decay laws.

    A curve explains the readings when its standard error is within twice their `scatter`, in V/m or A/m.
    """
    levels = np.array([float(f"{level:.{LEVEL_DIGITS}g}") for level in levels])
    line = _Line(distances * 1e3, levels, np.linspace(separation, distances.max(), _CURVE_POINTS) * 1e3, scatter)
    table = [line.polynomial(1)]
    for order in range(2, len(np.unique(distances)) - 1):
        table.append(line.polynomial(order))
        if table[-1].adjusted_r_squared <= table[-2].adjusted_r_squared:
            break
    return (*table, *(line.decay(model) for model in _DECAYS))
