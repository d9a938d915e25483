"""What each axis of the probe gave in one stored reading, and how much of that may be noise."""

from math import hypot
from typing import NamedTuple

import numpy as np

from ...standard.assessment import NOISE_PEAKS
from ...standard.limits import AXES
from ..facts import broadband_facts, imported_facts, scope_facts, spectrum_facts, table_facts
from ..imported.axes import TOTAL
from ..reading import Measurand, Reading
from .assessing import assess
from .imported import has_totals
from .noise import noise_at
from .waveform_reading import reduction_of

_SAME_TONE = 0.03
_HANN_BINS = 3
_PEAK_NOISE = 5.0  # times the RMS noise of all three axes
_OFFSET = 0.01  # of a scope's span


class AxisLevels(NamedTuple):
    """In V/m or A/m. A meter that gives its own total has one level. `noise` is 0 where a reading does not show it."""

    levels: tuple[float, ...]
    noise: float

    @property
    def magnitude(self) -> float:
        return hypot(*self.levels)


def axis_levels(reading: Reading, measurand: Measurand, frequency: float | None = None) -> AxisLevels:
    """RMS levels at `frequency`. Without one, those of the strongest emission, which a scope gives as peaks."""
    if reading.kind == "broadband":
        return AxisLevels(tuple(broadband_facts(reading)["axes"]), 0.0)
    if reading.kind == "waveform":
        return _tone(reading, measurand, frequency) if frequency else _peaks(reading)
    components = assess(reading, measurand).components
    near = [c for c in components if not frequency or abs(c.frequency - frequency) <= _SAME_TONE * frequency]
    strongest = max(near, key=lambda component: component.magnitude, default=None)
    levels = strongest.axes if strongest else (0.0,) * len(AXES)
    if imported := imported_facts.get(reading):
        return AxisLevels(levels[:1] if has_totals(imported) else levels, 0.0)
    if reading.kind != "spectrum":
        return AxisLevels(levels[:1] if TOTAL in table_facts(reading)["format"]["columns"] else levels, 0.0)
    at = strongest.frequency if strongest else frequency or 0.0
    floors = [
        noise_at(reading, index, measurand, at)
        for index, segment in enumerate(spectrum_facts(reading)["segments"])
        if segment["start"] <= at <= segment["stop"]
    ]
    noise = max(floors, default=0.0)
    # Max-hold adds the floor to a steady tone.
    floor = noise / NOISE_PEAKS / len(AXES) ** 0.5 if frequency else 0.0
    return AxisLevels(tuple(max(level - floor, 0.0) for level in levels), noise)


def _peaks(reading: Reading) -> AxisLevels:
    if not scope_facts(reading)["ranging"]:  # it was imported
        reduction = reduction_of(reading)
        return AxisLevels(tuple(np.abs(reduction.samples).max(axis=1).tolist()), _PEAK_NOISE * reduction.noise_rms)
    take, factors = scope_facts(reading)["ranging"][-1], [scope_facts(reading)["factors"][axis] for axis in AXES]
    noise = _PEAK_NOISE * reduction_of(reading).noise_rms + _OFFSET * take["span"] * max(factors)
    return AxisLevels(tuple(peak * factor for peak, factor in zip(take["peaks"], factors, strict=True)), noise)


def _tone(reading: Reading, measurand: Measurand, frequency: float) -> AxisLevels:
    """From the samples round the maximum, with the probe's factor at that frequency in place of the record's one."""
    reduction = reduction_of(reading)
    count = reduction.samples.shape[1]
    window = np.hanning(count)
    rescaled = [float(measurand.probe.factors[a].at(frequency)) / scope_facts(reading)["factors"][a] for a in AXES]
    if reduction.left_out is not None:  # it was equalised
        rescaled = [1.0] * len(AXES)
    power = 2 * np.abs(np.fft.rfft(reduction.samples * np.outer(rescaled, window))) ** 2 / (count * window @ window)
    apart = np.abs(np.fft.rfftfreq(count, 1 / reduction.rate) - frequency)
    near = apart <= _SAME_TONE * frequency + _HANN_BINS * reduction.rate / count
    floor = float(np.median(power[:, apart < frequency].sum(axis=0)) * near.sum())
    return AxisLevels(tuple(np.sqrt(power[:, near].sum(axis=1)).tolist()), NOISE_PEAKS * floor**0.5)
