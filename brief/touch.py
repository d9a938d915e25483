"""The working of estimates at the separation distance (5.3.1), with the table of curve fits that ISED asks for."""

from collections.abc import Sequence

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.fields.line_fit import LineFit
from ..numerics.units import format_length
from ..sessions.results.evidence import Purpose
from ..sessions.results.measurements import Measurement
from ..standard.touch import LINE_MARGIN
from ..standard.touch_result import Method, TouchEstimate
from .document import Row, in_pairs
from .draft import Blocks, Draft
from .signal_plots import curve_fit_plot
from .wording import NONE, listed, number, ratio, sentence


def estimate_of(part: Measurement) -> TouchEstimate | None:
    stored = part.conclusion.details.get("estimate") if part.conclusion else None
    return TouchEstimate.from_json(stored) if stored else None


def touch_estimates(draft: Draft, parts: Sequence[Measurement]) -> Blocks:
    estimates = [(part, estimate) for part in parts if (estimate := estimate_of(part))]
    if not estimates:
        return
    separation = listed((format_length(part.task.separation) for part, _ in estimates), " or ")
    columns = [
        draft.side_column(3.4),
        ("Field", 1),
        ("Basis of the estimate", 8.6),
        ("Best fit", 1.4),
        ("Estimate", 2.1),
        ("Limit", 1.1),
        ("Ratio", 1.2),
    ]
    caption = f"Estimates at {separation}, each the whole surface's maximum. Positions are from the face's centre."
    yield draft.table(caption, columns, [_estimate_row(*pair) for pair in estimates], right=range(3, 7))
    fitted = [(part, estimate) for part, estimate in estimates if estimate.table and np.isfinite(estimate.level)]
    highest = {part.task.field: estimate for part, estimate in sorted(fitted, key=lambda pair: pair[1].level)}
    shown = [
        (part, estimate)
        for part, estimate in fitted
        if estimate is highest[part.task.field]
        or estimate.level > LINE_MARGIN * part.task.limit
        or estimate.method is Method.LINE_FIT
    ]
    pictures = []
    for part, estimate in shown:
        task = part.task
        plot = curve_fit_plot(
            f"Curve fits: {task.label}",
            draft.run.simulated,
            task.field,
            _line(part),
            estimate,
            task.separation,
            task.limit,
        )
        pictures.append(draft.figure(plot, f"{task.field}, {task.side}: the closest curves."))
    yield from in_pairs(pictures)
    for part, estimate in fitted:
        yield from _curve_table(draft, part, estimate)


def _estimate_row(part: Measurement, estimate: TouchEstimate) -> Row:
    task, model = part.task, estimate.model
    basis = {
        Method.NOISE_BOUND: "No field stands clear of the noise, so this is an upper bound.",
        Method.NONE: "No estimate could be made.",
        Method.LINE_FIT: "The highest curve along the normal: no source model explains the readings.",
        Method.CLOSEST_MODEL: "The closest source model, which does not explain the readings.",
    }.get(estimate.method, "")
    best = NONE
    if model and estimate.method in (Method.SOURCE_MODEL, Method.CLOSEST_MODEL):
        basis = f"{basis} {model.description} Residual {model.residual_db:.2f} dB, scatter {model.scatter_db:.2f} dB."
        best = number(model.best_level)
    known = bool(np.isfinite(estimate.level))
    level = f"{number(estimate.level)} {task.field.unit}" if known else NONE
    return [
        task.side,
        str(task.field),
        basis.strip(),
        best,
        level,
        f"{task.limit:g}",
        ratio(estimate.level / task.limit if known else None),
    ]


def _line(part: Measurement) -> Floats:
    """Distance and level of the samples along the normal, as they were fitted."""
    scale = part.conclusion.details["scale"] if part.conclusion else 1.0
    steps = [step for step in part.steps if step.purpose is Purpose.LINE]
    return np.array([(part.task.surface.local(step.position)[2], scale * step.search_level) for step in steps])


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
    samples = listed((f"{1e3 * distance:.1f}: {number(level)}" for distance, level in _line(part)), ";  ")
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
