"""Field maps: the levels between the measured points, the EUT's outline and the maximum."""

from collections.abc import Sequence
from math import atan2, degrees

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ..numerics.arrays import Floats, Point
from ..numerics.fields.mesh import interpolated, spans_a_plane
from ..sessions.results.evidence import Purpose
from ..sessions.results.measurements import Measurement
from ..sessions.results.records import Eut, Task, client_box
from ..standard.geometry import Box
from ..standard.limits import AXES, SENSITIVITY, Field
from .plotting import HALF, INK, LEFT, Plot

_COLOUR_MAP = "YlOrRd"  # its lightness falls steadily, so it reads the same in grey
_MESH = 70
_BESIDE = 14.0  # mm, for the colour bar
_ON_THE_SURFACE = 1e-5


def scan_levels(part: Measurement) -> dict[Point, float]:
    """The highest level at each point of the surface, with no threshold. A reading with no number is left out."""
    surface, levels = part.task.surface, dict[Point, float]()
    for step in part.steps:
        if step.purpose in (Purpose.SEARCH, Purpose.FINAL) and (step.search_level > 0 or not step.flagged):
            levels[step.position] = max(step.search_level, levels.get(step.position, 0.0))
    distances = np.subtract(np.reshape(list(levels), (-1, 3)), surface.origin) @ surface.normal
    on_surface = np.abs(distances - surface.distance) < _ON_THE_SURFACE
    return {point: level for (point, level), kept in zip(levels.items(), on_surface, strict=True) if kept}


def is_radial(task: Task) -> bool:
    """An upright line beside the EUT (D.2.1)."""
    return task.surface.half_u == 0


def axis_name(direction: Floats) -> str:
    axis = int(np.abs(direction).argmax())
    return f"{'−' * bool(direction[axis] < 0)}{AXES[axis]} (mm)"


def plane_name(task: Task) -> str:
    return "".join(AXES[int(np.abs(direction).argmax())] for direction in (task.surface.u, task.surface.v))


def estimated_levels(part: Measurement) -> dict[Point, float]:
    """Over the surface at the separation distance. A droop that the estimate lacks is added back."""
    estimate = part.conclusion.estimate if part.conclusion else None
    if not (estimate and (surface := estimate.bare if part.bare else estimate.surface)):
        return {}
    gain = 10 ** (part.late_droop_db / 20)
    return {part.task.surface.point(u, v): gain * level for u, v, level in surface.field_map}


def field_map(part: Measurement, eut: Eut, simulated: bool) -> Plot:
    return _map(part, eut, simulated, scan_levels(part), measured=True)


def surface_map(part: Measurement, eut: Eut, simulated: bool) -> Plot:
    return _map(part, eut, simulated, estimated_levels(part), measured=False)


def _map(part: Measurement, eut: Eut, simulated: bool, levels: dict[Point, float], measured: bool) -> Plot:
    task = part.task
    directions = np.array([task.surface.u, task.surface.v])
    places, values = 1e3 * np.array(list(levels)) @ directions.T, np.array(list(levels.values()))
    corners = np.vstack([1e3 * np.array(task.surface.corners()) @ directions.T, places])
    pad = 0.02 * np.ptp(corners, axis=0).max()
    low, high = corners.min(axis=0) - pad, corners.max(axis=0) + pad
    across, up = high - low
    height = float(np.clip((HALF - LEFT - _BESIDE) * up / across, 17, 0.5 * HALF))
    plot = Plot.blank(
        f"{'Field map' if measured else 'Estimated surface'}: {task.label}", simulated, HALF, height, right=_BESIDE
    )
    axes = plot.axes
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    if 1 / 6 < across / up < 8:  # a long strip would be too thin to read
        axes.set_aspect("equal")
    _colour(plot, task.field, places, values, filled=spans_a_plane(places), measured=measured)
    for box, dashes in zip(_bodies(eut, task), ((4, 2), (1, 1.5)), strict=False):
        ends = 1e3 * np.array([box.low, box.high]) @ directions.T
        (left, bottom), (wide, tall) = ends.min(axis=0), np.ptp(ends, axis=0)
        # A bare top's map would otherwise run on under the client.
        covers = part.bare and box.low[2] > 0
        axes.add_patch(
            Rectangle((left, bottom), wide, tall, fill=covers, fc="white", ec=INK, lw=0.9, ls=(0, dashes), zorder=1.5)
        )
    if part.position and part.conclusion and part.conclusion.method == "estimate":
        axes.plot(*(1e3 * directions @ part.position), "*", color="white", mec="black", mew=0.5, ms=7)
    for axis, millimetres in zip(
        (axes.xaxis, axes.yaxis), np.multiply(axes.get_position().size, plot.size), strict=True
    ):
        axis.set_major_locator(
            MaxNLocator(int(np.clip(millimetres / 8, 2, 5)), steps=[1, 2, 2.5, 5, 10], min_n_ticks=1)
        )
    plot.label(axis_name(directions[0]), axis_name(directions[1]))
    return plot


def radial_map(parts: Sequence[Measurement], simulated: bool) -> Plot:
    """All the radials of one field, unrolled."""
    task = parts[0].task
    readings = np.array(
        [
            (degrees(atan2(part.task.surface.normal[1], part.task.surface.normal[0])) % 360, 1e3 * point[2], level)
            for part in parts
            for point, level in scan_levels(part).items()
        ]
    )
    plot = Plot.blank(f"Field map: {task.condition}, radials, {task.field}", simulated, HALF, 48, right=_BESIDE)
    plot.axes.set_xticks(range(0, 360, 45))
    _colour(plot, task.field, readings[:, :2], readings[:, 2], filled=False)
    plot.label("Radial, anticlockwise from +x (°)", "z (mm)")
    return plot


def _bodies(eut: Eut, task: Task) -> list[Box]:
    """The EUT, and any client that lies on it."""
    client = None if eut.vehicle else client_box(eut, task.setup.client)
    return [Box.standing(eut.size), *filter(None, [client])]


def _colour(plot: Plot, field: Field, places: Floats, values: Floats, filled: bool, measured: bool = True) -> None:
    """The levels and the colour bar. Where they were measured, also their points and their maximum."""
    axes, (u, v) = plot.axes, places.T
    # The scale reaches the sensitivity level at least, so that noise does not look like a hot spot.
    bands = MaxNLocator(12).tick_values(0, max(values.max(), SENSITIVITY))
    scale = Normalize(0, bands[-1])
    coloured: ScalarMappable
    if filled:
        mesh = interpolated(places, values, SENSITIVITY, _MESH)
        coloured = axes.contourf(*mesh, levels=bands, cmap=_COLOUR_MAP, norm=scale)
        if measured:
            axes.plot(u, v, "o", color="black", mec="white", mew=0.15, ms=1.9 if len(places) < 400 else 1.0)
    else:
        order = values.argsort()
        coloured = axes.scatter(u[order], v[order], 16, values[order], ec="black", lw=0.3, cmap=_COLOUR_MAP, norm=scale)
    if measured:
        axes.plot(*places[values.argmax()], "+", color="white", ms=7, mew=1.8)
        axes.plot(*places[values.argmax()], "+", color="black", ms=6, mew=0.7)
    frame, (width, height) = axes.get_position(), plot.size
    bar = plot.figure.add_axes((frame.x1 + 1.5 / width, frame.y0, 2 / width, frame.height))
    label, ticks = (f"{field}, RMS ({field.unit})", 6) if frame.height * height > 24 else (field.unit, 3)
    plot.figure.colorbar(coloured, bar, ticks=MaxNLocator(ticks, steps=[1, 2, 5, 10]), label=label)
