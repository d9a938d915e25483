"""The pictures of each condition's worst results, and the annex with every scan, map and line of working."""

from collections.abc import Iterator, Sequence

from ..numerics.units import format_length
from ..sessions.results.measurements import Measurement, Result
from ..standard.limit_sets import NS
from ..standard.limits import Field
from .averaging import averages
from .checklist import Chapter
from .document import Paragraph, Picture, Styled, in_pairs
from .draft import Blocks, Draft, estimate_of
from .field_map import estimated_levels, field_map, is_radial, radial_map, scan_levels, surface_map
from .other_limits import other_working
from .signal_plots import envelope_plot, spectrum_plot, waveform_plot
from .wording import listed, number
from .working import captures, spectrum_working, waveform_working

_FIELDS = (Field.H, Field.E)


def _measured(draft: Draft, condition: str) -> list[Result]:
    return [result for result in draft.results_of(condition) if result.level is not None]


def _worst(draft: Draft, condition: str) -> Iterator[Result]:
    """Of each field. Those of a condition that takes part in the verdict are pictured in the body."""
    for field in _FIELDS:
        if own := [result for result in _measured(draft, condition) if result.field == field]:
            yield max(own, key=lambda result: (result.exposure_ratio, result.highest_reading or 0.0))


def worst_points(draft: Draft) -> Blocks:
    deciding = [condition.name for condition in draft.session.conditions if condition.decides]
    if not any(_measured(draft, name) for name in deciding):
        return
    yield draft.section("The worst points")
    key = [
        "dots are the measured points",
        "+ is the highest reading",
        "the dashed line is the EUT's outline",
        draft.session.eut.type == "wireless-power" and "the dotted line is the client's",
        any(map(estimate_of, draft.parts)) and "a star is the estimated maximum at the separation distance",
    ]
    if any(len(scan_levels(part)) > 1 for part in draft.parts):
        yield Paragraph(
            f"In a map, {listed(key, '; ')}. Each map has its own scale. Its colours are interpolated, and show "
            "the level with no threshold, which can be a little above the sum of the components that count. "
            f"{draft.reference(Chapter.MEASUREMENTS)} has the other maps, and the working."
        )
    for name in deciding:
        pictures = []
        for result in _worst(draft, name):
            for part in result.parts:
                pictures += [*_estimated_map(draft, part)] or [
                    *_scanned_maps(draft, [part] * (not is_radial(part.task)))
                ]
            pictures += _signal(draft, result)
        yield from in_pairs(pictures)
        yield from averages(draft, [part for result in _measured(draft, name) for part in result.parts])


def measurements(draft: Draft) -> Blocks:
    yield draft.chapter(Chapter.MEASUREMENTS)
    for condition in draft.session.conditions:
        yield draft.section(condition.name)
        if not (results := _measured(draft, condition.name)):
            yield Paragraph(Styled("Not measured.", "missing"))
            continue
        estimated = [part for result in results for part in result.parts]
        # A charger's bare top has no readings of its own.
        results = [result for result in results if not result.parts[0].bare]
        parts = [part for result in results for part in result.parts]
        pictures = [*_scanned_maps(draft, parts), *(each for part in estimated for each in _estimated_map(draft, part))]
        if not condition.decides:
            pictures += [picture for result in _worst(draft, condition.name) for picture in _signal(draft, result)]
        yield from in_pairs(pictures)
        yield from captures(draft, parts)
        for own in (own for field in _FIELDS if (own := [result for result in results if result.field == field])):
            yield from spectrum_working(draft, own) if condition.decides else ()
            yield from waveform_working(draft, own)
        yield from other_working(draft, condition.name)


def _subject(draft: Draft, part: Measurement) -> str:
    """The probe is named only where several measure the field."""
    task = part.task
    return task.label + f" (probe {task.probe})" * (sum(probe.field is task.field for probe in draft.probes) > 1)


def _estimated_map(draft: Draft, part: Measurement) -> Iterator[Picture]:
    task = part.task
    if part.level and len(estimated_levels(part)) > 1 and draft.first_time("estimated", task.side, task.key):
        where = "on the source's uncovered top" if part.bare else f"at {format_length(task.separation)}"
        caption = f"{_subject(draft, part)}, estimated {where}: {number(part.level)} {task.field.unit} at the star."
        yield draft.figure(surface_map(part, draft.session.eut, draft.run.simulated), caption)


def _scanned_maps(draft: Draft, parts: Sequence[Measurement]) -> Iterator[Picture]:
    radials: dict[Field, list[Measurement]] = {}
    for part in (part for part in parts if not part.bare):
        task, levels = part.task, scan_levels(part)
        if levels and is_radial(task):
            radials.setdefault(task.field, []).append(part)
        elif len(levels) > 1 and draft.first_time("scanned", task.key):
            caption = (
                f"{_subject(draft, part)}, as read at {format_length(task.surface.distance)}: "
                f"up to {number(max(levels.values()), 3)} {task.field.unit}"
            )
            plot = field_map(part, draft.session.eut, draft.run.simulated)
            yield draft.figure(plot, caption + ("." if part.conclusion else " (not finished)."))
    for field, own in radials.items():
        yield draft.figure(radial_map(own, draft.run.simulated), f"{field}, on the radials round the obstruction.")


def _signal(draft: Draft, result: Result) -> Iterator[Picture]:
    for part in result.parts:
        evidence, task = draft.evidence(part), part.task
        if not (evidence and part.assessment):
            continue
        common = (draft.run.simulated, task.field)
        where = f"{_subject(draft, part)}, at the worst point"
        where += f" of the plane at {format_length(task.surface.distance)}" * bool(estimate_of(part))
        if reduction := evidence.reduction:
            plot = envelope_plot(f"Envelope: {task.label}", *common, reduction)
            yield draft.figure(plot, f"{where}: the RMS field of equation 8.")
            plot = waveform_plot(f"Waveform: {task.label}", *common, reduction)
            yield draft.figure(plot, f"The samples around {task.field}max. They are instantaneous, and not RMS.")
        elif (segments := evidence.segments) or part.assessment.components:
            components = part.assessment.components
            condition = draft.session.condition(task.condition)
            threshold = draft.threshold(task, [NS.name] if condition.decides else condition.limits)
            plot = spectrum_plot(
                f"Spectrum: {task.label}", *common, segments, components, None, part.removed, threshold
            )
            yield draft.figure(plot, f"{where}: the spectrum.")
