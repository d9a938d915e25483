"""Undoes a probe's response in level and phase as the samples stream, by overlapping Fourier transforms.

A passive loop gives the field's derivative, so this integrates. That would magnify offset and hum without end, and so
the gain falls away under the lowest frequency. It also magnifies the scope's noise in the lowest octaves. Each of
those that holds nothing but noise and steady lines can be left out, save for the lines. The highest field that was left
out is reported.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, log, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .samples import Backlog, Samples, Singles

Complex = NDArray[np.complexfloating[Any, Any]]
Response = Callable[[Floats], Complex]  # by frequency, what multiplies one axis's values
_SETTLING = 4.5  # cycles of the lowest frequency, after which the filter has forgotten a step to 0.1 %
_EDGE, _EDGE_WIDTH = 0.6, 0.133  # of the lowest frequency: there the gain is half, and 0.01 dB down at the lowest
_BLOCK_MARGINS = 6
_LEAST_BLOCK = 1 << 14
_OCTAVES = 9
_NEGLIGIBLE = 0.03  # V/m or A/m RMS: so little noise in an octave is not worth the time
_LEAST_SHARE = 0.3  # of an octave's noise, that must lie between its lines
_GAP_WIDTHS = 5  # of the edge: how much is kept on each side of a line
_OVER_NOISE = 22.0  # in power; noise alone reaches this once in 4e9
_NOISE_SAMPLES, _NOISE_STRETCHES = 2048, 4


def settling_time(lowest: float) -> float:
    """What an equaliser loses of a shot, at both ends together."""
    return 2 * _SETTLING / lowest


@dataclass(frozen=True)
class _Octave:
    bins: slice
    gains: Complex  # a row for each axis
    powers: Floats


@dataclass(frozen=True)
class _Filter:
    gains: Complex
    powers: Floats  # for each axis: what comes out of white noise with a power of 1
    octaves: Sequence[_Octave]


class Equaliser:
    """`responses` has one for each axis. With `drop_noise`, the low octaves that hold only noise are left out."""

    def __init__(self, rate: float, lowest: float, responses: Sequence[Response], drop_noise: bool) -> None:
        self._rate, self._lowest, self._responses, self._drop_noise = rate, lowest, responses, drop_noise
        self.margin = ceil(_SETTLING * rate / lowest)  # samples lost at each end of a shot
        self._block = max(1 << (_BLOCK_MARGINS * self.margin).bit_length(), _LEAST_BLOCK)
        self._filters: dict[int, _Filter] = {}
        self._backlog: Backlog | None = None
        self._done = 0
        self._noise_powers: list[float] = []
        self.invalid = 0
        self.left_out = 0.0  # the highest magnitude of what was taken for noise

    @property
    def noise(self) -> float:
        """The vector RMS of the noise that comes out."""
        return sqrt(max(self._noise_powers, default=0.0))

    def colour(self, frequencies: Floats) -> Floats:
        """How the power of white noise is weighted."""
        weights: Floats = np.mean([np.abs(response(frequencies)) ** 2 for response in self._responses], axis=0)
        return weights

    def add(self, piece: Sequence[Samples]) -> Iterator[list[Samples]]:
        backlog = self._backlog or Backlog(tuple(s.scale for s in piece), tuple(s.offset for s in piece))
        self._backlog = backlog.extended(piece)
        while self._backlog.stop - self._done >= self._block:
            yield self._next(self._backlog, self._block)
            self._backlog = self._backlog.since(self._done)

    def end_shot(self) -> Iterator[list[Samples]]:
        if backlog := self._backlog:
            if backlog.stop - self._done > 2 * self.margin:
                yield self._next(backlog, backlog.stop - self._done)
            self.invalid += backlog.invalid
        self._backlog, self._done = None, 0

    def _next(self, backlog: Backlog, count: int) -> list[Samples]:
        from scipy import fft

        size = 1 << (count - 1).bit_length()
        # With a fourth row, the transform does all at once in one vector register.
        rows = np.zeros((4, size), np.float32)
        values = backlog.read(self._done, rows[: len(backlog.scales), :count])
        values -= values[:, ::7].mean(axis=1, keepdims=True)
        noise = _white_noise(values)
        design, whole = self._filter(size), fft.rfft(rows)
        spectra, valid = whole[: len(values)], slice(self.margin, count - self.margin)
        scales = np.array(backlog.scales)
        noisy = [octave for octave in design.octaves if noise * octave.powers @ scales**2 > _NEGLIGIBLE**2]
        dropped, powers = self._only_noise(spectra, design, noisy, noise, valid)
        spectra *= design.gains
        spectra[:, : dropped.shape[1]] -= dropped
        if dropped.any():
            fewer = min(fft.next_fast_len(6 * dropped.shape[1]), size)
            field = _within(fft.irfft(dropped, fewer), valid, size) * scales[:, None] * fewer / size
            self.left_out = max(self.left_out, float(np.linalg.norm(field, axis=0).max()))
        self._noise_powers.append(float(noise * powers @ scales**2))
        self._done += count - 2 * self.margin
        out = fft.irfft(whole, size, overwrite_x=True)
        return [Samples(row[valid], scale) for row, scale in zip(out, backlog.scales, strict=False)]

    def _only_noise(
        self, spectra: Complex, design: _Filter, octaves: Sequence[_Octave], noise: Floats, valid: slice
    ) -> tuple[Complex, Floats]:
        """The equalised spectra to leave out, and each axis's noise gain without them."""
        size = 2 * (spectra.shape[1] - 1)
        kept = design.gains[:, : max((octave.bins.stop for octave in octaves), default=0)]
        gains = np.zeros_like(kept)
        for octave in octaves:
            part, own = spectra[:, octave.bins], octave.gains
            quiet, lines = _examined(part * own, own, noise * size, valid, size)
            if lines.any():
                own = own * _between(lines, _EDGE_WIDTH * self._lowest * size / self._rate)
                worth = (_noise_gain(own, size) > _LEAST_SHARE * octave.powers).all()
                quiet = bool(worth) and _examined(part * own, own, noise * size, valid, size)[0]
            if quiet:
                gains[:, octave.bins] += own
        less = 2 * (np.abs(kept) ** 2 - np.abs(kept - gains) ** 2).sum(axis=1, dtype=np.float64) / size
        return spectra[:, : gains.shape[1]] * gains, np.maximum(design.powers - less, 0)

    def _filter(self, size: int) -> _Filter:
        if size not in self._filters:
            frequencies = np.asarray(np.fft.rfftfreq(size, 1 / self._rate), np.float64)
            whole = np.array([response(frequencies) for response in self._responses])
            edges = [_EDGE * self._lowest]
            if self._drop_noise:
                edges += [f for n in range(1, _OCTAVES + 1) if (f := self._lowest * 2**n) < self._rate / 8]
            widths = [_EDGE_WIDTH * self._lowest, *(edge / 12 for edge in edges[1:])]
            steps = [_step(frequencies, edge, width) for edge, width in zip(edges, widths, strict=True)]
            gains = (whole * steps[0]).astype(np.complex64)
            gains[:, 0] = 0
            octaves = []
            for lower, upper in pairwise(steps):
                used = np.flatnonzero(lower - upper > 1e-5)
                bins = slice(max(int(used[0]), 1), int(used[-1]) + 1)
                own = (whole[:, bins] * (lower - upper)[bins]).astype(np.complex64)
                octaves.append(_Octave(bins, own, _noise_gain(own, size)))
            self._filters[size] = _Filter(gains, _noise_gain(gains, size), octaves)
        return self._filters[size]


