"""A signal's envelope over seconds: how far it swings, whether in bursts, and how long it takes to repeat."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .samples import Singles

_SCATTER_PER_QUARTILE = 8.5  # twice this is more than the highest of many thousand noise peaks
_SAME_HEIGHT = 0.7
_LONGEST_WAIT = 0.6  # of the record, if a wait is to count as a period
_SPIKE_FRAMES = 9
_SMOOTH_FRAMES = 40  # a period this long leaves little after a median of _SPIKE_FRAMES


@lru_cache(maxsize=4)
def _offset_and_slope(frame: int) -> Singles:
    basis = np.array([np.ones(frame), np.linspace(-1, 1, frame)], np.float32)
    basis /= np.linalg.norm(basis, axis=1, keepdims=True)
    return basis


def frame_peaks(samples: Singles, frame: int) -> Singles:
    """The largest magnitude in each whole frame, less the frame's own offset and slope, which take hum with them."""
    frames, basis = samples[: len(samples) // frame * frame].reshape(-1, frame), _offset_and_slope(frame)
    rest = (frames @ basis.T) @ basis
    rest -= frames
    peaks: Singles = np.abs(rest, out=rest).max(axis=1)
    return peaks


@dataclass(frozen=True)
class Swing:
    """Times are in frames. A rise under twice the `doubt` may be scatter, and then the rest says nothing."""

    low: float
    high: float
    doubt: float
    sharp: bool = False  # it switches, rather than swells
    passed: bool = False  # its highest part both began and ended within the record
    period: int | None = None  # the longest wait for any of its heights to come again; None if one did not
    length: int = 0  # of its highest part

    @property
    def rise(self) -> float:
        return self.high - self.low

    @property
    def clear(self) -> bool:
        return self.rise > 2 * self.doubt


def resting_level(levels: Singles) -> float:
    """Rare dips do not count: no reading can be too low for them."""
    return float(np.partition(levels, len(levels) // 50)[len(levels) // 50])


def swing_of(levels: Singles, tolerance: float, least: float) -> Swing:
    """A swing within `tolerance` is none, and one under `least` is not timed."""
    bends = np.abs(np.diff(levels, 2))
    scatter = _SCATTER_PER_QUARTILE * float(np.partition(bends, len(bends) // 4)[len(bends) // 4])
    swing = Swing(resting_level(levels), float(levels.max()), scatter + tolerance / 2)
    if not swing.clear or swing.rise < least:
        return swing
    heights = (levels - swing.low) / swing.rise
    jumps = np.abs(levels[2:] - levels[:-2]).max() - scatter > 0.25 * swing.rise
    # A sine spends half of its time within 15 % of either extreme, and its median is in the middle.
    rests = np.median(heights) < 0.3 or np.mean(np.abs(heights - 0.5) > 0.35) > 0.72
    return _timed(levels - swing.low, replace(swing, sharp=bool(jumps and rests)), least)


def spikes_on(levels: Singles, swing: Swing, tolerance: float, least: float) -> Swing | None:
    """Short bursts that ride on a slow swell, and need not rise above its top."""
    if swing.sharp or not swing.clear or (swing.period or len(levels)) < _SMOOTH_FRAMES:
        return None
    smooth = np.median(sliding_window_view(levels, _SPIKE_FRAMES), axis=1)
    above = np.maximum(levels[_SPIKE_FRAMES // 2 : -(_SPIKE_FRAMES // 2)] - smooth, 0)
    doubt = max(swing.doubt, tolerance / 2) + 0.05 * swing.rise
    spikes = Swing(swing.low, swing.low + float(above.max()), doubt, sharp=True)
    return _timed(above, spikes, least) if spikes.clear and spikes.rise >= least else None


def _timed(above: Singles, swing: Swing, least: float) -> Swing:
    """Each height is timed by itself, so that one source's bursts do not stand in for another's."""
    on = above > (swing.doubt if swing.sharp else max(swing.doubt, swing.rise / 3))
    starts, ends = np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2).T
    heights = np.maximum.reduceat(above, starts)
    top = int(heights.argmax())
    # The highest burst may be one that the record has cut short, so a whole one of its height gives the length.
    whole = (starts > 0) & (ends < len(on))
    like = heights * (whole & (heights >= heights[top] - swing.doubt))
    timed = int(like.argmax()) if like.any() else top
    length = int((above[starts[timed] : ends[timed]] > swing.rise / 2).sum())
    swing = replace(swing, passed=bool(whole[top]), length=length)
    period, height = 0, float(heights[top])
    while True:
        alike = (heights >= _SAME_HEIGHT * height - swing.doubt) & (heights <= height / _SAME_HEIGHT + swing.doubt)
        onsets = starts[(alike | (ends == len(on))) & (starts > 0)]
        period = max(period, int(np.diff(onsets, prepend=0, append=len(on)).max()))
        if len(onsets) < 2 or period > _LONGEST_WAIT * len(on):
            return swing
        # A burst that either end of the record has cut may be lower than its like.
        lower = heights[(heights < _SAME_HEIGHT * height - swing.doubt) & whole]
        height = float(lower.max(initial=0.0))
        if height < max(3 * swing.doubt, least):
            return replace(swing, period=period)
