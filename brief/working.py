"""Tables that lead from each reported point's readings to its exposure ratio (5.4.2, 5.4.3)."""

from collections.abc import Iterator, Sequence
from math import hypot, log10

from ..numerics.signal.reduction import Reduction
from ..numerics.units import format_duration, format_frequency, format_length
from ..sessions.results.evidence import Evidence, GridSearch, LabSearch
from ..sessions.results.measurements import Measurement, Result
from ..sessions.results.records import Condition
from ..standard.assessment import Component
from ..standard.limits import AXES, SENSITIVITY
from ..standard.time_domain import settled_by
from .checklist import is_estimated
from .document import Row, Styled, Text
from .draft import Blocks, Draft
from .signal_plots import highest_sample
from .wording import NONE, exact_ratio, listed, number, position, signed, strong

_UNCOUNTED_SHOWN = 1
_EQUALISED = (
    " The probe's factor table was applied to the whole record, in level and phase, so no one sample of its voltage "
    "gives this sample of the field."
)


def captures(draft: Draft, parts: Sequence[Measurement]) -> Blocks:
    """How each worst point was found, and the evidence that its reading had converged."""
    rows: list[Row] = []
    for part in parts:
        scan = [part.task.side, str(part.task.field), _searched(part), str(len(part.points))]
        if (evidence := draft.evidence(part)) and part.worst:
            rows.append([*scan, position(part.worst.position), *_capture(evidence)])
        else:
            rows.append([*scan, Styled("No full reading was taken.", "missing")])
    columns = [
        draft.side_column(5.4),
        ("Field", 1.2),
        ("Grid, pitch", 2.9),
        ("Points", 1.4),
        ("Full reading at (mm)", 4.2),
        ("Capture", 4.4),
        ("Converged", 2.5),
    ]
    caption = (
        "Scans and full readings. The last column gives the rise in the last hold, or in the record's second half."
    )
    yield draft.table(caption, columns, rows, right=(3,))


def _searched(part: Measurement) -> str:
    search = part.conclusion.search if part.conclusion else None
    if isinstance(search, GridSearch):
        grid = " × ".join(map(str, search.grid)) + " staggered" * search.staggered
        return f"{grid}, {format_length(round(max(search.pitch), 4))}"
    return search.name if isinstance(search, LabSearch) else search.method if search else NONE


def _capture(evidence: Evidence) -> list[Text]:
    if source := evidence.imported_from:
        return [f"Imported: {source}", NONE]
    if reduction := evidence.reduction:
        shots = len(reduction.shot_samples)
        text = f"{format_duration(reduction.duration)} at {reduction.rate / 1e6:g} MS/s"
        text += f", in {shots} shots with {format_duration(sum(evidence.scope['blind_gaps']))} between them" * (
            shots > 1
        )
        return [text, _converged(settled_by(reduction, 5), reduction.running_maximum[4], reduction.level)]
    if segments := evidence.sweeps:
        rounds = [sums for segment in segments for sums in segment["rounds"].values()]
        before, after = sum(sums[-min(len(sums), 2)] for sums in rounds), sum(sums[-1] for sums in rounds)
        attenuation = listed(f"{segment['attenuation_db']:g}" for segment in segments)
        text = f"{format_duration(min(segment['held'] for segment in segments))} hold, {attenuation} dB atten."
        return [text, _converged(all(segment["converged"] for segment in segments), before, after)]
    return [f"From the meter: {evidence.table_name}" if evidence.table_name else "Broadband meter", NONE]


def _converged(converged: bool, before: float, after: float) -> Text:
    rise = f", {20 * log10(after / before):z.2f} dB" if before > 0 and after > 0 else ""
    return f"yes{rise}" if converged else Styled(f"no{rise}", "bad")


def _division(result: Result, level: float) -> str:
    unit = result.task.field.unit
    return f"{number(level)} {unit} ÷ {result.task.limit:g} {unit} = {exact_ratio(level / result.task.limit)}"


def _outcome(condition: Condition, result: Result, part: Measurement, measured: float, name: str) -> Text:
    """The last line of a point's working. An estimate or an average is worked out in its own table."""
    unit = result.task.field.unit
    if part.droop.most_db and part.assessment and part.assessment.level:
        name = f"{name} of {number(measured)} {unit} with {part.droop.most_db:.2f} dB of droop added back"
        measured += part.restored_level - part.assessment.level
    if part.conclusion and part.conclusion.level is not None:
        where = f"at {format_length(part.task.surface.distance)}" if is_estimated(part.task) else "at the maximum"
        text = f"{name} {where} = {number(measured)} {unit}."
        if not is_estimated(part.task):
            return text
        if part.assessment and (whole := number(part.assessment.search_level, 3)) != number(measured, 3):
            text += f" With no threshold, as the estimate takes it, this is {whole} {unit}."
        return f"{text} The estimate at {format_length(part.task.separation)} is {number(part.level)} {unit}."
    if not condition.decides:
        return f"{name} = {number(measured)} {unit}"
    if len(result.parts) > 1:
        return f"{name} with probe {part.task.probe} = {number(measured)} {unit}"
    return strong(f"{name} ÷ limit: {_division(result, measured)}{'' if result.valid else ' (not valid)'}")


def spectrum_working(draft: Draft, results: Sequence[Result]) -> Blocks:
    field, rows = results[0].task.field, [row for result in results for row in _spectrum_rows(draft, result)]
    if not rows:
        return
    factor = "dB(S/m)" if field == "H" else "dB/m"
    columns = [
        draft.side_column(3.4),
        ("Frequency", 1.9),
        ("RBW", 1.5),
        *((f"{axis}\ndBm", 1.35) for axis in AXES),
        (f"Factor\n{factor}", 1.6),
        *((f"{field}{axis}\n{field.unit}", 1.4) for axis in AXES),
        (f"{field}(f)\n{field.unit}", 1.4),
        ("In sum", 1.5),
    ]
    equations = "2 and 4" if field == "E" else "3 and 5"
    caption = f"The {field}-field, by equations {equations}. "
    caption += f"Of the components at or under {SENSITIVITY:g} {field.unit}, the strongest is shown."
    yield draft.table(caption, columns, rows, right=range(1, 12))


