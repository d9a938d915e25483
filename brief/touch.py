"""The working of estimates at the separation distance (5.3.1), with the table of curve fits that ISED asks for."""

from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.fields.line_fit import LineFit
from ..numerics.units import format_length
from ..sessions.results.evidence import Purpose
from ..sessions.results.measurements import Measurement
from ..standard.touch_result import TouchEstimate
from .document import Row, in_pairs
from .draft import Blocks, Draft
from .signal_plots import curve_fit_plot
from .wording import NONE, listed, number, ratio, sentence

_WORTH_A_PLOT = 10 ** (-10 / 20)  # of the limit
_READINGS = {"phases": "each axis's level and phase", "axes": "each axis's level", "totals": "the total levels"}


def estimate_of(part: Measurement) -> TouchEstimate | None:
    return part.conclusion.estimate if part.conclusion else None


def touch_estimates(draft: Draft, parts: Sequence[Measurement]) -> Blocks:
    estimates = [(part, estimate) for part in parts if (estimate := estimate_of(part))]
    if not estimates:
        return
    separation = listed((format_length(part.task.separation) for part, _ in estimates), " or ")
    columns = [
        draft.side_column(3.4),
        ("Field", 1),
        ("Basis of the estimate", 7.4),
        ("Estimate", 2.1),
        ("Bounds", 2.6),
        ("Limit", 1.1),
        ("Ratio", 1.2),
    ]
    caption = f"Estimates at {separation}, each the whole surface's maximum."
    yield draft.table(caption, columns, [_estimate_row(*pair) for pair in estimates], right=range(3, 7))
    fitted = [(part, estimate) for part, estimate in estimates if estimate.table and part.level and not part.bare]
    highest = {part.task.field: part for part, _ in sorted(fitted, key=lambda pair: pair[0].level or 0.0)}
    pictures = []
    for part, estimate in fitted:
        task, level = part.task, part.level or 0.0
        if part is highest[task.field] or level > _WORTH_A_PLOT * task.limit:
            title, simulated = f"Curve fits: {task.label}", draft.run.simulated
            line = _line(part, estimate)
            plot = curve_fit_plot(
                title, simulated, task.field, line, estimate.table, level, task.separation, task.limit
            )
            pictures.append(draft.figure(plot, f"{task.field}, {task.side}: the closest curves."))
    yield from in_pairs(pictures)
    for part, estimate in fitted:
        yield from _curve_table(draft, part, estimate)


def _basis(part: Measurement, estimate: TouchEstimate) -> str:
    if not (settings := estimate.settings):
        return f"A fitted coil, from an earlier release. {estimate.description}".strip()
    if estimate.method == "noise":
        return "No field stands clear of the noise."
    if estimate.method == "line":
        curve = f"The curve “{estimate.description}” through {len(estimate.line)} distances" * bool(estimate.table)
        return (
            f"{curve or 'The highest reading'}, on one line from {format_length(part.task.surface.distance)}. Allowed "
            f"for: sources {format_length(settings.depth)} deep, "
            f"and ±{format_length(settings.distance_error)} in distance."
        )
    added = f", {estimate.added_points} of them added to narrow the bounds" * bool(estimate.added_points)
    scatter = max(emission.scatter_db for emission in estimate.emissions)
    shape = "elliptical" if any(emission.elliptical for emission in estimate.emissions) else "linear"
    return (
        f"From {_READINGS[settings.readings]} at {len(part.points)} points{added}, "
        f"{format_length(part.task.surface.distance)} or more away. The field is {shape}, and the scatter "
        f"{scatter:.2f} dB. Allowed for: sources {format_length(settings.depth)} deep, "
        f"±{format_length(settings.distance_error)} in distance and ±{settings.gain_error_db:g} dB in gain."
    )


def _estimate_row(part: Measurement, estimate: TouchEstimate) -> Row:
    task, level = part.task, part.level
    if level is None:
        return [task.side, str(task.field), "No estimate could be made.", NONE, NONE, f"{task.limit:g}", ratio(None)]
    bounds = f"{number(level - part.margins.below)} to {number(level + part.margins.above)}"
    return [
        task.side,
        str(task.field),
        _basis(part, estimate),
        f"{number(level)} {task.field.unit}",
        bounds if estimate.surface else NONE,
        f"{task.limit:g}",
        ratio(level / task.limit),
    ]


def _line(part: Measurement, estimate: TouchEstimate) -> Floats:
    """Distance and level of the samples along the normal, as they were fitted."""
    steps = [step for step in part.steps if step.purpose is Purpose.LINE]
    read = [(part.task.surface.local(step.position)[2], estimate.scale * step.search_level) for step in steps]
    return np.array(estimate.line or read)


def _curve_table(draft: Draft, part: Measurement, estimate: TouchEstimate) -> Blocks:
    task, unit = part.task, part.task.field.unit
    at = format_length(task.separation)
    columns = [
        ("Model, with d in mm", 7.2),
        ("Multiple R", 1.5),
        ("R²", 1.5),
        ("Adjusted R²", 1.6),
        ("Standard error", 1.6),
        ("n", 0.6),
        (f"At {at}", 1.5),
        ("95 % interval", 1.7),
        ("Fits", 0.85),
    ]
    samples = listed((f"{1e3 * distance:.1f}: {number(level)}" for distance, level in _line(part, estimate)), ";  ")
    rows = [*map(_curve_row, estimate.table), [sentence(f"samples (d in mm: {unit}): {samples}")]]
    caption = f"Curves along the normal: {task.field}, {task.side}, in {unit}. "
    caption += "A curve fits if its error is within twice the readings' scatter."
    yield draft.table(caption, columns, rows, right=range(1, 9))


def _curve_row(fit: LineFit) -> Row:
    return [
        f"{fit.name}: {fit.function}",
        *(f"{value:.5f}" for value in (fit.multiple_r, fit.r_squared, fit.adjusted_r_squared)),
        number(fit.standard_error, 2),
        str(fit.samples),
        number(fit.estimate),
        f"±{number(fit.high - fit.estimate, 2)}",
        "yes" if fit.explains else "no",
    ]
