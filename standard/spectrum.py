"""Swept traces, and the emissions that they show: each once, however often it appears."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..numerics.arrays import Floats, median
from ..numerics.signal.maxima import prominent_maxima
from .assessment import Component
from .limits import SENSITIVITY, Band

_RIPPLE = 10 ** (3 / 20)  # two maxima with less than a 3 dB valley between them are one emission
_ABOVE_NOISE = 4.0  # times the trace's median; noise peaks stay under about 2.5
_SKIRT_RBWS = 3.0


@dataclass(frozen=True, eq=False)
class Segment:
    """One span with one RBW. `axes` holds RMS field levels at rising `frequencies`; None means "not stated"."""

    frequencies: Floats
    axes: Mapping[str, Floats]
    rbw: float | None
    vbw: float | None = None
    detector: str | None = None  # "peak", or what the instrument called it
    trace_mode: str | None = None  # "max-hold", or what the instrument called it
    held: float | None = None
    sweep_time: float | None = None
    converged: bool | None = None
    overloaded: bool | None = None

    @cached_property
    def levels(self) -> Floats:
        """One row per axis. A gap reads 0 here; `frequency_domain` blocks the verdict for it."""
        levels = np.array(list(self.axes.values()), dtype=np.float64)
        return np.where(np.isfinite(levels), levels, 0.0)

    @cached_property
    def magnitude(self) -> Floats:
        magnitude: Floats = np.sqrt((self.levels**2).sum(axis=0))
        return magnitude

    @cached_property
    def floor(self) -> float:
        return median(self.magnitude)

    @cached_property
    def spacing(self) -> float:
        return float(np.diff(self.frequencies).max(initial=0.0))

    @property
    def resolution(self) -> float:
        return max(self.rbw or 0.0, self.spacing)

    @property
    def span(self) -> Band:
        return Band(float(self.frequencies[0]), float(self.frequencies[-1]))

    def bins_in(self, band: Band) -> NDArray[np.bool_]:
        """With one more bin at each end."""
        return (self.frequencies >= band.low - self.spacing) & (self.frequencies <= band.high + self.spacing)

    def rbw_suits(self, frequency: float) -> bool:
        """5.4.2.1: 1 to 10 % of the frequency, which is known to within a bin."""
        if self.rbw is None:
            return False
        slack = min(self.spacing, self.rbw / 2)
        return 10 * self.rbw <= frequency + slack and frequency - slack <= 100 * self.rbw


@dataclass(frozen=True, eq=False)
class Peak:
    segment: Segment
    index: int
    component: Component

    @property
    def at_edge(self) -> bool:
        return self.index in (0, len(self.segment.frequencies) - 1)

    def within(self, band: Band) -> bool:
        slack = min(self.segment.spacing, 0.005 * self.component.frequency)
        return band.low - slack <= self.component.frequency <= band.high + slack


def peak_at(segment: Segment, index: int) -> Peak:
    """The axes are swept in turn and a carrier may drift meanwhile, so each gives its highest within half an RBW."""
    frequency = float(segment.frequencies[index])
    reach = (segment.rbw or 0.0) / 2
    first = np.searchsorted(segment.frequencies, frequency - reach)
    last = np.searchsorted(segment.frequencies, frequency + reach, side="right")
    axes = tuple(segment.levels[:, first:last].max(axis=1).tolist())
    return Peak(segment, index, Component(frequency, axes, segment.rbw))


def faintest_peak(segment: Segment) -> float:
    """What stands out of the noise, or could reach the sensitivity level."""
    return min(_ABOVE_NOISE * segment.floor, SENSITIVITY / 2)


def find_peaks(segment: Segment) -> list[Peak]:
    # The padding lets an emission at either end of the span be a maximum.
    tiny = np.finfo(float).tiny
    logs = np.log(np.concatenate([[tiny], np.maximum(segment.magnitude, tiny), [tiny]]))
    height = np.log(max(faintest_peak(segment), tiny))
    apart = max(1.0, (segment.rbw or 0.0) / segment.spacing) if segment.spacing else 1.0
    # Equal maxima would each count as the highest, so tilt the trace imperceptibly.
    logs[1:-1] += np.arange(len(logs) - 2) * 1e-13
    indices = prominent_maxima(logs, height=height, prominence=np.log(_RIPPLE), distance=apart)
    return [peak_at(segment, index - 1) for index in indices]


def distinct(peaks: Sequence[Peak]) -> list[Peak]:
    """Drop an emission's second appearance, or its skirt, where segments meet or overlap."""
    kept: list[Peak] = []
    for peak in sorted(peaks, key=_preference):
        twins = [other for other in kept if other.segment is not peak.segment and _same_emission(peak, other)]
        if sum(twin.component.magnitude for twin in twins) >= 0.99 * peak.component.magnitude:
            continue
        # A clearly higher second look replaces the first, so that the sum never reads low.
        close = [twin for twin in twins if _distance(peak, twin) <= _overlap(peak, twin)]
        kept = [other for other in kept if other not in close]
        kept.append(_with_valid_rbw(peak, close))
    return sorted(kept, key=lambda peak: peak.component.frequency)


def _preference(peak: Peak) -> tuple[bool, bool, float]:
    return (peak.at_edge, not peak.segment.rbw_suits(peak.component.frequency), peak.segment.resolution)


def _distance(one: Peak, other: Peak) -> float:
    return abs(one.component.frequency - other.component.frequency)


def _overlap(one: Peak, other: Peak) -> float:
    return max(one.segment.resolution, other.segment.resolution) / 2 + max(one.segment.spacing, other.segment.spacing)


def _same_emission(peak: Peak, kept: Peak) -> bool:
    if peak.at_edge and _distance(peak, kept) <= _SKIRT_RBWS * peak.segment.resolution:
        return True
    return _distance(peak, kept) <= _overlap(peak, kept)


def _with_valid_rbw(peak: Peak, replaced: Sequence[Peak]) -> Peak:
    """Where two looks agree within 1 dB, the rules are checked on the better one and the level is the higher."""
    if len(replaced) == 1 and peak.component.magnitude <= 1.122 * replaced[0].component.magnitude:
        first = replaced[0]
        return Peak(
            first.segment, first.index, Component(first.component.frequency, peak.component.axes, first.segment.rbw)
        )
    return peak
