"""A waveform reading as it is stored, and its assessment. Keys are spelt out, so that no renamed field changes them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...numerics.signal.reduction import Reduction
from ...numerics.signal.waveform_facts import WaveformFacts, pooled
from ...standard.assessment import Assessment
from ...standard.findings import Finding
from ...standard.time_domain import Record, assess_time_domain
from ..facts import ReductionFacts, ScopeFacts, ShotFacts, SignalFacts, restored_findings, scope_facts, stored_findings
from ..reading import Measurand, Reading
from .waveform_record import Take, Wiring

ENVELOPE_POINTS = 4000


def stored_reading(
    take: Take, history: Sequence[Take], wiring: Wiring, findings: Sequence[Finding], repeat_time: float = 0.0
) -> Reading:
    reduction, quick = take.reduction, take.job.purpose == "quick"
    pool, arrays = _arrays(reduction)
    facts = ScopeFacts(
        format=1,
        quick=quick,
        settings=dict(take.shots[-1].settings),
        factors=dict(wiring.factors),
        ranging=[attempt.facts() for attempt in history],
        clipped=take.clipped,
        shots=[ShotFacts(started=s.started - take.shots[0].started, duration=s.timing.duration) for s in take.shots],
        blind_gaps=[max(b.started - a.started - a.timing.duration, 0.0) for a, b in pairwise(take.shots)],
        reduction=_summary(reduction, pool),
        repeat_time=repeat_time,
        findings=stored_findings(findings),
        raw=take.folder.name if take.folder else None,
    )
    return Reading("waveform", facts, {name: array[..., :0] if quick else array for name, array in arrays.items()})


def given_reading(
    reduction: Reduction, findings: Sequence[Finding], factors: Mapping[str, float], files: Mapping[str, str]
) -> Reading:
    """Of a waveform that was exported, and so has no ranging and no settings."""
    pool, arrays = _arrays(reduction)
    facts = ScopeFacts(
        format=1,
        quick=False,
        settings={},
        factors=dict(factors),
        ranging=[],
        clipped=any(finding.rule == "clipped" for finding in findings),
        shots=[ShotFacts(started=0.0, duration=reduction.duration)],
        blind_gaps=[],
        reduction=_summary(reduction, pool),
        repeat_time=0.0,
        findings=stored_findings(findings),
        raw=None,
        files=dict(files),
    )
    return Reading("waveform", facts, arrays)


def _arrays(reduction: Reduction) -> tuple[int, dict[str, NDArray[Any]]]:
    """With how many of the envelope's values were pooled into one."""
    pool = -(-len(reduction.envelope) // ENVELOPE_POINTS)
    return pool, {"envelope": pooled(reduction.envelope, pool), "samples": np.ascontiguousarray(reduction.samples)}


def _summary(reduction: Reduction, pool: int) -> ReductionFacts:
    seen = reduction.waveform
    return ReductionFacts(
        rate=reduction.rate,
        window=reduction.window,
        axes=reduction.axes,
        shot_samples=reduction.shot_samples,
        shot_levels=reduction.shot_levels,
        level=reduction.level,
        smooth_level=reduction.smooth_level,
        peak_time=reduction.peak_time,
        running_maximum=reduction.running_maximum,
        noise_rms=reduction.noise_rms,
        noise_floor=reduction.noise_floor,
        fast_content=reduction.fast_content,
        invalid_samples=reduction.invalid_samples,
        hum_removed=reduction.hum_removed,
        samples_start=reduction.samples_start,
        left_out=reduction.left_out,
        envelope_interval=reduction.envelope_interval * pool,
        waveform=SignalFacts(
            fundamental=seen.fundamental,
            obw=seen.obw,
            obw_resolution=seen.obw_resolution,
            highest_frequency=seen.highest_frequency,
            lines=list(seen.lines),
            duty_factor=seen.duty_factor,
            burst_period=seen.burst_period,
            burst_length=seen.burst_length,
            peak_wait=seen.peak_wait,
            phasors=seen.phasors,
            phasor_noise=seen.phasor_noise,
        ),
    )


def reduction_of(reading: Reading) -> Reduction:
    """With its arrays, if the reading was loaded with them."""
    summary = scope_facts(reading)["reduction"]
    seen, nothing = summary["waveform"], np.zeros(0, np.float32)
    return Reduction(
        rate=summary["rate"],
        window=summary["window"],
        axes=summary["axes"],
        shot_samples=summary["shot_samples"],
        shot_levels=summary["shot_levels"],
        level=summary["level"],
        smooth_level=summary["smooth_level"],
        peak_time=summary["peak_time"],
        running_maximum=summary["running_maximum"],
        noise_rms=summary["noise_rms"],
        noise_floor=summary["noise_floor"],
        fast_content=summary["fast_content"],
        invalid_samples=summary["invalid_samples"],
        hum_removed=summary["hum_removed"],
        samples_start=summary["samples_start"],
        envelope_interval=summary["envelope_interval"],
        waveform=WaveformFacts(
            fundamental=seen["fundamental"],
            obw=seen["obw"],
            obw_resolution=seen["obw_resolution"],
            highest_frequency=seen["highest_frequency"],
            lines=seen["lines"],
            duty_factor=seen["duty_factor"],
            burst_period=seen["burst_period"],
            burst_length=seen["burst_length"],
            peak_wait=seen["peak_wait"],
            phasors=seen.get("phasors", ()),
            phasor_noise=seen.get("phasor_noise"),
        ),
        envelope=reading.arrays.get("envelope", nothing),
        samples=reading.arrays.get("samples", nothing),
        left_out=summary.get("left_out"),
    )


def assess_waveform(reading: Reading, measurand: Measurand) -> Assessment:
    """Of a quick or a full reading. It needs the facts alone."""
    facts = scope_facts(reading)
    record = Record(measurand.field, measurand.band, measurand.emissions, facts["clipped"], preliminary=facts["quick"])
    assessment = assess_time_domain(reduction_of(reading), record)
    own = restored_findings(facts["findings"])
    rules = {finding.rule for finding in own}
    return replace(assessment, findings=(*own, *(f for f in assessment.findings if f.rule not in rules)))
