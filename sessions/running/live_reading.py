"""One quick reading where the probe stands, for a person to look at. It is neither stored nor judged."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...procedures.captures.assessing import assess
from ...procedures.captures.kinds import WAVEFORM
from ...procedures.captures.spectrum import segments_of
from ...procedures.captures.waveform import WaveformCapture
from ...procedures.facts import scope_facts, spectrum_facts
from ...procedures.movement.jogging import RefusedError
from ...procedures.procedure import Purpose
from ...procedures.reading import Measurand, Reading
from ...standard.frequency_range import format_band, gaps
from ...standard.limit_sets import NS
from ...standard.limits import FULL_BAND, Band
from ..planning.plan import Plan, Task
from ..planning.routing import capture_kind, reads_in_turn
from .station import Station

PURPOSE = Purpose.SEARCH
_SAMPLES = 1000


@dataclass(frozen=True)
class LiveTrace:
    """A "spectrum" of RMS levels by hertz, or a "waveform" of the field by seconds, round its maximum."""

    kind: str
    x: list[float]
    series: dict[str, list[float]]


@dataclass(frozen=True)
class LiveReading:
    """`level` has no threshold, so it follows a faint field too. With `problems`, it may be too low."""

    field: str
    unit: str
    probe: str
    condition: str
    level: float
    limit: float
    exposure_ratio: float
    band: tuple[float, float]
    problems: list[str]
    notes: list[str]
    trace: LiveTrace | None


def task_for(plan: Plan, field: str, condition: str | None) -> Task:
    """The first that counts towards the verdict and, of probes that share the range, has a declared carrier."""
    session = plan.inputs.session
    tasks = [t for t in plan.tasks if t.kind == "exposure" and t.field == field and condition in (None, t.condition)]
    if not tasks:
        known = dict.fromkeys(f"{t.field} in '{t.condition}'" for t in plan.tasks if t.kind == "exposure")
        raise RefusedError(f"The session does not measure that. It measures {', '.join(known)}.")

    def rank(task: Task) -> tuple[bool, int, bool]:
        own = session.condition(task.condition)
        carried = any(task.band.low <= e.frequency <= task.band.high for e in session.emissions_in(own))
        return NS.name not in own.limits, session.conditions.index(own), not carried

    return min(tasks, key=rank)


def take_reading(plan: Plan, station: Station, task: Task) -> LiveReading:
    capture, measurand = station.capture(task, PURPOSE), task.measurand(plan.inputs, PURPOSE)
    reading = capture.glance() if isinstance(capture, WaveformCapture) else capture.quick()
    assessment, trace = assess(reading, measurand), trace_of(reading, measurand)
    level = max(assessment.level, assessment.search_level)
    band = Band(max(task.band.low, trace.x[0]), task.band.high) if trace and trace.kind == "spectrum" else task.band
    return LiveReading(
        field=str(task.field),
        unit=task.field.unit,
        probe=task.probe,
        condition=task.condition,
        level=level,
        limit=task.limit,
        exposure_ratio=level / task.limit,
        band=(band.low, band.high),
        problems=[*(f.message for f in assessment.findings if f.blocking), *_beyond_probe(plan, task, level)],
        notes=list(_notes(plan, task, band)),
        trace=trace,
    )


def _beyond_probe(plan: Plan, task: Task, level: float) -> Iterator[str]:
    linear = plan.inputs.probes[task.probe].entry.linear_range
    if linear and level > linear[1].value:
        yield f"The field is above probe {task.probe}'s linear range of {linear[1].value:g} {task.field.unit}."


def _notes(plan: Plan, task: Task, band: Band) -> Iterator[str]:
    if gaps([band], FULL_BAND):
        yield f"This covers {format_band(band)} only."
    if capture_kind(plan.inputs, task, PURPOSE) is WAVEFORM:
        yield "In the time domain a slow sine reads at its crest, 3 dB above its RMS value (equation 8)."
    if reads_in_turn(plan.inputs, task, PURPOSE):
        yield "The probe's elements are not concentric, and each is read where it stands."


def trace_of(reading: Reading, measurand: Measurand) -> LiveTrace | None:
    if spectrum_facts.get(reading):
        segments = segments_of(reading, measurand)
        frequencies = np.concatenate([segment.frequencies for segment in segments])
        order = np.argsort(frequencies, kind="stable")
        levels = np.concatenate([segment.magnitude for segment in segments])
        return LiveTrace("spectrum", frequencies[order].tolist(), {"total": levels[order].tolist()})
    if (facts := scope_facts.get(reading)) and (samples := reading.arrays["samples"]).size:
        first = max((samples.shape[1] - _SAMPLES) // 2, 0)
        shown = samples[:, first : first + _SAMPLES]
        times = np.arange(shown.shape[1]) / facts["reduction"]["rate"]
        return LiveTrace("waveform", times.tolist(), dict(zip(facts["factors"], shown.tolist(), strict=False)))
    return None
