"""The max-hold capture (5.4.2): three axes in turn, segment by segment, until the levels stop rising."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import hypot

import numpy as np

from ...instruments.errors import InstrumentError
from ...instruments.probe import Factor, dbm_to_volts
from ...instruments.roles import Analyser, SweepRequest, SweepSettings, Switch, Trace
from ...numerics.arrays import Floats, median
from ...standard.assessment import Assessment, CarrierLevel
from ...standard.emissions import SAME_CARRIER
from ...standard.findings import blocker
from ...standard.frequency_domain import assess_spectrum, preliminary_assessment
from ...standard.limits import AXES, MINIMUM_INTERVAL, SENSITIVITY, Band
from ...standard.retuning import split_carriers, stray_lines
from ...standard.spectrum import Segment, find_peaks
from ..facts import SpectrumFacts, SweepFacts, spectrum_facts, sweep_facts, swept_facts
from ..movement.elements import confirm_route
from ..reading import Measurand, Reading
from .noise import without_lifted_noise
from .sweep_plan import Span, expects_bursts, full_spans, is_empty, quick_spans

_QUICK_HOLD = 0.05
_CONFIRMING_HOLD = 0.5  # after the first second. A trace that still rises gets whole rounds
_SWEEPS_AN_ENVELOPE = 10
_MOST_ROUNDS = 10
_MOST_TRIES = 4  # for a reading during which no carrier is retuned
_CONVERGED = 10 ** (0.1 / 20)
_MIXER_DBM = -12.0  # the most that ranging lets through the attenuator
_LINEAR_DB = 0.3


def hold_time(measurand: Measurand, quick: bool) -> float:
    return max(_QUICK_HOLD if quick else MINIMUM_INTERVAL, 1.25 * measurand.period)


@dataclass
class _Held:
    """One segment's traces, as they build up."""

    settings: SweepSettings
    traces: dict[str, Trace] = field(default_factory=dict)
    rounds: dict[str, list[float]] = field(default_factory=dict)
    empty: set[str] = field(default_factory=set)  # the axes with nothing that could rise

    @property
    def overloaded(self) -> bool:
        return any(trace.overloaded for trace in self.traces.values())

    def facts(self) -> SweepFacts:
        facts: SweepFacts = {
            **sweep_facts(self.settings),
            "held": min(trace.held for trace in self.traces.values()),
            "sweeps": min(trace.sweeps for trace in self.traces.values()),
            "overloaded": self.overloaded,
        }
        if self.rounds:
            converged = all(axis in self.empty or _converged(sums) for axis, sums in self.rounds.items())
            facts |= {"rounds": self.rounds, "converged": converged}
        return facts


def _converged(rounds: Sequence[float]) -> bool:
    return len(rounds) > 1 and rounds[-1] <= _CONVERGED * rounds[-2] + 0.02 * SENSITIVITY


def _sum_of_peaks(segment: Segment) -> float:
    return sum(peak.component.magnitude for peak in find_peaks(segment) if peak.component.magnitude > SENSITIVITY / 4)


