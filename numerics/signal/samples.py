"""Sampled field values as they arrive, in pieces, and the part of them still needed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]
_LARGEST = 1e15  # instruments write 9.9e37 for "no value", and anything larger overflows when squared


@dataclass(frozen=True)
class Samples:
    """Consecutive samples of one axis. Their value is `codes * scale + offset`; codes are integers or floats."""

    codes: NDArray[Any]
    scale: float = 1.0
    offset: float = 0.0

    def times(self, factor: float) -> "Samples":
        return Samples(self.codes, self.scale * factor, self.offset * factor)


@dataclass(frozen=True)
class Backlog:
    """The latest pieces of one shot, from sample `start` to `stop`, all in the scaling of the shot's first piece."""

    scales: tuple[float, ...]
    offsets: tuple[float, ...]
    pieces: tuple[tuple[NDArray[Any], ...], ...] = ()
    start: int = 0
    stop: int = 0
    invalid: int = 0  # how many values were not numbers

    def extended(self, piece: Sequence[Samples]) -> "Backlog":
        axes, invalid = [], self.invalid
        for samples, scale, offset in zip(piece, self.scales, self.offsets, strict=True):
            codes = samples.codes
            if (samples.scale, samples.offset) != (scale, offset):
                codes = (codes * samples.scale + (samples.offset - offset)) / scale
            if codes.dtype.kind == "f" and not -_LARGEST < codes.min() <= codes.max() < _LARGEST:
                valid = np.abs(codes) < _LARGEST
                invalid += int((~valid).sum())
                codes = np.where(valid, codes, np.median(codes[valid]) if valid.any() else 0)
            axes.append(codes)
        return replace(self, pieces=(*self.pieces, tuple(axes)), stop=self.stop + len(axes[0]), invalid=invalid)

    def since(self, sample: int) -> "Backlog":
        """Without the pieces that end before this sample."""
        start, dropped = self.start, 0
        while dropped < len(self.pieces) and start + len(self.pieces[dropped][0]) <= sample:
            start += len(self.pieces[dropped][0])
            dropped += 1
        return replace(self, pieces=self.pieces[dropped:], start=start)

    def excerpt(self, first: int, last: int) -> "Backlog":
        """A copy of these samples alone, so that the pieces can be freed."""
        first, last, start, pieces = max(first, self.start), min(last, self.stop), self.start, []
        for piece in self.pieces:
            if start < last and start + len(piece[0]) > first:
                pieces.append(tuple(codes[max(first - start, 0) : last - start].copy() for codes in piece))
            start += len(piece[0])
        return replace(self, pieces=tuple(pieces), start=first, stop=last)

    def read(self, first: int, out: Singles) -> Singles:
        """Fill `out`, one row an axis, with the codes from sample `first`. Beyond either end it is zero."""
        last, start = first + out.shape[1], self.start
        if first < start or last > self.stop:
            out[:] = 0
        for piece in self.pieces:
            stop = start + len(piece[0])
            if stop > first:
                low, high = max(first, start), min(last, stop)
                if low >= high:
                    break
                for row, codes in zip(out, piece, strict=True):
                    row[low - first : high - first] = codes[low - start : high - start]
            start = stop
        return out
