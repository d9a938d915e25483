"""The prominent maxima of a trace. scipy.signal finds the same ones, but its import takes longer than a short run."""

from collections.abc import Sequence
from math import ceil, inf

import numpy as np

from ..arrays import Floats


def prominent_maxima(values: Floats, height: float, prominence: float, distance: float) -> list[int]:
    """Indices of the maxima that reach `height` and have no higher one within `distance` samples.

    Each also stands `prominence` above the lowest way to higher ground. The two ends are never maxima.
    """
    tops = _local_maxima(values, height)
    if not tops:
        return []
    levels = values[tops].tolist()
    valleys = np.minimum.reduceat(values, [0, *tops]).tolist()
    left = _bases(levels, valleys[:-1])
    right = _bases(levels[::-1], valleys[:0:-1])[::-1]
    return [tops[n] for n in _spaced(tops, levels, ceil(distance)) if levels[n] - max(left[n], right[n]) >= prominence]


def _local_maxima(values: Floats, height: float) -> list[int]:
    """A flat top counts once, at its middle."""
    slopes = values[1:] - values[:-1]
    steps = np.flatnonzero(slopes)
    rising = slopes[steps] > 0
    turns = np.flatnonzero(rising[:-1] & ~rising[1:] & (values[steps[1:]] >= height))
    tops: list[int] = ((steps[turns] + 1 + steps[turns + 1]) // 2).tolist()
    return tops


def _bases(levels: Sequence[float], valleys_before: Sequence[float]) -> list[float]:
    """For each maximum, the lowest level between it and the last higher one."""
    bases, higher = [], [(inf, inf)]
    for level, base in zip(levels, valleys_before, strict=True):
        while len(higher) > 1 and higher[-1][0] <= level:
            base = min(base, higher.pop()[1])
        higher.append((level, base))
        bases.append(base)
    return bases


def _spaced(tops: Sequence[int], levels: Sequence[float], distance: int) -> list[int]:
    """Which maxima remain when each, from the highest down, removes those that are nearer than `distance`."""
    kept = [True] * len(tops)
    for n in sorted(range(len(tops)), key=levels.__getitem__, reverse=True):
        if kept[n]:
            for others in (range(n - 1, -1, -1), range(n + 1, len(tops))):
                for other in others:
                    if abs(tops[other] - tops[n]) >= distance:
                        break
                    kept[other] = False
    return [n for n, remains in enumerate(kept) if remains]
