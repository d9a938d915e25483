"""What a record shows of the waveform (4.3.3), and of its own noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import ceil, sqrt
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .rms_window import EXACT_FRACTION
from .samples import Singles

Spectra = NDArray[np.complexfloating[Any, Any]]
SAME_LEVEL = 10 ** (-0.5 / 20)  # levels within 0.5 dB count as the same
_SMALLEST_CHANGE = 0.02  # V/m or A/m
_LINE_OVER_NOISE = 30.0  # in power; noise alone reaches this in one bin of 1e13
MOST_LINES, _MOST_PHASORS = 12, 6
_FAST_STRETCH = 64  # samples: long enough for one hard edge of a burst not to count as content
_TAPS, _CUT_OFF = np.arange(-48, 49), 2 * (EXACT_FRACTION + 0.02)
_HIGH_PASS = ((_TAPS == 0) - _CUT_OFF * np.sinc(_CUT_OFF * _TAPS)) * np.kaiser(len(_TAPS), 5.0)


@dataclass(frozen=True)
class WaveformFacts:
    """None means that the record does not show it. An OBW at `obw_resolution` is an upper limit."""

    fundamental: float | None = None
    obw: float | None = None
    obw_resolution: float | None = None
    highest_frequency: float | None = None  # 99.9 % of the power lies below it
    lines: Sequence[float] = ()  # the frequencies of the strongest emissions
    duty_factor: float | None = None
    burst_period: float | None = None
    burst_length: float | None = None
    peak_wait: float = 0.0  # the longest time for which the level stayed away from its maximum
    phasors: Sequence[Sequence[float]] = ()  # for each line: its frequency, each axis's RMS, then each axis's phase
    phasor_noise: float | None = None


@lru_cache(maxsize=8)
def _hann(count: int) -> Singles:
    return np.hanning(count + 2)[1:-1].astype(np.float32)


def _spectra(axes: Singles) -> Spectra:
    """Scaled so that white noise gives its variance as the power in every bin."""
    window = _hann(axes.shape[1])
    return np.fft.rfft(axes * (window / np.sqrt(window @ window)))


def _power(spectra: Spectra) -> Floats:
    power: Floats = (spectra.real**2 + spectra.imag**2).sum(axis=0, dtype=np.float64)
    return power


def power_spectrum(axes: Singles) -> Floats:
    """Summed over the axes."""
    return _power(_spectra(axes))


def _phasor(bins: Spectra, count: int) -> list[float]:
    """The RMS and the phase on each axis of the one field that these bins have in common."""
    powers, directions = np.linalg.eigh(bins.astype(complex) @ bins.conj().T)
    field = directions[:, -1] * sqrt(2 * max(powers[-1], 0.0) / count)
    return [float(f"{value:.5g}") for value in (*np.abs(field), *np.angle(field))]


def noise_rms(axes: Singles) -> float:
    """The vector RMS of the broadband noise, from the median of the spectrum, which emissions barely move."""
    median_over_mean = (1 - 1 / (9 * len(axes))) ** 3
    return sqrt(float(np.median(power_spectrum(axes))) / median_over_mean)


def noise_floor(rms: float, axes: int, window: float, samples: int) -> float:
    """The maximum that this noise would give alone: the tail of a chi-squared distribution (Wilson and Hilferty)."""
    spread = 2 / (9 * axes * max(window, 1.0))
    deviations = -NormalDist().inv_cdf(0.5 / max(samples / max(window, 1.0), 2))
    return float(rms * (1 - spread + sqrt(spread) * deviations) ** 1.5)


def without_noise(axes: Singles, rms: float) -> Singles:
    """The middle three quarters, rebuilt from those frequencies that stand above the noise."""
    count, edge = axes.shape[1], axes.shape[1] // 8
    taper = np.ones(count, np.float32)
    taper[:edge] = np.sin(np.linspace(0, np.pi / 2, edge)) ** 2
    taper[count - edge :] = taper[:edge][::-1]
    spectra = np.fft.rfft(axes * taper)
    spectra *= (spectra.real**2 + spectra.imag**2).sum(axis=0) > 5 * count * rms**2
    return np.fft.irfft(spectra, count)[:, edge : count - edge].astype(np.float32)


def fast_content(axes: Singles) -> float:
    """The highest short-term RMS of what lies above 0.35 of the sample rate. The filter passes half at 0.37."""
    if axes.shape[1] < len(_HIGH_PASS) + _FAST_STRETCH:
        return 0.0
    total = np.cumsum(sum(np.correlate(axis, _HIGH_PASS) ** 2 for axis in axes))
    return sqrt(max((total[_FAST_STRETCH:] - total[:-_FAST_STRETCH]).max(), 0) / _FAST_STRETCH)


def strongest_frequency(axes: Singles, rate: float) -> float:
    power = power_spectrum(axes)
    return float(_between_bins(power, int(power.argmax())) * rate / axes.shape[1])


def _between_bins(power: Floats, peak: int) -> float:
    if not 0 < peak < len(power) - 1:
        return peak
    below, top, above = np.log(power[peak - 1 : peak + 2] + 1e-300)
    return float(peak + (above - below) / (2 * (2 * top - below - above) or 1))


def spectral_facts(
    axes: Singles, rate: float, lowest: float, carriers: Floats, carrier_resolution: float, colour: Floats | None = None
) -> WaveformFacts:
    """From the samples round the maximum, and the carrier's frequency at other times when it was strong.

    `colour` is the shape of the noise's power, bin by bin, where it is not white.
    """
    spectra, spacing = _spectra(axes), rate / axes.shape[1]
    power = _power(spectra)
    shape = np.ones(len(power)) if colour is None else colour
    floor = float(np.median(power / shape)) * shape
    noise = sqrt(4 * floor[power.argmax()] / axes.size)  # on one axis, in the few bins of a line
    power[power <= np.maximum(_LINE_OVER_NOISE * floor, 1e-8 * power.max())] = 0
    power[: max(int(0.9 * lowest / spacing), 2)] = 0
    if not power.any():
        return WaveformFacts(phasor_noise=noise)
    lines: list[tuple[float, float]] = []
    phasors: list[list[float]] = []
    rest = power.copy()
    while rest.any() and len(lines) < MOST_LINES:
        peak = int(rest.argmax())
        whole = power[peak - 1 : peak + 2].all() and power[peak - 1 : peak + 2].argmax() == 1
        lines.append((_between_bins(power, peak) if whole else peak, power[peak]))
        guard = max(peak // 50, 4)
        band = slice(max(peak - guard, 0), peak + guard + 1)
        if len(phasors) < _MOST_PHASORS:
            phasors.append([lines[-1][0] * spacing, *_phasor(spectra[:, band][:, rest[band] > 0], axes.shape[1])])
        rest[band] = 0
    strongest, most = lines[0]
    # A harmonic can be stronger than its fundamental.
    fundamental = min(
        at for at, size in lines if size > most / 100 and abs(strongest - round(strongest / at) * at) <= 1.5
    )
    low, high = _quantiles(power, int(fundamental / 2), int(1.5 * fundamental) + 2, (0.005, 0.995))
    low, high = low * spacing, high * spacing
    highest = _quantiles(power, 0, len(power), (0.999,))[0] * spacing
    frequencies = [at * spacing for at, _ in lines]
    # The carriers come from short spectra, which resolve neither a low frequency nor a small change.
    carriers = carriers[carriers > 4 * carrier_resolution]
    if len(carriers) > 2 and np.ptp(carriers) > carrier_resolution:
        ends = np.quantile(carriers, (0.005, 0.995)).tolist()
        low, high = min(low, ends[0]), max(high, ends[1])
        highest *= max(ends[1] / (strongest * spacing), 1)
        frequencies += np.quantile(carriers, np.linspace(0, 1, MOST_LINES), method="nearest").tolist()
    resolution = 4 * spacing
    obw = max(high - low, resolution)
    return WaveformFacts(
        fundamental * spacing, obw, resolution, highest, frequencies, phasors=phasors, phasor_noise=noise
    )


def _quantiles(power: Floats, start: int, stop: int, shares: Sequence[float]) -> list[float]:
    total = np.cumsum(power[start:stop])
    return [float(start + np.searchsorted(total, share * total[-1])) for share in shares]


def near_maximum(level: float, floor: float) -> float:
    """The level above which a stretch of record counts as reaching this maximum, allowing for noise."""
    return level * SAME_LEVEL - max(0.6 * floor, _SMALLEST_CHANGE)


def longest_wait(envelope: Singles, interval: float, floor: float) -> float:
    reached = np.flatnonzero(envelope >= near_maximum(float(envelope.max()), floor))
    return float(np.diff(reached, prepend=-1, append=len(envelope)).max() - 1) * interval


def burst_timing(
    envelope: Singles, interval: float, floor: float, fundamental: float
) -> tuple[float, float | None, float | None]:
    """Duty factor, period and length, between half-amplitude points. A field that never falls by 20 dB is steady."""
    pool = ceil(0.6 / (fundamental * interval))  # bridges the carrier's own zeros
    levels = pooled(envelope, pool)[: max(len(envelope) // pool, 1)]
    top = float(levels.max())
    if top < 3 * floor or levels[1:-1].min(initial=top) > 0.1 * top + floor:
        return 1.0, None, None
    on = levels > top / 2
    steps = np.diff(on.astype(np.int8))
    rises, falls = np.flatnonzero(steps > 0), np.flatnonzero(steps < 0)
    falls = falls[falls > rises[0]] if len(rises) else falls[:0]
    # Holding each bin's peak lengthens a burst by one bin on average.
    bins = max(float(np.median(falls - rises[: len(falls)])) - 1, 0.5) if len(falls) else None
    length = bins and bins * pool * interval
    if len(rises) < 2:
        return float(on.mean()), None, length
    duty = max(float(on[rises[0] : rises[-1]].sum()) / (len(rises) - 1) - 1, 0.5) / float(np.diff(rises).mean())
    return duty, float(np.median(np.diff(rises))) * pool * interval, length


def pooled(envelope: Singles, size: int) -> Singles:
    """The highest of every `size` values."""
    highest: Singles = np.maximum.reduceat(envelope, np.arange(0, len(envelope), size))
    return highest
