"""The voltage on a scope's input, sampled and digitised. Any stretch of a record can be made, and made again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import pi, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .signals import Floats, Signal
from .world import Feed

Singles = NDArray[np.float32]
_ROW = 512
_CHUNK = 128 * _ROW  # samples that take their noise from one place in the table
_BLOCK = 4 * _CHUNK  # samples made at a time
_ONE_THREAD = 1 << 18  # BLAS shares a larger product among threads, which is slow on a busy PC
_NOISE_SAMPLES = 1 << 20
_SOURCE_OHMS = 50.0
_HUM_VOLTS, _MAINS = 1e-4, 60.0
_EDGE_CYCLES = 2  # a coil's current cannot jump


@dataclass(frozen=True)
class FrontEnd:
    """One channel's front end. Codes run from 0 to `levels` - 1, with zero volts in the middle."""

    volts_per_code: float
    levels: int
    noise: float  # RMS volts
    offset: float
    load: float  # ohms
    bandwidth: float = np.inf
    high_pass: float = 0.0

    def gain(self, feed: Feed, frequencies: Floats) -> NDArray[np.complex128]:
        """Peak codes for a tone of the feed's unit amplitude. A probe delivers more into a lighter load."""
        mismatch = (1 + _SOURCE_OHMS / feed.load) / (1 + _SOURCE_OHMS / self.load)
        response = 1 / ((1 + 1j * frequencies / self.bandwidth) * (1 - 1j * self.high_pass / frequencies))
        gain = sqrt(2) * np.nan_to_num(feed.volts(frequencies)) * mismatch * response / self.volts_per_code
        return np.asarray(gain, np.complex128)


@lru_cache(maxsize=2)
def _noise(seed: int) -> Singles:
    return np.random.default_rng(seed).standard_normal(_NOISE_SAMPLES + _CHUNK, np.float32)


@lru_cache(maxsize=16)
def _row_terms(cycles_a_sample: tuple[float, ...]) -> Singles:
    angles = 2 * pi * np.outer(cycles_a_sample, np.arange(_ROW))
    return np.concatenate([np.cos(angles), np.sin(angles)]).astype(np.float32)


