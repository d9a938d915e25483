"""The chapter of measurements: for each condition its scans, field maps, signals and working."""

from collections.abc import Iterator, Sequence

from ..numerics.units import format_length
from ..sessions.results.measurements import Measurement, Result
from ..standard.limits import Field
from .averaging import averages
from .checklist import Chapter, is_estimated
from .document import Paragraph, Picture, Styled, in_pairs
from .draft import Blocks, Draft
from .field_map import field_map, is_radial, radial_map, scan_levels
from .shutdown import shutdowns
from .signal_plots import envelope_plot, spectrum_plot, waveform_plot
from .touch import touch_estimates
from .wording import listed, number
from .working import captures, spectrum_working, waveform_working


def measurements(draft: Draft) -> Blocks:
    yield draft.chapter(Chapter.MEASUREMENTS)
    key = [
        "dots are the measured points",
        "+ is the highest reading",
        "the dashed line is the EUT's outline",
        draft.session.eut.type == "wireless-power" and "the dotted line is the client's",
        any(map(is_estimated, draft.tasks)) and "a star is the estimated maximum at the separation distance",
    ]
    scale = "Each map has its own scale. Its colours are interpolated, and show the level with no threshold."
    yield Paragraph(f"In a field map, {listed(key, '; ')}. {scale}")
    for condition in draft.session.conditions:
        yield draft.section(condition.name)
        results = [result for result in draft.results_of(condition.name) if result.level is not None]
        if not results:
            yield Paragraph(Styled("Not measured.", "missing"))
            continue
        estimated = [part for result in results for part in result.parts]
        # A charger's bare top has no readings of its own.
        results = [result for result in results if not result.parts[0].bare]
        parts = [part for result in results for part in result.parts]
        yield from in_pairs([*_maps(draft, parts)])
        yield from captures(draft, parts)
        by_field = [own for field in (Field.H, Field.E) if (own := [r for r in results if r.field == field])]
        yield from in_pairs([picture for own in by_field for picture in _signal(draft, own)])
        for own in by_field:
            yield from spectrum_working(draft, own)
            yield from waveform_working(draft, own)
        yield from touch_estimates(draft, estimated)
        yield from averages(draft, parts)
    yield from shutdowns(draft)


def _probe(draft: Draft, part: Measurement) -> str:
    """Named only where several measure the field."""
    return f" (probe {part.task.probe})" * (sum(probe.field is part.task.field for probe in draft.probes) > 1)


def _maps(draft: Draft, parts: Sequence[Measurement]) -> Iterator[Picture]:
    radials: dict[Field, list[Measurement]] = {}
    for part in parts:
        task, levels = part.task, scan_levels(part)
        if levels and is_radial(task):
            radials.setdefault(task.field, []).append(part)
        elif len(levels) > 1:
            where = (
                f"{task.field}{_probe(draft, part)}, {task.side}, at {format_length(round(draft.distance(task), 4))}"
            )
            caption = f"{where}: up to {number(max(levels.values()), 3)} {task.field.unit}"
            plot = field_map(part, draft.session.eut, draft.run.simulated)
            yield draft.figure(plot, caption + ("." if part.conclusion else " (not finished)."))
    for field, own in radials.items():
        yield draft.figure(radial_map(own, draft.run.simulated), f"{field}, on the radials round the obstruction.")


def _signal(draft: Draft, results: Sequence[Result]) -> Iterator[Picture]:
    """At the worst point of these results, which are of one field."""
    captured = [result for result in results if result.highest_reading is not None]
    worst = max(captured, key=lambda result: (result.exposure_ratio, result.highest_reading), default=None)
    for part in worst.parts if worst else ():
        evidence, task = draft.evidence(part), part.task
        if not (evidence and part.assessment):
            continue
        common = (draft.run.simulated, task.field)
        if reduction := evidence.reduction:
            plot = envelope_plot(f"Envelope: {task.label}", *common, reduction)
            yield draft.figure(plot, f"The RMS {task.field}-field (equation 8) at its worst point.")
            plot = waveform_plot(f"Waveform: {task.label}", *common, reduction)
            yield draft.figure(plot, f"The samples around {task.field}max.")
        elif (segments := evidence.segments) or part.assessment.components:
            plot = spectrum_plot(
                f"Spectrum: {task.label}", *common, segments, part.assessment.components, ambient=part.removed
            )
            yield draft.figure(plot, f"The {task.field}-field's spectrum at its worst point{_probe(draft, part)}.")
