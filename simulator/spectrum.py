"""What a spectrum analyser's filter and detector make of the signals at its input."""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .signals import AmplitudeModulation, Burst, Floats, Signal
from .world import Feed

RETRACE = 0.04  # of the sweep time: the blind gap between two sweeps
_INPUT_OHMS = 50.0
_SKIRT = 5.0  # in RBWs: beyond it the Gaussian is 300 dB down
_LO_FEED_THROUGH_DBM = -25.0
_SIDEBANDS = 40
_SWEEPS_AT_ONCE = 256
_SIGMAS = np.linspace(-6.0, 6.0, 601)
_NORMAL_CDF = np.array([(1 + math.erf(x / math.sqrt(2))) / 2 for x in _SIGMAS])


@lru_cache(maxsize=64)
def volts(dbm: float) -> float:
    return math.sqrt(_INPUT_OHMS * 1e-3) * math.pow(10, dbm / 20)


@dataclass(frozen=True)
class Receiver:
    start: float
    stop: float
    points: int
    rbw: float
    vbw: float
    detector: str
    fft: bool
    sweep_time: float
    attenuation_db: float
    noise_dbm_per_hz: float  # with no attenuation

    @property
    def bucket(self) -> float:
        return (self.stop - self.start) / max(self.points - 1, 1)

    @property
    def response_time(self) -> float:
        """The standard deviation of the impulse response of the RBW and video filters together."""
        return math.sqrt(math.log(2)) / math.pi * math.hypot(1 / self.rbw, 0.5 / self.vbw)


class Line(NamedTuple):
    """One spectral line, with the signal that modulates it."""

    frequency: float
    volts: float
    signal: Signal
    drive: Callable[[Floats], Floats]


def input_lines(feeds: Sequence[Feed], corner: float) -> list[Line]:
    """Sources with one frequency and one modulation add as phasors, so opposed coils cancel."""
    phasors: dict[tuple[float, object], tuple[complex, Feed]] = {}
    for feed in feeds:
        signal = feed.signal
        frequencies = np.array([tone.order * signal.frequency for tone in signal.tones])
        # The probe is taken as a 50-ohm source: one calibrated into a high impedance reads 6 dB low.
        loading = (feed.load + _INPUT_OHMS) / (2 * feed.load)
        levels = [level if cmath.isfinite(level) else 0j for level in feed.volts(frequencies).tolist()]
        for tone, frequency, level in zip(signal.tones, frequencies.tolist(), levels, strict=True):
            key = (frequency, (signal.burst, signal.am, signal.sweep, feed.drive))
            passed = level * tone.amplitude * loading / math.hypot(1, (corner / frequency) ** 2)
            phasors[key] = (phasors.get(key, (0j,))[0] + passed * cmath.rect(1, tone.phase), feed)
    return [Line(key[0], abs(phasor), feed.signal, feed.drive) for key, (phasor, feed) in phasors.items()]


def peak_volts(lines: Sequence[Line], times: Floats) -> Floats:
    """What the mixer has to bear at these times, from inside the span or outside it."""
    totals: dict[Callable[[Floats], Floats], float] = {}
    for line in lines:
        depth = line.signal.am.depth if line.signal.am else 0.0
        totals[line.drive] = totals.get(line.drive, 0.0) + line.volts * (1 + depth)
    return sum((total * drive(times) for drive, total in totals.items()), np.zeros_like(times))


def held_volts(lines: Sequence[Line], receiver: Receiver, starts: Floats, gains: Floats) -> Floats:
    """The highest reading of each bin over sweeps that begin at these times. Unresolved lines add in amplitude."""
    bins = _bins(receiver)
    low, high = receiver.start - _SKIRT * receiver.rbw, receiver.stop + _SKIRT * receiver.rbw
    moving = [line for line in lines if line.signal.sweep]
    fixed = [
        part
        for line in lines
        if not line.signal.sweep
        for part in _resolved(line, receiver.rbw)
        if low <= part.frequency <= high
    ]
    held = np.zeros(receiver.points)
    if not receiver.fft and receiver.stop - receiver.start < receiver.rbw:
        for start, gain in zip(starts, gains, strict=True):
            held = np.maximum(held, gain * sum(_followed(line, bins, start, receiver) for line in (*fixed, *moving)))
    elif fixed or moving:
        shapes = _line_shapes(tuple(line.frequency for line in fixed), receiver)
        for first in range(0, len(starts), _SWEEPS_AT_ONCE):
            batch = slice(first, first + _SWEEPS_AT_ONCE)
            levels = np.zeros((len(starts[batch]), len(fixed)))
            for column, line in enumerate(fixed):
                levels[:, column] = _level(line, _look(receiver, starts[batch], line.frequency), receiver)
            levels *= gains[batch, None]
            if not moving and (levels == levels[0]).all():
                levels = levels[:1]
            sweeps = levels @ shapes
            for line in moving:
                sweeps += gains[batch, None] * _chirp(line, bins, starts[batch], receiver)
            held = np.maximum(held, sweeps.max(axis=0))
    if low <= 0:
        held += volts(_LO_FEED_THROUGH_DBM + receiver.attenuation_db) * _shape(bins, receiver)
    return held


def noise_volts(receiver: Receiver, sweeps: int, random: np.random.Generator) -> Floats:
    """The highest of each bin's independent Rayleigh samples, drawn towards their mean by a narrow VBW."""
    looks = sweeps * (max(receiver.bucket / receiver.rbw, 1.0) if receiver.detector in ("POS", "APE", "NORM") else 1)
    peaks = np.sqrt(-np.log1p(-(random.uniform(1e-12, 1 - 1e-9, receiver.points) ** (1 / looks))))
    scatter = math.sqrt(min(receiver.vbw / receiver.rbw, 1.0))
    rms = volts(receiver.noise_dbm_per_hz + receiver.attenuation_db) * math.sqrt(receiver.rbw)
    noise: Floats = rms * (peaks * scatter + math.sqrt(math.pi) / 2 * (1 - scatter))
    return noise