class SpectrumCapture:
    def __init__(self, analyser: Analyser, switch: Switch, measurand: Measurand) -> None:
        self._analyser = analyser
        self._switch = switch
        self._measurand = measurand
        self.band = Band(max(measurand.band.low, analyser.lowest_frequency), measurand.band.high)
        # Nothing is known of the first signal, so the input starts well protected.
        self.attenuation = self._attenuation_for(10.0)
        self._quick_spans = quick_spans(measurand, self.band)

    def quick(self) -> Reading:
        return self._on_one_tuning(self._quick_spans, quick=True)

    def full(self) -> Reading:
        seen = [] if self._switch.slow else segments_of(self._ranged(self._quick_spans, quick=True), self._measurand)

        def looks_empty(band: Band) -> bool:
            # A neighbour's wider RBW may spread a carrier over the border.
            whole = [segment for segment in seen if segment.span.low <= band.low and band.high <= segment.span.high]
            return is_empty(whole or seen, self._measurand, band)

        return self._on_one_tuning(full_spans(self.band, looks_empty), quick=False)

    def _on_one_tuning(self, spans: Sequence[Span], quick: bool) -> Reading:
        """A carrier that moves during a reading is counted twice, or in part. Lines that come back are real."""
        emissions = self._measurand.emissions
        before: list[float] = []
        if not any(emission.tunable for emission in emissions):
            return self._ranged(spans, quick)
        for _ in range(_MOST_TRIES):
            reading = self._ranged(spans, quick)
            lines = list(split_carriers(segments_of(reading, self._measurand), emissions))
            if not quick:
                lines += stray_lines(assess_spectrum_reading(reading, self._measurand), emissions)
            if not lines or (len(lines) == len(before) and np.allclose(lines, before, rtol=0.005)):
                return reading
            before = lines
        return reading if quick else replace(reading, facts={**reading.facts, "retuning": True})

    def _attenuation_for(self, dbm: float) -> float:
        steps = self._analyser.attenuations
        return next((step for step in steps if dbm - step <= _MIXER_DBM), steps[-1])

    def _ranged(self, spans: Sequence[Span], quick: bool) -> Reading:
        """Add attenuation until nothing is overloaded, and leave it suited to the next point."""
        while True:
            segments = self._capture(spans, quick)
            overloaded = any(segment.overloaded for segment in segments)
            suited = self._attenuation_for(max(float(t.dbm.max()) for s in segments for t in s.traces.values()))
            higher = [step for step in self._analyser.attenuations if step > self.attenuation]
            flagless = any(trace.overloaded is None for trace in segments[0].traces.values())
            if higher and (overloaded or (flagless and suited > self.attenuation)):
                self.attenuation = max(suited, next((s for s in higher if s >= self.attenuation + 10), higher[-1]))
                continue
            if not overloaded:
                self.attenuation = suited
            return Reading(
                "spectrum",
                SpectrumFacts(quick=quick, segments=[segment.facts() for segment in segments]),
                {
                    f"dbm{n}": np.array([s.traces[axis].dbm for axis in AXES], np.float32)
                    for n, s in enumerate(segments)
                },
            )

    def _capture(self, spans: Sequence[Span], quick: bool) -> list[_Held]:
        held = self._hold_all(spans, quick)
        # A decade whose lower part was not empty after all is kept too: what it caught may not come again.
        if finer := [
            part for span in spans for part in span.parts if not self._shows_nothing(held[span], span.parts[0])
        ]:
            held |= self._hold_all(finer, quick)
        return [held[span] for span in sorted(held)]

    def _shows_nothing(self, held: _Held, span: Span) -> bool:
        return all(is_empty([self._segment(held, axis)], self._measurand, span.band) for axis in AXES)

    def _in_turn(self, spans: Sequence[Span], quick: bool) -> list[tuple[Span, str]]:
        """Axis by axis spares the switch. Otherwise a segment's axes are close in time, as a moving carrier needs.

        Either way it begins with a change of route, which also opens any that somebody closed since the last reading.
        """
        if self._switch.slow or (quick and not any(emission.tunable for emission in self._measurand.emissions)):
            return [(span, axis) for n, axis in enumerate(AXES) for span in spans[:: (-1) ** n]]
        return [(span, axis) for span in spans for axis in AXES]

    def _hold_all(self, spans: Sequence[Span], quick: bool) -> dict[Span, _Held]:
        segments: dict[Span, _Held] = {}
        sweeps = {span: span.request(self.band, self.attenuation) for span in spans}
        configured = selected = None
        for span, axis in self._in_turn(spans, quick):
            if axis != selected:
                self._switch.select(self._measurand.probe.switch_routes[axis])
            if span != configured:
                settings = self._analyser.configure(sweeps[span])
            configured, selected = span, axis
            held = segments.setdefault(span, _Held(settings))
            if settings != held.settings and replace(settings, sweep_time=0) != replace(held.settings, sweep_time=0):
                raise InstrumentError("The analyser's settings changed between two axes.")
            # A sweep looks at each line for an instant, so it takes several to meet an envelope's top.
            least = _SWEEPS_AN_ENVELOPE * settings.sweep_time if self._measurand.observed_period else 0.0
            held.traces[axis] = self._analyser.hold(max(hold_time(self._measurand, quick), least))
            if not quick:
                self._converge(held, axis, span)
                if held.traces[axis].overloaded is None:
                    compressed = self._compressed(sweeps[span], held.traces[axis])
                    held.traces[axis], configured = replace(held.traces[axis], overloaded=compressed), None
        confirm_route(self._switch, self._measurand.probe.switch_routes[axis])
        return segments

    def _converge(self, held: _Held, axis: str, span: Span) -> None:
        """Each round is a fresh hold and the highest is kept here, since analysers differ in when they clear."""
        first = self._segment(held, axis)
        rounds = held.rounds[axis] = [_sum_of_peaks(first)]
        if is_empty([first], self._measurand, span.band):
            held.empty.add(axis)
            return
        while not (_converged(rounds) or held.overloaded or len(rounds) == _MOST_ROUNDS):
            brief = len(rounds) == 1 and not expects_bursts(self._measurand)
            seconds = _CONFIRMING_HOLD if brief else hold_time(self._measurand, quick=False)
            before, more = held.traces[axis], self._analyser.hold(seconds)
            held.traces[axis] = Trace(
                np.maximum(before.dbm, more.dbm), before.held + more.held, before.sweeps + more.sweeps, more.overloaded
            )
            rounds.append(_sum_of_peaks(self._segment(held, axis)))

    def _segment(self, held: _Held, axis: str) -> Segment:
        settings = held.settings
        frequencies, factors = _bins(
            settings.start, settings.stop, settings.points, self._measurand.probe.factors[axis]
        )
        return Segment(frequencies, {axis: dbm_to_volts(held.traces[axis].dbm) * factors}, settings.rbw)

    def _compressed(self, sweep: SweepRequest, trace: Trace) -> bool:
        """With no overload flag: a linear analyser shows the same peak with 10 dB more, or else less, attenuation."""
        if trace.dbm.max() < np.median(trace.dbm) + 45:
            # Too near the noise to compare. A tone that is strong enough to compress is checked in its own segment.
            return False
        others = [step for step in self._analyser.attenuations if step != sweep.attenuation_db]
        other = min(others, key=lambda step: abs(step - sweep.attenuation_db - 10))
        self._analyser.configure(replace(sweep, attenuation_db=other))
        check = self._analyser.hold(hold_time(self._measurand, quick=False))
        gain = float(check.dbm.max() - trace.dbm.max())
        return (gain if other > sweep.attenuation_db else -gain) > _LINEAR_DB


