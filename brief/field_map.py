"""A side's field map: the levels between the measured points, the EUT's outline and the maximum."""

from itertools import product

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ..sessions.evidence import Purpose
from ..sessions.measurements import Measurement
from ..standard.arrays import Floats, Point
from ..standard.limits import AXES, SENSITIVITY
from .plotting import HALF, INK, RED, Plot

_COLOUR_MAP = "YlOrRd"  # its lightness falls steadily, so it reads the same in grey
_MESH = 70
_BESIDE = 14.0  # mm, for the colour bar


def scan_levels(part: Measurement) -> dict[Point, float]:
    """The highest level at each point of the surface, with no threshold. A spoilt reading is left out."""
    levels: dict[Point, float] = {}
    for step in part.steps:
        if step.purpose in (Purpose.SEARCH, Purpose.FINAL) and (step.search_level > 0 or not step.flagged):
            levels[step.position] = max(step.search_level, levels.get(step.position, 0.0))
    return levels


def field_map(part: Measurement, eut_size: Point, simulated: bool, width: float = HALF) -> Plot:
    task, levels = part.task, scan_levels(part)
    title, surface = f"Field map: {task.label}", task.surface
    directions = np.array([surface.u, surface.v])
    places, values = 1e3 * np.array(list(levels)) @ directions.T, np.array(list(levels.values()))
    label = f"{task.field}, RMS ({task.field.unit})"
    if min(surface.half_u, surface.half_v) == 0:
        along = int(surface.half_v > surface.half_u)
        return _profile(
            Plot.blank(title, simulated, width, 30), places[:, along], values, _name(directions[along]), label
        )
    corners = np.vstack([1e3 * np.array(surface.corners()) @ directions.T, places])
    pad = 0.02 * np.ptp(corners, axis=0).max()
    low, high = corners.min(axis=0) - pad, corners.max(axis=0) + pad
    height = float(np.clip((width - 12 - _BESIDE) * (high - low)[1] / (high - low)[0], 17, 0.7 * width))
    plot = Plot.blank(title, simulated, width, height, right=_BESIDE)
    axes, frame = plot.axes, plot.axes.get_position()
    # The scale reaches the sensitivity level at least, so that noise does not look like a hot spot.
    bands = MaxNLocator(12).tick_values(0, max(values.max(), SENSITIVITY))
    scale = Normalize(0, bands[-1])
    coloured: ScalarMappable
    if len(places) > 3 and np.linalg.matrix_rank(places - places[0], tol=0.01) == 2:
        coloured = axes.contourf(*_interpolated(places, values), levels=bands, cmap=_COLOUR_MAP, norm=scale)
        axes.plot(*places.T, "o", color="black", mec="white", mew=0.15, ms=1.9 if len(places) < 400 else 1.0)
    else:
        coloured = axes.scatter(
            places[:, 0], places[:, 1], 16, values, ec="black", lw=0.3, cmap=_COLOUR_MAP, norm=scale
        )
    axes.add_patch(_outline(eut_size, directions))
    axes.plot(*places[values.argmax()], "+", color="white", ms=7, mew=1.8)
    axes.plot(*places[values.argmax()], "+", color="black", ms=6, mew=0.7)
    if part.position and part.conclusion and part.conclusion.method == "estimate":
        axes.plot(*(1e3 * directions @ part.position), "*", color="white", mec="black", mew=0.5, ms=7)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.locator_params(nbins=5)
    plot.label(_name(directions[0]), _name(directions[1]))
    left = axes.get_position().x1 + 1.5 / width
    bar = plot.figure.add_axes((left, frame.y0, 2 / width, frame.height))
    plot.figure.colorbar(coloured, bar, ticks=MaxNLocator(4), label=label if height > 24 else task.field.unit)
    return plot


def _name(direction: Floats) -> str:
    axis = int(np.abs(direction).argmax())
    if abs(direction[axis]) < 0.999:
        return f"Along ({', '.join(f'{value:z.2f}' for value in direction)}) (mm)"
    return f"{'−' * bool(direction[axis] < 0)}{AXES[axis]} (mm)"


def _outline(size: Point, directions: Floats) -> Rectangle:
    corners = 1e3 * np.array(list(product((-0.5, 0.5), (-0.5, 0.5), (0, 1)))) * size @ directions.T
    width, height = np.ptp(corners, axis=0)
    return Rectangle(tuple(corners.min(axis=0)), width, height, fill=False, ec=INK, lw=0.9, ls=(0, (4, 2)))


def _interpolated(places: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """Smooth in decibels, as fields are, and never above the highest reading."""
    from scipy.interpolate import CloughTocher2DInterpolator

    floor = 1e-4 * max(values.max(), SENSITIVITY)
    u, v = np.meshgrid(*np.linspace(places.min(axis=0) + 1e-6, places.max(axis=0) - 1e-6, _MESH).T)
    smooth = np.exp(CloughTocher2DInterpolator(places, np.log(np.maximum(values, floor)))(u, v))
    return u, v, np.minimum(smooth, max(values.max(), floor))


def _profile(plot: Plot, places: Floats, values: Floats, along: str, label: str) -> Plot:
    order = np.argsort(places)
    plot.axes.plot(places[order], values[order], "o-", color=INK, ms=2.5)
    plot.axes.plot(places[values.argmax()], values.max(), "+", color=RED, ms=8, mew=1.2)
    plot.axes.set(ylim=(0, 1.15 * max(values.max(), SENSITIVITY)))
    plot.axes.grid()
    plot.label(along, label)
    return plot
