"""What a watch shows of the waveform, whatever was declared (4.3.3): whether the field varies, and how."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from math import hypot

from ..numerics.signal.envelope import Swing, resting_level, spikes_on, swing_of
from ..numerics.signal.samples import Singles
from .limits import SENSITIVITY

LEAST_WATCH = 2.0  # seconds
STEADY = 0.03  # a field that stays within this share of itself does not vary
_SWAY, _TILT = 0.1, 0.25  # what a hand slowly adds: to every axis alike, and to one at the cost of another
_DEEP = 0.25
_FLUTTER_FRAMES = 12  # a shorter period cannot be told from scatter
_NOISE_RANGE = 5.0  # of the peaks of noise, in its RMS values
_HIDDEN_BY_SWING = 0.3


class Pattern(StrEnum):
    """From the mildest."""

    ENVELOPE = "envelope"  # one source swells and fades
    FLUTTER = "flutter"  # deep, and too fast to time
    BEAT = "beat"  # several carriers too close for the RBW
    BURSTS = "bursts"
    IRREGULAR = "irregular"  # it did not repeat within the watch


@dataclass(frozen=True)
class Variation:
    """`low` and `high` are RMS levels. `length` is of one burst, and may be up to `resolution` too long.

    An irregular variation's `period` is the time for which it did not repeat.
    """

    pattern: Pattern
    low: float
    high: float
    period: float
    length: float = 0.0
    resolution: float = 0.0
    frequencies: tuple[float, ...] = ()

    @property
    def severity(self) -> tuple[int, float]:
        return list(Pattern).index(self.pattern), self.period


@dataclass(frozen=True)
class Watch:
    """One point's watch. A further source would have shown if it gave `threshold` there."""

    seconds: float
    level: float
    threshold: float
    variations: tuple[Variation, ...] = ()


@dataclass(frozen=True, eq=False)
class Look:
    """The highest RMS level in each `interval`, a row for each axis, without a gap.

    An analyser's rows also hold its own oscillator's leakage, so it gives the field's `steady` level apart.
    """

    levels: Singles
    interval: float
    noise: float = 0.0
    steady: float | None = None
    hand_held: bool = False

    @property
    def seconds(self) -> float:
        return float(self.levels.shape[1] * self.interval)


@dataclass(frozen=True)
class Sighting:
    """What one look shows. `burst` is set when no sampling of a steady field could have made the variation."""

    watch: Watch
    burst: bool

    @property
    def irregular(self) -> bool:
        return any(variation.pattern is Pattern.IRREGULAR for variation in self.watch.variations)


def sighting(look: Look) -> Sighting:
    steady = hypot(*map(resting_level, look.levels)) if look.steady is None else look.steady
    swings = [swing_of(row, STEADY * steady, SENSITIVITY) for row in look.levels]
    spikes = [spikes_on(row, s, STEADY * steady, SENSITIVITY) for row, s in zip(look.levels, swings, strict=True)]
    unlike = _unlike(swings)
    slow = (_TILT if unlike else _SWAY) * steady if look.hand_held else 0.0
    strong = [s for s in (*swings, *spikes) if s and s.clear and s.rise >= max(SENSITIVITY, 0.0 if s.sharp else slow)]
    rise = hypot(*(swing.rise for swing in swings))
    smooth = Pattern.BEAT if look.steady is None and not look.hand_held and unlike else Pattern.ENVELOPE
    found = [_variation(swing, smooth, steady, rise, look) for swing in strong]
    flutter = max(SENSITIVITY, _DEEP * steady + _NOISE_RANGE * look.noise)
    if any(not swing.clear and swing.rise > flutter for swing in swings):
        found.append(Variation(Pattern.FLUTTER, steady, steady + rise, _FLUTTER_FRAMES * look.interval))
    worst = {variation.pattern: variation for variation in sorted(found, key=lambda v: v.severity)}
    threshold = max(max(SENSITIVITY, _HIDDEN_BY_SWING * s.rise) if s.clear else 2 * s.doubt for s in swings)
    level = hypot(*(swing.high for swing in swings)) if look.steady is None else steady + rise
    watch = Watch(look.seconds, level, max(threshold, STEADY * steady), tuple(worst.values()))
    return Sighting(watch, any(swing.sharp and swing.passed and swing.rise > _DEEP * steady for swing in strong))


def _variation(swing: Swing, smooth: Pattern, steady: float, rise: float, look: Look) -> Variation:
    pattern = Pattern.IRREGULAR if swing.period is None else Pattern.BURSTS if swing.sharp else smooth
    period = swing.period * look.interval if swing.period else look.seconds
    return Variation(pattern, steady, steady + rise, period, swing.length * look.interval, look.interval)


def _unlike(swings: Sequence[Swing]) -> bool:
    """One source swings by the same share on every axis."""
    most = max(swings, key=lambda swing: swing.rise)
    return any(
        abs(s.rise - s.high * most.rise / most.high) > 2 * s.doubt + 0.1 * most.rise
        for s in swings
        if s.high and most.high
    )


def watch_of(looks: Sequence[Look]) -> Watch:
    """From looks in turn at the same thing. The last decides, but a burst that never came again is not forgotten."""
    sightings = [sighting(look) for look in looks]
    watch = replace(sightings[-1].watch, seconds=sum(look.seconds for look in looks))
    bursts = [seen.watch for seen in sightings[:-1] if seen.burst]
    if bursts and not watch.variations:
        once = replace(bursts[0].variations[-1], pattern=Pattern.IRREGULAR, period=looks[-1].seconds)
        return replace(watch, variations=(once,))
    return watch


def joined(watches: Sequence[Watch]) -> Watch:
    """Of looks at different frequencies, each of which has only its own `seconds`."""
    return Watch(
        min(watch.seconds for watch in watches),
        max(watch.level for watch in watches),
        max(watch.threshold for watch in watches),
        tuple(variation for watch in watches for variation in watch.variations),
    )
