"""A waveform reading as it is stored, and its assessment. Later releases may add keys, but change none.

Levels are in V/m or A/m, times in recorded seconds (shots laid end to end), and spans and peaks in volts.

`facts`:
    format      1
    quick       true for a reading of the search
    settings    the scope's settings by command, as read back
    factors     by axis, the field per volt that was applied
    ranging     every attempt in order: purpose ("quick", "full" or "watch"), span, peaks by axis, clipped
    clipped     true when even the widest range clipped
    shots       for each shot: started (from the first, on the host's clock) and duration
    blind_gaps  the seconds between one shot's end and the next one's start
    reduction   the fields of `Reduction`: level, rate, window, peak_time, noise_floor, noise_rms,
                running_maximum (after each tenth of the record: the evidence of convergence), shot_levels,
                envelope_interval, samples_start, and `waveform`, which holds the fields of `WaveformFacts`
    repeat_time how long a capture must last to hold the maximum, as this reading saw it
    findings    those that only the capture could make: clause, rule, blocking, message
    raw         the folder, inside the one for raw samples, that holds this reading's; or null

`arrays`, both float32, and both empty in a quick reading:
    envelope    the highest RMS level in each `envelope_interval`; at most 4000 values
    samples     the field round the maximum, a row for each axis, at `rate` from `samples_start`, less offset and hum
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...numerics.signal.reduction import Reduction
from ...numerics.signal.waveform_facts import WaveformFacts, pooled
from ...standard.assessment import Assessment
from ...standard.findings import Finding
from ...standard.time_domain import Record, assess_time_domain
from ..reading import Measurand, Reading
from .waveform_record import Take, Wiring

ENVELOPE_POINTS = 4000
_ARRAYS = ("envelope", "samples")


def stored_reading(
    take: Take, history: Sequence[Take], wiring: Wiring, findings: Sequence[Finding], repeat_time: float = 0.0
) -> Reading:
    reduction, quick = take.reduction, take.job.purpose == "quick"
    pool = -(-len(reduction.envelope) // ENVELOPE_POINTS)
    arrays = {"envelope": pooled(reduction.envelope, pool), "samples": np.ascontiguousarray(reduction.samples)}
    summary = {entry.name: getattr(reduction, entry.name) for entry in fields(reduction) if entry.name not in _ARRAYS}
    summary["waveform"] = asdict(replace(reduction.waveform, lines=list(reduction.waveform.lines)))
    summary["envelope_interval"] *= pool
    facts = {
        "format": 1,
        "quick": quick,
        "settings": dict(take.shots[-1].settings),
        "factors": dict(wiring.factors),
        "ranging": [attempt.facts() for attempt in history],
        "clipped": take.clipped,
        "shots": [{"started": s.started - take.shots[0].started, "duration": s.timing.duration} for s in take.shots],
        "blind_gaps": [max(b.started - a.started - a.timing.duration, 0.0) for a, b in pairwise(take.shots)],
        "reduction": summary,
        "repeat_time": repeat_time,
        "findings": [asdict(finding) for finding in findings],
        "raw": take.folder and take.folder.name,
    }
    return Reading("waveform", facts, {name: array[..., :0] if quick else array for name, array in arrays.items()})


def reduction_of(reading: Reading) -> Reduction:
    """With its arrays, if the reading was loaded with them."""
    summary: Mapping[str, Any] = reading.facts["reduction"]
    arrays = {name: reading.arrays[name] for name in _ARRAYS if name in reading.arrays}
    return Reduction(**{**summary, "waveform": WaveformFacts(**summary["waveform"]), **arrays})


def stored_findings(reading: Reading) -> tuple[Finding, ...]:
    return tuple(Finding(**finding) for finding in reading.facts["findings"])


def assess_waveform(reading: Reading, measurand: Measurand) -> Assessment:
    """Of a quick or a full reading. It needs the facts alone."""
    facts = reading.facts
    record = Record(measurand.field, measurand.band, measurand.emissions, facts["clipped"], preliminary=facts["quick"])
    assessment = assess_time_domain(reduction_of(reading), record)
    own = stored_findings(reading)
    rules = {finding.rule for finding in own}
    return replace(assessment, findings=(*own, *(f for f in assessment.findings if f.rule not in rules)))
