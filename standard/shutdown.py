"""How soon a wireless power source shuts down once its client is removed (C.2.3)."""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Floats

LONGEST = 1.0  # seconds; a source must take less
OFF = 0.1  # of the level before the removal
_CLOCK_ALLOWANCE = 0.05  # the host knows the record's start only roughly
_STEADY = 10 ** (1 / 20)
_BEFORE = 0.2  # seconds at the record's start that give the level
_STAYS_OFF = 1.0
_PING_ALLOWANCE = 1.2


@dataclass(frozen=True)
class Shutdown:
    """Times are from the record's start. `removed` is the earliest that the client can have left.

    `off` is None when the record does not show a shutdown, and `doubt` then says why.
    """

    level: float
    removed: float
    off: float | None
    doubt: str | None = None

    @property
    def time(self) -> float | None:
        """An upper bound, since it includes the operator's reaction."""
        return None if self.off is None else self.off - self.removed

    @property
    def in_time(self) -> bool:
        return self.time is not None and self.time < LONGEST


def time_shutdown(envelope: Floats, interval: float, cue: float, noise_floor: float, ping: float = 0.0) -> Shutdown:
    """The client leaves after `cue`. Bursts no longer than `ping` are the idle source's search for a client."""
    if not (len(envelope) and np.isfinite(envelope).all() and _BEFORE < cue < len(envelope) * interval):
        return Shutdown(0.0, cue, None, "the record does not hold the moment of the removal")
    level = float(np.median(envelope[: max(round(_BEFORE / interval), 1)]))
    # A change before the cue may be a hand that was early.
    changed = np.flatnonzero((envelope > _STEADY * level + noise_floor) | (envelope < level / _STEADY - noise_floor))
    removed = min([cue - _CLOCK_ALLOWANCE, *(float(index) * interval for index in changed[:1])])
    if OFF * level <= noise_floor:
        return Shutdown(level, removed, None, "the field before the removal was not 20 dB above the scope's noise")
    edges = np.flatnonzero(np.diff(np.concatenate([[0], envelope > OFF * level, [0]]))) * interval
    starts, ends = edges[::2], edges[1::2]
    longest = _PING_ALLOWANCE * ping + 2 * interval if ping else 0.0
    pauses = starts - np.concatenate([[0.0], ends[:-1]])
    energised = (ends - starts > longest) | (pauses < ends - starts)
    off = float(max([ends[0], *ends[energised]]))
    if off < cue:
        return Shutdown(level, removed, None, "the field fell before the signal to remove the client")
    if off > len(envelope) * interval - _STAYS_OFF:
        return Shutdown(level, removed, None, "the field did not fall by 20 dB and stay down")
    return Shutdown(level, removed, off)
