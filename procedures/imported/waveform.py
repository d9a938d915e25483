"""Exported waveforms, streamed through the same assessment as a live capture (5.4.3)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...instruments.errors import InputError
from ...instruments.files.export import ExportedRecord
from ...instruments.probe import Factor, equaliser_for
from ...numerics.arrays import Floats
from ...numerics.signal.equaliser import settling_time
from ...numerics.signal.reduction import Reducer, Reduction
from ...numerics.signal.samples import Samples
from ...standard import time_domain
from ...standard.assessment import Assessment
from ...standard.findings import Finding, blocker, note
from ...standard.limits import FULL_BAND, SENSITIVITY, Field
from .axes import TOTAL, Input, Stated

MAX_WINDOW = 100_000  # samples in equation 8's window
_FLAT_SAMPLES = 10
_BASELINE = 0.05  # of the peak


class Reduced(NamedTuple):
    """`factors` are, by axis, the field for one volt or, in a file that holds the field, for one SI unit."""

    assessment: Assessment
    reduction: Reduction
    factors: dict[str, float]


def assess_records(sets: Sequence[Sequence[Input]], field: Field, stated: Stated) -> Reduced:
    inputs, records = sets[0], _one_acquisition(sets)
    rate, points = records[0].sample_rate, min(record.points for record in records)
    if rate / stated.band.high > MAX_WINDOW:
        message = f"the sample rate is over {MAX_WINDOW} times the top of the range. Export it at a lower rate."
        raise InputError.at(inputs[0].export.name, message)
    findings: list[Finding] = []
    tables = _sloping_tables(inputs, stated) if points / rate > 1.5 * settling_time(FULL_BAND.low) else []
    scales = [_scale(item, stated, bool(tables), findings) for item in inputs]
    factors = {item.axis: scale / float(item.unit.scale) for item, scale in zip(inputs, scales, strict=True)}
    equaliser = equaliser_for(tables, list(factors.values()), rate, drop_noise=True) if tables else None
    reducer, clipped, varies = Reducer(rate, FULL_BAND.low, stated.band.high, equaliser=equaliser), False, False
    for pieces in zip(*(record.pieces(points) for record in records), strict=True):
        clipped = clipped or any(map(_is_clipped, pieces, records))
        varies = varies or any(piece.min() != piece.max() for piece in pieces)
        reducer.add([Samples(piece, scale) for piece, scale in zip(pieces, scales, strict=True)])
    starts = [record.start for record in records if record.start is not None]
    together = all(record.points == points for record in records) and np.ptp(starts or [0]) * rate <= 1
    about = time_domain.Record(field, stated.band, stated.emissions, clipped=clipped, simultaneous=bool(together))
    assessment = time_domain.assess_time_domain(reduction := reducer.result(), about)
    if not varies:
        message = "Every channel is a flat line, without even noise. Check the channels and the scope's range."
        findings.append(blocker("5.4.3.1", "flat-record", message))
    if together:
        findings += _check_files(inputs)
    return Reduced(replace(assessment, findings=(*assessment.findings, *findings)), reduction, factors)


def _one_acquisition(sets: Sequence[Sequence[Input]]) -> list[ExportedRecord]:
    if len(sets) > 1:
        message = "an axis is given twice, or there are more than three. Give the x, y and z of one acquisition."
        raise InputError.at(sets[1][0].export.name, message)
    records: list[ExportedRecord] = []
    for item in sets[0]:
        assert isinstance(item.channel, ExportedRecord)
        records.append(item.channel)
        if item.unit.decibel or item.axis == TOTAL:
            message = "a waveform needs each axis's instantaneous values, not decibels or a total. Export those."
            raise InputError.at(item.export.name, message)
        if not np.isclose(item.channel.sample_rate, records[0].sample_rate, rtol=2e-5, atol=0):
            message = f"its sample rate is not that of {sets[0][0].export.name}. Export all axes of one acquisition."
            raise InputError.at(item.export.name, message)
    return records


def _sloping_tables(inputs: Sequence[Input], stated: Stated) -> list[Factor]:
    """Each axis's, if any of them is not flat."""
    if not stated.factors or any(item.unit.kind != "voltage" for item in inputs):
        return []
    tables = [stated.factors[item.axis] for item in inputs]
    return [] if all(time_domain.is_flat(table.across(*stated.band)) for table in tables) else tables


def _scale(item: Input, stated: Stated, equalised: bool, findings: list[Finding]) -> float:
    """From the file's numbers to the field."""
    scale = float(item.unit.scale)
    if item.unit.kind != "voltage":
        return scale
    if not stated.factors:
        return scale * SENSITIVITY * 1e-6  # too small to draw any finding that depends on the level
    across = stated.factors[item.axis].across(*stated.band)
    if np.isnan(across).all():
        raise InputError.at(
            "--factor", "the table has no frequency in the assessed range. Check its frequencies' unit."
        )
    value, found = time_domain.single_factor(across, equalised=equalised)
    findings += found
    return scale * value


def _is_clipped(samples: Floats, record: ExportedRecord) -> bool:
    low, high = samples.min(), samples.max()
    if record.rails and (low <= record.rails[0] or high >= record.rails[1]):
        return True
    # A trace that was moved up or down the screen clips on one side. A pulse train's baseline is flat too, but at zero.
    baseline = _BASELINE * max(high, -low)
    return any(top > baseline and _flat_topped(side, top) for side, top in ((samples, high), (-samples, -low)))


def _flat_topped(samples: Floats, top: float) -> bool:
    """Most files do not say where the digitiser ends, but clipped samples pile up at one level."""
    at_top = samples == top
    count = np.count_nonzero(at_top)
    if count < _FLAT_SAMPLES:
        return False
    # They come in runs or, with few samples a cycle, at any phase: a crest that merely recurs has the same neighbours.
    following = samples[1:][at_top[:-1]]
    if np.count_nonzero(following == top) < count / 3 and len(np.unique(following)) <= _FLAT_SAMPLES / 2:
        return False
    levels, counts = np.unique(samples, return_counts=True)
    # A quantised sine has up to 2.4 times as many samples at its top code as at the next; a square has few levels.
    return len(levels) > 8 and bool(count > 5 * counts[-4:-1].max())


def _check_files(inputs: Sequence[Input]) -> Iterator[Finding]:
    if len({item.file for item in inputs}) > 1:
        yield note("5.4.3.1", "one-acquisition", "Confirm that the files were saved from one and the same acquisition.")