@lru_cache(maxsize=64)
def _bins(start: float, stop: float, points: int, factor: Factor) -> tuple[Floats, Floats]:
    """Their frequencies, and the factor at each. Every reading shares them, so they cannot be changed."""
    frequencies = np.linspace(start, stop, points)
    factors = factor.at(frequencies)
    frequencies.flags.writeable = factors.flags.writeable = False
    return frequencies, factors


def segments_of(reading: Reading, measurand: Measurand) -> list[Segment]:
    """A stored reading's traces as field levels."""
    segments = []
    for index, facts in enumerate(swept_facts(reading)["segments"]):
        axes = {}
        for axis, volts in zip(AXES, dbm_to_volts(reading.arrays[f"dbm{index}"]), strict=True):
            frequencies, factors = _bins(facts["start"], facts["stop"], facts["points"], measurand.probe.factors[axis])
            axes[axis] = volts * factors
        segments.append(
            Segment(
                frequencies,
                axes,
                facts["rbw"],
                vbw=facts["vbw"],
                detector=facts["detector"],
                trace_mode=facts["trace_mode"],
                held=facts.get("held"),
                sweep_time=facts["sweep_time"],
                converged=facts.get("converged"),
                overloaded=facts.get("overloaded"),
            )
        )
    return segments


def _carrier_levels(reading: Reading, segments: Sequence[Segment], measurand: Measurand) -> Iterator[CarrierLevel]:
    """The analyser's noise is flat in volts, so the floor in field follows the probe's factor."""
    for emission in measurand.emissions:
        levels, floors = [], []
        for index, segment in enumerate(segments):
            near = segment.bins_in(emission.window(SAME_CARRIER))
            if near.any():
                levels.append(segment.magnitude[near].max())
                factor = hypot(*(f.at(segment.frequencies[near]).max() for f in measurand.probe.factors.values()))
                floors.append(factor * dbm_to_volts(median(reading.arrays[f"dbm{index}"])))
        if levels:
            yield CarrierLevel(emission.name, float(max(levels)), float(max(floors)))


def assess_spectrum_reading(reading: Reading, measurand: Measurand) -> Assessment:
    segments = segments_of(reading, measurand)
    levels = tuple(_carrier_levels(reading, segments, measurand))
    if not spectrum_facts(reading)["quick"]:
        full = assess_spectrum(segments, measurand.field, measurand.band, measurand.emissions)
        if spectrum_facts(reading).get("retuning"):
            message = f"The carrier moved during each of {_MOST_TRIES} full readings. Assess it in the time domain."
            full = replace(full, findings=(*full.findings, blocker("5.3.3", "carrier-moving", message)))
        return without_lifted_noise(replace(full, carrier_levels=levels), reading, segments, measurand)
    assessment = replace(preliminary_assessment(segments, measurand.band), carrier_levels=levels)
    assessment = without_lifted_noise(assessment, reading, segments, measurand)
    if any(segment.overloaded for segment in segments):
        message = "The analyser was overloaded during the search, at its highest attenuation. Add an attenuator."
        return replace(assessment, findings=(blocker("5.3.5.3", "overload", message),))
    return assessment
