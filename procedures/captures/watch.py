"""The watch: the field's envelope over seconds, without a gap, from a scope or from an analyser.

A look that shows the field varying is followed by longer ones, until the variation has repeated or gone.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from math import ceil, sqrt

import numpy as np

from ...instruments.errors import InstrumentError
from ...instruments.probe import dbm_to_volts
from ...instruments.roles import Analyser, SweepRequest, Switch
from ...instruments.scopes.role import RecordTiming, Scope, ScopeSetup, long_enough
from ...numerics.arrays import Floats
from ...numerics.signal.envelope import frame_peaks
from ...numerics.signal.samples import Singles
from ...numerics.signal.waveform_facts import noise_rms
from ...standard.assessment import Assessment
from ...standard.limits import AXES
from ...standard.time_domain import unpredictable
from ...standard.variation import LEAST_WATCH, Look, joined, sighting, watch_of
from ...standard.watch_rules import outlasts
from ..facts import LookFacts, WatchFacts, watch_facts
from ..movement.elements import confirm_route
from ..reading import Measurand, Reading
from .spectrum import SpectrumCapture, assess_spectrum_reading

SCOPE_KIND, ANALYSER_KIND = "scope-watch", "analyser-watch"
_PERIODS = 2.2  # of a known period: enough to see it twice
_LONG_LOOK = 12.0
_FRAME = 1e-3  # three cycles of 3 kHz
_LEAST_FRAME = 64
_SLOW_RATES = (250e3, 200e3, 300e3, 400e3, 600e3)
_FAST_RATES = (1.25e6, 2e6, 2.5e6)
_CREST_LOSS = 0.01
_SCOUT = 0.01
_HEADROOM, _WIDEN = 2.0, 8.0
_MOST_SCOUTS = 12
_NOISE_SAMPLES = 4096
_NARROW_RBW = 1e6  # every analyser has it
_EDGE_GAIN = 0.25  # of a Gaussian filter, one RBW from its centre
_SPAN, _POINTS = 1e3, 601


def _first_look(measurand: Measurand) -> float:
    return max(LEAST_WATCH, _PERIODS * measurand.period)


def _looks(measurand: Measurand, take: Callable[[float, bool], list[Look]], aliases: bool) -> list[Look]:
    """`take` gets the duration, and whether a variation needs confirming. The last of its looks is the sound one."""
    first, burst = _first_look(measurand), False
    looks: list[Look] = []
    long = max(_LONG_LOOK, 2 * first)
    for number, duration in enumerate((first, 2 * first, long, long)):
        looks += (taken := take(duration, number == 1 and not burst))
        *clipped, seen = map(sighting, taken)
        burst = burst or any(each.burst for each in (*clipped, seen))
        variations = seen.watch.variations
        if seen.irregular:
            settled = any(map(unpredictable, measurand.emissions))
        elif variations:
            expected = not any(outlasts(variation, measurand.period) for variation in variations)
            settled = number > 0 or seen.burst or expected or not aliases
        else:
            settled = not burst or duration == long
        if settled:
            break
    return looks


def _reading(kind: str, looks: Sequence[tuple[float, Look]], hand_held: bool) -> Reading:
    facts = [LookFacts(tuned=at, interval=look.interval, noise=look.noise, steady=look.steady) for at, look in looks]
    arrays = {f"look{n}": look.levels for n, (_, look) in enumerate(looks)}
    return Reading(kind, WatchFacts(hand_held=hand_held, looks=facts), arrays)


def assess_watch(reading: Reading, measurand: Measurand) -> Assessment:
    """A watch is no measurement of exposure, so it has no level that counts."""
    facts, watches = watch_facts(reading), []
    for _, group in groupby(enumerate(facts["looks"]), key=lambda pair: pair[1]["tuned"]):
        looks = [
            Look(reading.arrays[f"look{n}"], f["interval"], f["noise"], f["steady"], facts["hand_held"])
            for n, f in group
        ]
        watches.append(watch_of(looks))
    watch = joined(watches)
    return Assessment(0.0, watch.level, watch=watch)


def _factor(measurand: Measurand, axis: str) -> float:
    """The envelope does not tell the frequency, so this is the highest at a declared carrier, or else in the band."""
    band = measurand.band
    carriers = [emission.frequency for emission in measurand.emissions if emission.within(band)]
    return float(np.nanmax(measurand.probe.factors[axis].at(np.array(carriers or [band.low, band.high]))))


class ScopeWatch:
    """The samples are far too slow for the waveform. They alias, yet their crests still follow the envelope."""

    def __init__(self, scope: Scope, measurand: Measurand, hand_held: bool = False) -> None:
        self._scope, self._measurand, self._hand_held = scope, measurand, hand_held
        self._axes = [axis for axis in AXES if axis in measurand.probe.scope_channels]
        self._span = 0.1

    def full(self) -> Reading:
        self._scout()
        looks = _looks(self._measurand, self._unclipped, aliases=True)
        return _reading(SCOPE_KIND, [(0.0, look) for look in looks], self._hand_held)

    quick = full

    def _timing(self, duration: float, rates: Sequence[float]) -> RecordTiming:
        """The first rate at which the samples of every frame come near the declared carriers' crests."""
        carriers = [emission.frequency for emission in self._measurand.emissions if not emission.tunable]

        def loss(timing: RecordTiming) -> float:
            phases = np.sort(np.outer(carriers, np.arange(_frame(timing.rate))) / timing.rate % 0.5)
            gap = np.diff(phases, append=phases[:, :1] + 0.5).max(initial=0.0)
            return max(1 - float(np.cos(np.pi * gap)), _CREST_LOSS)

        return min((long_enough(self._scope, rate, duration) for rate in rates), key=loss)

    def _scout(self) -> None:
        """Find a range for the steady field. It would miss bursts, so where they are known the range only widens."""
        narrowest, widest = self._scope.spans(self._measurand.probe.load)
        least = self._span if self._measurand.period else narrowest
        for _ in range(_MOST_SCOUTS):
            asked = self._span = min(max(self._span, narrowest), widest)
            _, peak, clipped = self._look(self._timing(_SCOUT, _SLOW_RATES))
            self._span = min(max(asked * _WIDEN if clipped else _HEADROOM * peak, least, narrowest), widest)
            least = max(least, 1.5 * asked) if clipped else least
            if self._span >= asked / _WIDEN and (not clipped or asked == widest):
                return
        raise InstrumentError("the scope finds no range that suits the field. Check the probe's cables.")

    def _unclipped(self, duration: float, confirming: bool) -> list[Look]:
        """A clipped look is kept: the burst that clipped it may not come again."""
        timing, looks = self._timing(duration, _FAST_RATES if confirming else _SLOW_RATES), []
        widest = self._scope.spans(self._measurand.probe.load)[1]
        while True:
            look, peak, clipped = self._look(timing)
            looks.append(look)
            if not clipped or self._span >= widest:
                self._span = min(max(_HEADROOM * peak, self._span / _WIDEN), self._span)
                return looks
            self._span = min(self._span * _WIDEN, widest)

    def _look(self, timing: RecordTiming) -> tuple[Look, float, bool]:
        """With the highest voltage, and whether it was clipped."""
        probe = self._measurand.probe
        channels = tuple(probe.scope_channels[axis] for axis in self._axes)
        rate = self._scope.acquire(ScopeSetup(channels, probe.load, timing, self._span)).timing.rate
        frame, factors = _frame(rate), [_factor(self._measurand, axis) / sqrt(2) for axis in self._axes]
        rests: list[Singles] = [np.zeros(0, np.float32)] * len(channels)
        levels = []
        noise, peak, clipped = None, 0.0, False
        for piece in self._scope.pieces():
            peak, clipped = max(peak, *piece.peaks), clipped or piece.clipped
            scales = np.array([[abs(v.scale) * f] for v, f in zip(piece.channels, factors, strict=True)], np.float32)
            codes = [
                np.concatenate([rest, volts.codes], dtype=np.float32)
                for rest, volts in zip(rests, piece.channels, strict=True)
            ]
            rests = [row[len(row) // frame * frame :] for row in codes]
            levels.append(scales * [frame_peaks(row, frame) for row in codes])
            if noise is None:
                noise = noise_rms((scales * [row[:_NOISE_SAMPLES] for row in codes]).astype(np.float32))
        look = Look(np.hstack(levels).astype(np.float32), frame / rate, noise or 0.0, hand_held=self._hand_held)
        return look, peak, clipped


def _frame(rate: float) -> int:
    return max(round(_FRAME * rate), _LEAST_FRAME)


def _tunings(analyser: Analyser, measurand: Measurand) -> Iterator[SweepRequest]:
    """Filters so wide that together they pass the whole band, whatever frequency a burst has."""
    rbw = analyser.widest_rbw if measurand.band.high > 2 * _NARROW_RBW else _NARROW_RBW
    for centre in range(1, 2 * ceil(measurand.band.high / (2 * rbw)), 2):
        yield SweepRequest(centre * rbw - _SPAN / 2, centre * rbw + _SPAN / 2, rbw, _POINTS, 0.0)


class AnalyserWatch:
    """One slow sweep across a span far narrower than the filter: its trace is a record in time, without a gap."""

    def __init__(self, analyser: Analyser, switch: Switch, measurand: Measurand, hand_held: bool = False) -> None:
        self._analyser, self._switch, self._measurand, self._hand_held = analyser, switch, measurand, hand_held
        self._spectrum = SpectrumCapture(analyser, switch, measurand)

    def full(self) -> Reading:
        measurand = self._measurand
        lines = assess_spectrum_reading(self._spectrum.quick(), measurand).components
        sweeps = [replace(s, attenuation_db=self._spectrum.attenuation) for s in _tunings(self._analyser, measurand)]
        # The levels assume the filter's lowest gain, so a carrier near its centre looks stronger than it is.
        steady = {
            s: sum(c.magnitude * max(2 ** (-2 * ((c.frequency - s.start) / s.rbw) ** 2) / _EDGE_GAIN, 1) for c in lines)
            for s in sweeps
        }
        first = self._look(sweeps, _first_look(measurand), steady)
        looks = []
        for sweep in sweeps:

            def take(duration: float, confirming: bool, sweep: SweepRequest = sweep) -> list[Look]:
                return [first.pop(sweep, None) or self._look([sweep], duration, steady)[sweep]]

            looks += [(sweep.start + _SPAN / 2, look) for look in _looks(measurand, take, aliases=False)]
        return _reading(ANALYSER_KIND, looks, self._hand_held)

    quick = full

    def _look(
        self, sweeps: Sequence[SweepRequest], duration: float, steady: dict[SweepRequest, float]
    ) -> dict[SweepRequest, Look]:
        """Axis by axis, so that a probe is turned as seldom as possible."""
        rows: dict[SweepRequest, list[Floats]] = {sweep: [] for sweep in sweeps}
        for axis in AXES:
            self._switch.select(route := self._measurand.probe.switch_routes[axis])
            for sweep in sweeps:
                settings = self._analyser.configure(replace(sweep, duration=duration))
                volts = dbm_to_volts(self._analyser.hold(0.0).dbm)
                rows[sweep].append(volts * _factor(self._measurand, axis) / _EDGE_GAIN)
        confirm_route(self._switch, route)
        interval = settings.sweep_time / settings.points
        return {s: Look(np.array(rows[s], np.float32), interval, 0.0, steady[s], self._hand_held) for s in sweeps}