def _tones(frequencies: Floats, phasors: NDArray[Any], rate: float, starts: Floats) -> Singles:
    """The sum of the sines, one row of samples from each start: sin(a + b), as a matrix product."""
    cycles = starts[:, None] * frequencies
    turned = phasors * np.exp(2j * pi * (cycles - np.floor(cycles)))
    weights = np.concatenate([turned.imag, turned.real], axis=1, dtype=np.float32)
    terms = _row_terms(tuple(frequencies / rate))
    rows, batch = np.empty((len(starts), _ROW), np.float32), max(_ONE_THREAD // terms.size, 1)
    for first in range(0, len(rows), batch):
        np.matmul(weights[first : first + batch], terms, out=rows[first : first + batch])
    return rows


def _gate(signal: Signal, starts: Floats, row_time: float) -> tuple[Floats, NDArray[np.bool_]]:
    """The burst's gain at these times, and whether it stays the same for `row_time` after each."""
    burst = signal.burst
    if burst is None or burst.length >= burst.period:
        return np.ones_like(starts), np.ones(starts.shape, bool)
    edge, phase = min(_EDGE_CYCLES / signal.frequency, burst.length / 4), (starts - burst.delay) % burst.period
    ramp = np.clip(np.minimum(phase, burst.length - phase) / edge, 0, 1)
    on, off = (phase >= edge) & (phase + row_time <= burst.length - edge), phase >= burst.length
    return ramp * ramp * (3 - 2 * ramp), on | (off & (phase + row_time <= burst.period))


class _Source:
    """One feed, in codes."""

    def __init__(self, feed: Feed, front: FrontEnd, rate: float) -> None:
        self._feed, self._front, self._rate = feed, front, rate
        signal = feed.signal
        frequencies = signal.frequency * np.array([tone.order for tone in signal.tones], float)
        phasors = np.array([tone.amplitude * np.exp(1j * tone.phase) for tone in signal.tones])
        phasors = phasors * front.gain(feed, frequencies)
        if am := signal.am:
            frequencies = np.concatenate([frequencies, frequencies + am.frequency, frequencies - am.frequency])
            phasors = np.concatenate([phasors, -0.5j * am.depth * phasors, 0.5j * am.depth * phasors])
        self._frequencies, self._phasors = frequencies, phasors

    def add_to(self, rows: Singles, starts: Floats) -> None:
        signal, within = self._feed.signal, np.arange(_ROW) / self._rate
        gate, constant = _gate(signal, starts, within[-1])
        drive = self._feed.drive(starts)
        changing = ~constant | (drive != self._feed.drive(starts + within[-1]))
        gain = np.where(changing, 1, gate * drive).astype(np.float32)
        if not gain.any():
            return
        if signal.sweep:
            values = self._swept(starts, within)
            values *= gain[:, None]
        else:
            values = _tones(self._frequencies, gain[:, None] * self._phasors, self._rate, starts)
        if changing.any():
            times = starts[changing, None] + within
            values[changing] *= _gate(signal, times, 0.0)[0] * self._feed.drive(times)
        rows += values

    def _swept(self, starts: Floats, within: Floats) -> Singles:
        signal = self._feed.signal
        assert signal.sweep
        times = starts[:, None] + within
        ramps = np.floor(times / signal.sweep.period)
        part = times / signal.sweep.period - ramps
        extra = (signal.sweep.to - signal.frequency) * signal.sweep.period / 2
        cycles = signal.frequency * times + extra * (ramps + part * part)
        angles = (2 * pi * (cycles - np.floor(cycles))).astype(np.float32)
        values = np.zeros(times.shape, np.float32)
        for tone in signal.tones:
            gain = tone.amplitude * self._front.gain(self._feed, tone.order * signal.frequency_at(starts))[:, None]
            phase = (np.angle(gain) + tone.phase).astype(np.float32)
            values += np.abs(gain).astype(np.float32) * np.sin(tone.order * angles + phase)
        if signal.am:
            values *= 1 + signal.am.depth * np.sin(2 * pi * signal.am.frequency * times)
        return values


@dataclass(frozen=True)
class Channel:
    """One channel of one record, whose first sample is taken at `start`. Nothing stops a fast tone from aliasing."""

    feeds: Sequence[Feed]
    front: FrontEnd
    rate: float
    start: float
    seeds: tuple[int, int]  # of the noise table, and of this record's places in it

    @cached_property
    def _sources(self) -> list[_Source]:
        return [_Source(feed, self.front, self.rate) for feed in self.feeds]

    def thinned(self, step: float) -> "Channel":
        return self if step == 1 else replace(self, rate=self.rate / step)

    def codes(self, first: int, count: int) -> NDArray[np.uint16]:
        codes, last = np.empty(count, np.uint16), first + count
        for block in range(first // _BLOCK, -(-last // _BLOCK)):
            low, high = max(first, block * _BLOCK), min(last, (block + 1) * _BLOCK)
            codes[low - first : high - first] = self._digitised(low - low % _ROW, high)[low % _ROW :]
        return codes

    def _digitised(self, first: int, last: int) -> Singles:
        front = self.front
        starts = self.start + np.arange(first, last, _ROW) / self.rate
        # The sine of no frequency is the offset. Its extra half code turns truncation into rounding.
        middle = front.levels / 2 + 0.5 + front.offset / front.volts_per_code
        phasors = np.array([1j * middle, _HUM_VOLTS / front.volts_per_code])
        rows = _tones(np.array([0, _MAINS]), phasors, self.rate, starts)
        self._add_noise(rows.ravel(), first)
        for source in self._sources:
            source.add_to(rows, starts)
        return np.clip(rows, 0, front.levels - 1, out=rows).ravel()[: last - first]

    def _add_noise(self, samples: Singles, first: int) -> None:
        table_seed, record_seed = self.seeds
        table, last = _noise(table_seed), first + len(samples)
        scale = np.float32(self.front.noise / self.front.volts_per_code)
        for chunk in range(first // _CHUNK, -(-last // _CHUNK)):
            low, high = max(first, chunk * _CHUNK), min(last, (chunk + 1) * _CHUNK)
            place = (record_seed + chunk) * 2654435761 % 4294967291 % _NOISE_SAMPLES + low % _CHUNK
            samples[low - first : high - first] += table[place : place + high - low] * scale