def _spectrum_rows(draft: Draft, result: Result) -> Iterator[Row]:
    side, shown = result.side, False
    for part in result.parts:
        evidence, found = draft.evidence(part), part.assessment
        if not (evidence and found) or evidence.reduction:
            continue
        weak = sorted((c for c in found.components if not c.counted), key=lambda c: -c.magnitude)[:_UNCOUNTED_SHOWN]
        for component in (c for c in found.components if c.counted or c in weak):
            summed = "ambient" if component in part.removed else "yes" if component.counted else "no"
            yield [side, *_component(evidence, component), summed]
            side = ""
        level = found.level - sum(component.magnitude for component in part.removed)
        yield [
            side,
            _outcome(
                draft.session.condition(result.condition),
                result,
                part,
                level,
                "Sum" if found.components or not level else "Meter's reading",
            ),
        ]
        side, shown = "", True
    if shown and len(result.parts) > 1 and result.level is not None and result.method == "maximum":
        yield ["", strong(f"All set-ups, with nothing counted twice: {_division(result, result.level)}")]


def _component(evidence: Evidence, component: Component) -> list[str]:
    readings, factors = [NONE] * len(AXES), NONE
    if evidence.reading.kind == "spectrum":
        readings = [NONE if dbm is None else f"{dbm:.2f}".replace("-", "−") for dbm in evidence.readings_dbm(component)]
        factors = _by_axis([f"{factor:.2f}" for factor in evidence.factors_db(component)])
    fields = [*map(_field, component.axes), *[NONE] * (len(AXES) - len(component.axes))]
    fields = [NONE] * len(AXES) if evidence.has_totals else fields
    rbw = format_frequency(component.rbw) if component.rbw else NONE
    magnitude = "<" * (component.frequency in evidence.upper_figures) + _field(component.magnitude)
    return [format_frequency(component.frequency), rbw, *readings, factors, *fields, magnitude]


def _field(level: float) -> str:
    return f"{level:z.{5 if abs(level) < 0.1 else 4 if abs(level) < 1 else 3 if abs(level) < 1000 else 1}f}".replace(
        "-", "−"
    )


def _by_axis(values: Sequence[str]) -> str:
    return values[0] if len(set(values)) == 1 else "\n".join(f"{a} {v}" for a, v in zip(AXES, values, strict=True))


def waveform_working(draft: Draft, results: Sequence[Result]) -> Blocks:
    field, rows = results[0].task.field, list[Row]()
    for result in results:
        for part in result.parts:
            if (evidence := draft.evidence(part)) and (reduction := evidence.reduction):
                rows.append([result.side, *_peak_sample(evidence, reduction)])
                rows.append(["", Styled(_seen(reduction, field.unit) + _EQUALISED * evidence.equalised, "quiet")])
                rows.append(
                    [
                        "",
                        _outcome(
                            draft.session.condition(result.condition), result, part, reduction.level, f"{field}max"
                        ),
                    ]
                )
    if rows:
        columns = [
            draft.side_column(3.4),
            *((f"{axis}\nmV", 1.4) for axis in AXES),
            (f"Factor\n({field.unit})/V", 1.7),
            *((f"{field}{axis}\n{field.unit}", 1.5) for axis in AXES),
            (f"{field}(t)\n{field.unit}", 1.5),
            ("T", 1.4),
            (f"{field}max\n{field.unit}", 1.5),
        ]
        equations = "6, 8 and 9" if field == "E" else "7, 8 and 10"
        caption = f"The {field}-field, by equations {equations}: "
        caption += (
            f"{field}(t) is the highest sample at the maximum, less offset and hum. It is a peak, and {field}max is "
            "the RMS over T around it, so the two differ."
        )
        yield draft.table(caption, columns, rows, right=range(1, 11))


def _peak_sample(evidence: Evidence, reduction: Reduction) -> list[str]:
    sample = reduction.samples[:, highest_sample(reduction)].tolist()
    factors = [evidence.scope["factors"][axis] for axis in AXES]
    volts = [signed(1e3 * value / factor) for value, factor in zip(sample, factors, strict=True)]
    conversion = [*volts, _by_axis([number(factor, 5) for factor in factors])]
    if evidence.equalised or (evidence.imported_from and set(factors) == {1.0}):  # the file held the field
        conversion = [*[NONE] * len(AXES), "table" if evidence.equalised else NONE]
    return [
        *conversion,
        *map(_field, (*sample, hypot(*sample))),
        format_duration(reduction.window) if reduction.window else "none",
        _field(reduction.level),
    ]


def _seen(reduction: Reduction, unit: str) -> str:
    seen = reduction.waveform
    at_most = "at most " * bool(seen.obw and seen.obw_resolution and seen.obw <= seen.obw_resolution)
    figures = [
        f"Noise floor {number(reduction.noise_floor, 2)} {unit}",
        seen.fundamental and f"fundamental {format_frequency(seen.fundamental)}",
        seen.obw and f"99 % OBW {at_most}{format_frequency(float(f'{seen.obw:.2g}'))}",
        seen.duty_factor and f"duty factor {100 * seen.duty_factor:.3g} %",
        seen.burst_length and f"bursts of {format_duration(seen.burst_length)}",
        seen.burst_period and f"every {format_duration(seen.burst_period)}",
    ]
    return f"{listed(figures)}."