def _noise_gain(gains: Complex, size: int) -> Floats:
    return np.asarray(2 * (np.abs(gains) ** 2).sum(axis=1, dtype=np.float64) / size)


def _between(lines: NDArray[np.bool_], width: float) -> Singles:
    """0 round each line and 1 elsewhere. Its Gaussian edges are `width` bins wide, and settle within the margin."""
    from scipy.ndimage import gaussian_filter1d, maximum_filter1d

    gaps = maximum_filter1d(lines.astype(np.float32), 2 * ceil(_GAP_WIDTHS * width) + 1)
    return np.asarray(1 - gaussian_filter1d(gaps, width), np.float32)


def _step(frequencies: Floats, edge: float, width: float) -> Floats:
    """A Gaussian edge rings for the shortest time."""
    from scipy.special import ndtr

    return np.asarray(ndtr((frequencies - edge) / width))


def _white_noise(values: Singles) -> Floats:
    """Each axis's variance, from the quietest of a few stretches, so that no pulse is taken for noise."""
    count = min(_NOISE_SAMPLES, values.shape[1] // _NOISE_STRETCHES)
    starts = np.linspace(0, values.shape[1] - count, _NOISE_STRETCHES).astype(int)
    window = np.hanning(count)
    spectra = np.fft.rfft(values[:, starts[:, None] + np.arange(count)] * window)
    return np.asarray(np.median(np.abs(spectra) ** 2, axis=2).min(axis=1) / (window @ window) / log(2))


def _within(values: NDArray[Any], valid: slice, size: int) -> NDArray[Any]:
    """The valid part of rows that cover a block of `size` samples with fewer."""
    first = valid.start * values.shape[1] // size
    return values[:, first : max(valid.stop * values.shape[1] // size, first + 1)]


def _examined(
    spectra: Complex, gains: Complex, bin_noise: Floats, valid: slice, size: int
) -> tuple[bool, NDArray[np.bool_]]:
    """Whether no axis holds a pulse, a line or more power than noise would; and the bins that hold lines."""
    from scipy import fft

    count = fft.next_fast_len(2 * spectra.shape[1])
    envelope = _within(fft.ifft(spectra, count, norm="forward"), valid, size)
    weights, length = np.abs(gains) ** 2, envelope.shape[1]
    power = np.abs(envelope) ** 2 / np.maximum(bin_noise * weights.sum(axis=1), 1e-300)[:, None]
    independent = weights.sum(axis=1) ** 2 / (weights**2).sum(axis=1) * length / count
    window = np.hanning(length + 2)[1:-1]
    lines = np.abs(fft.fft(envelope * window.astype(np.float32), count)) ** 2
    line_noise = bin_noise * weights.max(axis=1) * count * (window @ window)
    found = (lines >= _OVER_NOISE * line_noise[:, None]).any(axis=0)
    quiet = (power.max(axis=1) < _OVER_NOISE) & (power.mean(axis=1) < 1.3 + 8 / np.sqrt(independent))
    return bool(quiet.all() and not found.any()), found[: spectra.shape[1]]
