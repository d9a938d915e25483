"""Estimates at the separation distance (5.3.1): their summary, and the annex with ISED's tables of curves."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.fields.line_fit import LEVEL_DIGITS, WIDEST_INTERVAL, LineFit, chosen_curve, decay_forms
from ..numerics.units import format_frequency, format_length
from ..sessions.results.evidence import Purpose
from ..sessions.results.measurements import Measurement
from ..standard.touch_result import FittedEmission, TouchEstimate
from .checklist import Chapter
from .document import Paragraph, Picture, Row, Styled, facts, in_pairs
from .draft import Blocks, Draft, estimate_of
from .field_map import plane_name
from .signal_plots import curve_fit_plot
from .wording import NONE, listed, number, position, ratio, sentence, signed, strong

_WORTH_A_PLOT = 10 ** (-10 / 20)  # of the limit
_READINGS = {"phases": "each axis's level and phase", "axes": "each axis's level", "totals": "the total levels"}
_Estimated = tuple[Measurement, TouchEstimate]


def _estimates(parts: Sequence[Measurement]) -> list[_Estimated]:
    return [(part, estimate) for part in parts if (estimate := estimate_of(part))]


def _chosen(part: Measurement, estimate: TouchEstimate) -> LineFit | None:
    """An estimate from one line names the curve that it is."""
    if part.bare or not (estimate.table and part.level):
        return None
    return next((fit for fit in estimate.table if fit.name == estimate.description), chosen_curve(estimate.table))


def estimates_summary(draft: Draft) -> Blocks:
    rows: list[Row] = []
    for condition in draft.session.conditions:
        if own := _estimates([part for part in draft.parts if part.task.condition == condition.name]):
            rows += [[strong(condition.name)], *(_summary_row(*pair) for pair in own)] * condition.decides
    if rows:
        columns = [draft.side_column(4), ("Field", 1), ("Chosen curve", 3.8), ("Curve, 95 %", 3.2)]
        columns += [("Surface", 2.4), ("Its bounds", 3.2), ("Ratio", 1.3)]
        caption = (
            "Estimates at the separation distance. The curve follows one line. The result is the estimate for the "
            f"whole surface, since near a coil the maximum leaves that line. "
            f"{draft.reference(Chapter.ESTIMATES)} has both."
        )
        yield draft.table(caption, columns, rows, right=range(3, 7))


def _bounds(part: Measurement, level: float) -> str:
    return f"{number(level - part.margins.below)} to {number(level + part.margins.above)}"


def _summary_row(part: Measurement, estimate: TouchEstimate) -> Row:
    task, level, fit = part.task, part.level, _chosen(part, estimate)
    if level is None:
        return [task.side, str(task.field), "No estimate could be made."]
    curve = [fit.name, f"{signed(fit.estimate)} ± {number(fit.high - fit.estimate, 2)}"] if fit else [NONE, NONE]
    bounds = _bounds(part, level) if estimate.surface else NONE
    return [task.side, str(task.field), *curve, f"{number(level)} {task.field.unit}", bounds, ratio(level / task.limit)]


def estimates(draft: Draft) -> Blocks:
    if Chapter.ESTIMATES not in draft.chapters:
        return
    yield draft.chapter(Chapter.ESTIMATES)
    yield facts([*_method(draft)])
    for condition in draft.session.conditions:
        if not (own := _estimates([part for part in draft.parts if part.task.condition == condition.name])):
            continue
        yield draft.section(condition.name)
        columns = [
            draft.side_column(3.4),
            ("Field", 1),
            ("Readings and settings", 10),
            ("Estimate", 2),
            ("Bounds", 2.8),
        ]
        yield draft.table("How each estimate was made.", columns, [_basis_row(*pair) for pair in own], right=(3, 4))
        fitted = [(part, estimate, fit) for part, estimate in own if (fit := _chosen(part, estimate))]
        yield from in_pairs([*_plots(draft, fitted)])
        for part, estimate, fit in fitted:
            yield from _curve_table(draft, part, estimate, fit)


def _method(draft: Draft) -> Iterator[tuple[str, str | Styled]]:
    found = [estimate for _, estimate in _estimates(draft.parts)]
    if any(estimate.method == "continuation" for estimate in found):
        yield (
            "The surface",
            "Outside the EUT the field is a potential field, so layers of point sources behind the face can stand for "
            "any antenna. They are fitted to each emission's readings, as the probe's aperture averages them. A fit "
            "with broad sources gives the estimate, and fits with concentrated ones guard its upper bound. Each "
            "emission's map is multiplied by its scale, which brings in its harmonics and whatever more the full "
            "reading found, and the maps are added. The result is the highest place.",
        )
    if enclosure := draft.readings_file:
        yield (
            "The readings",
            f"Every reading behind these estimates, as it was read, is in {enclosure.name}, which is attached to the "
            "PDF of this brief. Its frequencies are the search's, which uses wider bins than a full reading.",
        )
        yield "Its SHA-256", Styled(enclosure.digest, "code")
    if any(estimate.table for estimate in found):
        yield (
            "The curves",
            "After ISED's notices 2024-DRS0004 and 2024-DRS0014, each curve is an ordinary least-squares fit to the "
            "samples as they are printed, with d in mm. A sample is the sum of all components, with no threshold, "
            "scaled to the full reading. The polynomials rise in order until adjusted R² stops improving, or until "
            "one more order would leave no residual. The other models are:\n" + "\n".join(decay_forms()),
        )
        rule = (
            "The curve with the highest adjusted R², which is the lowest standard error, among those whose 95 % "
            f"interval at the separation distance is within ±{100 * WIDEST_INTERVAL:g} %. If none is, among all."
        )
        by_line = " Where the readings are one line alone, it is the best of the models that are not polynomials."
        yield "The chosen curve", rule + by_line * any(estimate.method == "line" for estimate in found)


def _basis(part: Measurement, estimate: TouchEstimate) -> str:
    task = part.task
    if not (settings := estimate.settings):
        return f"A fitted coil, from an earlier release. {estimate.description}".strip()
    if estimate.method == "noise":
        return "No field stands clear of the noise. The upper bound is what a small antenna could hide in it."
    if part.bare:
        return (
            f"From the same fit, on the source's top beside the client. The maximum is at {position(part.position)} mm."
        )
    allowed = f"Allowed for: sources {format_length(settings.depth)} deep, "
    allowed += f"±{format_length(settings.distance_error)} in distance"
    if estimate.method == "line":
        curve = f"The curve “{estimate.description}” through {len(estimate.line)} distances" * bool(estimate.table)
        return f"{curve or 'The highest reading'}, on one line from {format_length(task.surface.distance)}. {allowed}."
    added = f", {estimate.added_points} of them added to narrow the bounds" * bool(estimate.added_points)
    fits = map(_fitted, estimate.emissions)
    droop = f" Up to {part.droop.most_db:.2f} dB of droop was added back." * bool(part.droop.most_db)
    return (
        f"From {_READINGS[settings.readings]} at {len(part.points)} points{added}, in the {plane_name(task)} plane at "
        f"{format_length(task.surface.distance)} and along its normal, with an aperture of "
        f"{format_length(settings.probe_size)}. {' '.join(fits)} {allowed} and ±{settings.gain_error_db:g} dB in gain."
        f"{droop}"
    )


def _fitted(emission: FittedEmission) -> str:
    name = f"Near {format_frequency(emission.frequency, digits=2)}" if emission.frequency else "The total"
    shape = "elliptical" if emission.elliptical else "linear"
    return f"{name}: scale {emission.scale:.4f}, scatter {emission.scatter_db:.2f} dB, {shape}."


def _basis_row(part: Measurement, estimate: TouchEstimate) -> Row:
    task, level = part.task, part.level
    if level is None:
        return [task.side, str(task.field), "No estimate could be made."]
    bounds = _bounds(part, level) if estimate.surface else NONE
    return [task.side, str(task.field), _basis(part, estimate), f"{number(level)} {task.field.unit}", bounds]


def _plots(draft: Draft, fitted: Sequence[tuple[Measurement, TouchEstimate, LineFit]]) -> Iterator[Picture]:
    highest = {part.task.field: part for part, *_ in sorted(fitted, key=lambda each: each[0].level or 0.0)}
    for part, estimate, chosen in fitted:
        task, level = part.task, part.level or 0.0
        if part is highest[task.field] or level > _WORTH_A_PLOT * task.limit:
            shown = [chosen, *(fit for fit in estimate.table if fit is not chosen and not fit.name.startswith("Poly"))]
            common = (f"Curve fits: {task.label}", draft.run.simulated, task.field)
            plot = curve_fit_plot(*common, _line(part, estimate), shown, level, task.separation, task.limit)
            yield draft.figure(plot, f"{task.field}, {task.side}: the chosen curve first, and the decay laws.")


def _line(part: Measurement, estimate: TouchEstimate) -> Floats:
    """Distance and level of the samples along the normal, as they were fitted."""
    steps = [step for step in part.steps if step.purpose is Purpose.LINE]
    read = [(part.task.surface.local(step.position)[2], estimate.scale * step.search_level) for step in steps]
    return np.array(estimate.line or read)


def _curve_table(draft: Draft, part: Measurement, estimate: TouchEstimate, chosen: LineFit) -> Blocks:
    task, unit, at = part.task, part.task.field.unit, format_length(part.task.separation)
    columns = [("Model", 3.4), *((name, 2.5) for name in ("Multiple R", "R²", "Adjusted R²")), ("Standard error", 1.7)]
    columns += [("n", 0.55), (f"At {at}", 1.4), ("95 % interval", 1.6), ("Rank", 0.85)]
    ranked = sorted(estimate.table, key=lambda fit: fit.standard_error)
    decimals = _decimals([fit.adjusted_r_squared for fit in ranked])
    samples = listed((f"{round(1e3 * d, 3):g}: {level:.{LEVEL_DIGITS}g}" for d, level in _line(part, estimate)), ";  ")
    rows: list[Row] = [[sentence(f"samples (d in mm: {unit}): {samples}")]]
    for fit in estimate.table:
        rows.append([*_curve_row(fit, decimals, fit is chosen), str(ranked.index(fit) + 1)])
        rows.append([Styled(f"{task.field}(d) = {fit.function}", "quiet")])
    outcome = (
        f"Chosen: {chosen.name}, {signed(chosen.estimate)} {unit} at {at}. The result: {number(part.level)} {unit}."
    )
    yield draft.table(
        f"Curves along the normal: {task.label}, in {unit}.", columns, [*rows, [strong(outcome)]], range(1, 9)
    )
    if not estimate.settings:
        yield Paragraph(Styled("An earlier release fitted these curves, to samples with more digits.", "quiet"))


def _decimals(values: Sequence[float]) -> int:
    """As many as tell the values apart, and from 1."""
    distinct = {*values, 1.0}
    return next((n for n in range(6, 12) if len({round(value, n) for value in distinct}) == len(distinct)), 12)


def _curve_row(fit: LineFit, decimals: int, chosen: bool) -> Row:
    return [
        Styled(fit.name, "strong" if chosen else "plain"),
        *(f"{value:.{decimals}f}" for value in (fit.multiple_r, fit.r_squared, fit.adjusted_r_squared)),
        number(fit.standard_error, 3),
        str(fit.samples),
        signed(fit.estimate),
        f"±{number(fit.high - fit.estimate, 3)}",
    ]
