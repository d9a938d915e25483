"""The working of spatial averages (annex B): each point, the mean, and where the points lie."""

from collections.abc import Sequence

import numpy as np

from ..numerics.units import format_length
from ..sessions.results.evidence import SpatialAverage
from ..sessions.results.measurements import Measurement
from ..standard.findings import format_ratio
from .document import Row, in_pairs
from .draft import Blocks, Draft
from .field_map import axis_name
from .plotting import GREY, HALF, INK, RED, Plot
from .wording import exact_ratio, number, position, strong

_HEIGHT = 42.0


def averages(draft: Draft, parts: Sequence[Measurement]) -> Blocks:
    found = [(part, part.conclusion.average) for part in parts if part.conclusion and part.conclusion.average]
    if not found:
        return
    pictures = []
    for part, averaging in found:
        task, plot = part.task, (_line_plot if averaging.shape == "line" else _grid_plot)
        refused = "" if averaging.applied else " (not applied)"
        caption = f"{task.field}, {task.side}: the averaging {averaging.shape}{refused}."
        pictures.append(draft.figure(plot(part, averaging, draft.run.simulated), caption))
    yield from in_pairs(pictures)
    columns = [
        draft.side_column(3.4),
        ("Field", 1),
        ("Point", 1),
        ("At x, y, z (mm)", 4),
        ("Above the floor", 2.6),
        ("Level", 2.2),
        ("Ratio", 1.4),
    ]
    caption = "Spatial averaging (annex B). Each point has had a full reading."
    yield draft.table(caption, columns, [row for pair in found for row in _rows(*pair)], right=range(2, 7))


def _rows(part: Measurement, averaging: SpatialAverage) -> list[Row]:
    task, unit = part.task, part.task.field.unit
    rows: list[Row] = [
        [
            *((task.side, str(task.field)) if index == 1 else ("", "")),
            str(index),
            position(point.position),
            format_length(round(point.height, 3)),
            f"{number(point.level)} {unit}",
            format_ratio(point.level / task.limit),
        ]
        for index, point in enumerate(averaging.points, 1)
    ]
    mean, maximum = averaging.mean, averaging.maximum
    text = f"The mean is {number(mean)} {unit}, and half the maximum is {number(maximum / 2)} {unit}. "
    name, level = (
        ("Mean", mean) if averaging.applied else ("Not applied (see the findings). Maximum", part.level or 0.0)
    )
    division = f"{name} ÷ limit: {number(level)} {unit} ÷ {task.limit:g} {unit} = {exact_ratio(level / task.limit)}"
    return [*rows, ["", text], ["", strong(division)]]


def _line_plot(part: Measurement, averaging: SpatialAverage, simulated: bool) -> Plot:
    field = part.task.field
    plot = Plot.blank(f"Averaging line: {part.task.label}", simulated, HALF, _HEIGHT, legend_rows=1)
    heights, levels = np.transpose(sorted((1e3 * point.height, point.level) for point in averaging.points))
    plot.axes.plot(levels, heights, "o-", color=INK, label="Measured")
    plot.axes.axvline(averaging.mean, color=RED, ls="--", label="Mean")
    plot.axes.axvline(averaging.maximum / 2, color=GREY, ls=":", label="Half the maximum")
    plot.axes.set(xlim=(0, 1.1 * averaging.maximum or 1), ylim=(0, 1.05 * heights.max()))
    plot.axes.grid()
    plot.label(f"{field}, RMS ({field.unit})", "Above the floor (mm)")
    plot.legend(3)
    return plot


def _grid_plot(part: Measurement, averaging: SpatialAverage, simulated: bool) -> Plot:
    task, points = part.task, averaging.points
    title = f"Averaging grid ({task.field.unit}): {task.label}"
    plot = Plot.blank(title, simulated, HALF, _HEIGHT, legend_rows=1)
    places = 1e3 * np.array([(np.dot(point.position, task.surface.u), point.height) for point in points])
    plot.axes.fill(*places[:-1].T, color="#E3E9F0", label="Averaging area")
    plot.axes.plot(*places.T, "o", color=INK, label="Measured")
    for index, (place, point) in enumerate(zip(places, points, strict=True), 1):
        # The central point can lie close to an outer one, so its label goes underneath.
        offset = (0, 4 if index < len(points) else -9)
        plot.axes.annotate(f"{index}: {number(point.level, 3)}", place, offset, textcoords="offset points", ha="center")
    plot.axes.margins(0.22)
    plot.label(axis_name(np.array(task.surface.u)), "Above the floor (mm)")
    plot.legend(2)
    return plot