@lru_cache(maxsize=4)
def _bins(receiver: Receiver) -> Floats:
    bins: Floats = receiver.start + receiver.bucket * np.arange(receiver.points)
    return bins


@lru_cache(maxsize=4)
def _line_shapes(frequencies: tuple[float, ...], receiver: Receiver) -> Floats:
    """A row for each line. A search asks for the same few at every point."""
    return _shape(_bins(receiver) - np.array(frequencies)[:, None], receiver)


def _shape(offsets: Floats, receiver: Receiver, widening: float = 1.0) -> Floats:
    """The Gaussian filter's response, as the detector picks it from each bin's bucket."""
    half, distance = receiver.bucket / 2, np.abs(offsets)
    if receiver.detector in ("POS", "APE"):
        distance = np.maximum(distance - half, 0.0)
    elif receiver.detector == "NEG":
        distance = distance + half
    elif receiver.detector == "NORM":
        # Even bins show their bucket's minimum, and leave its peak to the next bin.
        distance[..., ::2] += half
        distance[..., 1::2] = np.maximum(np.abs(offsets[..., 1::2] - half) - 2 * half, 0.0)
    widths = np.minimum(distance / (receiver.rbw * widening), 2 * _SKIRT)
    response: Floats = np.exp(-2 * math.log(2) * widths * widths)
    return response


def _look(receiver: Receiver, starts: Floats, frequency: Floats | float) -> Floats:
    """When each sweep looks at a frequency: an FFT sees all at once, and a swept filter each in turn."""
    if receiver.fft:
        return starts + 1 / receiver.rbw
    return starts + receiver.sweep_time * (frequency - receiver.start) / (receiver.stop - receiver.start)


def _resolved(line: Line, rbw: float) -> list[Line]:
    """Modulation that is too fast for the filter shows as sidebands."""
    burst, am = line.signal.burst, line.signal.am
    if not (burst or am):
        return [line]
    parts = [(line.frequency, line.volts)]
    if am and am.frequency > rbw / 10:
        sidebands = ((-am.frequency, am.depth / 2), (0.0, 1.0), (am.frequency, am.depth / 2))
        parts, am = [(f + offset, v * share) for f, v in parts for offset, share in sidebands], None
    if burst and burst.period * rbw < 1:
        duty, orders = min(burst.length / burst.period, 1.0), range(-_SIDEBANDS, _SIDEBANDS + 1)
        parts = [(f + n / burst.period, v * duty * abs(np.sinc(n * duty))) for f, v in parts for n in orders]
        burst = None
    slow = Signal(line.signal.frequency, burst=burst, am=am)
    return [Line(frequency, level, slow, line.drive) for frequency, level in parts]


def _level(line: Line, times: Floats, receiver: Receiver) -> Floats:
    level = line.volts * line.drive(times)
    if line.signal.am:
        level *= _swell(line.signal.am, times, receiver.vbw)
    if line.signal.burst:
        level *= _gate(line.signal.burst, times, receiver.response_time)
    return level


def _followed(line: Line, bins: Floats, start: float, receiver: Receiver) -> Floats:
    """A filter wider than the span sees the line all through the sweep, so each bin holds the peak of its own time."""
    signal, dwell = line.signal, receiver.sweep_time / receiver.points
    begins = start + dwell * np.arange(receiver.points)
    moments = [begins + dwell / 2]
    # The middles of the nearest burst and of the nearest crest, or as near to them as the bin's time reaches.
    tops = [(signal.burst.delay + signal.burst.length / 2, signal.burst.period)] if signal.burst else []
    tops += [(0.25 / signal.am.frequency, 1 / signal.am.frequency)] if signal.am else []
    for first, period in tops:
        moments.append(np.clip(first + period * np.round((moments[0] - first) / period), begins, begins + dwell))
    times = np.array(moments)
    frequencies = line.frequency / signal.frequency * signal.frequency_at(times)
    levels: Floats = (_level(line, times, receiver) * _shape(bins - frequencies, receiver)).max(axis=0)
    return levels


def _swell(am: AmplitudeModulation, times: Floats, vbw: float) -> Floats:
    swell: Floats = 1 + am.depth / math.hypot(1, am.frequency / vbw) * np.sin(2 * math.pi * am.frequency * times)
    return swell


def _gate(burst: Burst, times: Floats, response_time: float) -> Floats:
    """A burst after the filter: one shorter than the response time never reaches its full height."""
    since = (times - burst.delay) % burst.period
    gate = np.zeros_like(times)
    for edge in (since + n * burst.period for n in range(-2, 3)):
        gate += np.interp(edge / response_time, _SIGMAS, _NORMAL_CDF)
        gate -= np.interp((edge - burst.length) / response_time, _SIGMAS, _NORMAL_CDF)
    return gate


def _chirp(line: Line, bins: Floats, starts: Floats, receiver: Receiver) -> Floats:
    """A line that moves while the filter responds comes out wider and lower."""
    signal = line.signal
    assert signal.sweep
    order = line.frequency / signal.frequency
    rate = order * (signal.sweep.to - signal.frequency) / signal.sweep.period
    widening = math.hypot(1, 2 * math.log(2) / math.pi * rate / receiver.rbw**2)
    times = _look(receiver, starts[:, None], bins)
    shape = _shape(bins - order * signal.frequency_at(times), receiver, widening)
    return _level(line, times, receiver) * shape / math.sqrt(widening)
