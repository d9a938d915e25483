"""The chapter of measurements: for each condition its scans, field maps, signals and working."""

from collections.abc import Iterator, Sequence

from ..sessions.measurements import Measurement, Result
from ..standard.limits import Field
from ..standard.units import format_length
from .checklist import Chapter
from .document import Paragraph, Picture, Styled, in_pairs
from .draft import Blocks, Draft
from .field_map import field_map, scan_levels
from .signal_plots import envelope_plot, spectrum_plot, waveform_plot
from .touch import touch_estimates
from .wording import number
from .working import captures, spectrum_working, waveform_working

_MAP_KEY = (
    "In a field map, dots are the measured points, the dashed line is the EUT's outline, and + is the highest reading"
    "{}. Each map has its own scale. Its colours are interpolated, and show the level with no threshold."
)


def measurements(draft: Draft) -> Blocks:
    yield draft.chapter(Chapter.MEASUREMENTS)
    estimated = any(result.method == "estimate" for result in draft.run.results)
    yield Paragraph(_MAP_KEY.format("; a star is the estimated maximum at the separation distance" * estimated))
    for condition in draft.session.conditions:
        yield draft.section(condition.name)
        results = [result for result in draft.results_of(condition.name) if result.level is not None]
        if not results:
            yield Paragraph(Styled("Not measured.", "missing"))
            continue
        parts = [part for result in results for part in result.parts]
        yield from in_pairs([_map(draft, part) for part in parts if len(scan_levels(part)) > 1])
        yield from captures(draft, parts)
        by_field = [own for field in (Field.H, Field.E) if (own := [r for r in results if r.field == field])]
        yield from in_pairs([picture for own in by_field for picture in _signal(draft, own)])
        for own in by_field:
            yield from spectrum_working(draft, own)
            yield from waveform_working(draft, own)
        yield from touch_estimates(draft, parts)


def _map(draft: Draft, part: Measurement) -> Picture:
    task, highest = part.task, max(scan_levels(part).values())
    plot = field_map(part, draft.session.eut.size, draft.run.simulated)
    where = f"{task.field}, {task.side}, at {format_length(task.surface.distance)}"
    caption = f"{where}: up to {number(highest, 3)} {task.field.unit}"
    return draft.figure(plot, caption + ("." if part.conclusion else " (not finished)."))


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
            plot = spectrum_plot(f"Spectrum: {task.label}", *common, segments, part.assessment.components)
            yield draft.figure(plot, f"The {task.field}-field's spectrum at its worst point.")
