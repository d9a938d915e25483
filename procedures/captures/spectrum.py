"""The max-hold capture (5.4.2): three axes in turn, segment by segment, until the levels stop rising."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from math import hypot

import numpy as np

from ...instruments.errors import InstrumentError
from ...instruments.probe import dbm_to_volts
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
from ..reading import Measurand, Reading
from .noise import without_lifted_noise

# From, to, RBW and points. Each RBW is 1 to 3.3 % of its segment, and a step that every analyser has.
_FULL = [
    (3e3, 10e3, 100.0, 601),
    (10e3, 30e3, 300.0, 601),
    (30e3, 100e3, 1e3, 601),
    (100e3, 300e3, 3e3, 601),
    (300e3, 1e6, 10e3, 601),
    (1e6, 3e6, 30e3, 601),
    (3e6, 10e6, 100e3, 601),
]
# The search sweeps the whole range too, so that an undeclared emitter elsewhere on the surface is found.
_QUICK = [(3e3, 100e3, 1e3, 301), (100e3, 10e6, 10e3, 1001)]
_FINER = {100.0: 30.0, 300.0: 100.0, 1e3: 300.0, 3e3: 1e3, 10e3: 3e3, 30e3: 10e3, 100e3: 10e3}
_PARTED_RBWS = 4  # the search's bins are wide too, so it needs this much to part a weak line from a strong one
_OVERLAP_RBWS = 3
_QUICK_HOLD = 0.05
_SWEEPS_AN_ENVELOPE = 10
_MOST_ROUNDS = 10
_MOST_TRIES = 4  # for a reading during which no carrier is retuned
_CONVERGED = 10 ** (0.1 / 20)
_MIXER_DBM = -12.0  # the most that ranging lets through the attenuator
_LINEAR_DB = 0.3
_SWEEP_OVERRUN = 0.01  # whole sweeps run a little past the hold time


def _sweeps(plan: Sequence[tuple[float, float, float, int]], band: Band) -> Iterator[SweepRequest]:
    """Neighbours overlap, so that an emission on their border is a whole peak in both."""
    for low, high, rbw, points in plan:
        if low < band.high and high > band.low:
            margin = _OVERLAP_RBWS * rbw
            yield SweepRequest(max(low - margin, band.low), min(high + margin, band.high), rbw, points, 0.0)


def crowded(frequencies: Sequence[float]) -> list[float]:
    """Those that the usual search could read as one with a neighbour, and so too low wherever both are strong."""
    rbws = [next((rbw for _, high, rbw, _ in _QUICK if f < high), _QUICK[-1][2]) for f in frequencies]
    return [
        one
        for one, rbw in zip(frequencies, rbws, strict=True)
        if any(
            0 < abs(one - other) < _PARTED_RBWS * max(rbw, its) for other, its in zip(frequencies, rbws, strict=True)
        )
    ]


def _plan(measurand: Measurand, quick: bool) -> Sequence[tuple[float, float, float, int]]:
    """Among crowded lines, a search parts even those that a full reading only just does."""
    if not quick:
        return _FULL
    lines = [*measurand.observed_lines, *crowded([e.frequency for e in measurand.emissions if not e.tunable])]
    if not lines:
        return _QUICK
    return [
        (low, high, _FINER[rbw], 1001) if any(low <= line <= high for line in lines) else (low, high, rbw, points)
        for low, high, rbw, points in _FULL
    ]


def full_rbw(frequency: float) -> float:
    return next((rbw for _, high, rbw, _ in _FULL if frequency < high), _FULL[-1][2])


def hold_time(measurand: Measurand, quick: bool) -> float:
    return max(_QUICK_HOLD if quick else MINIMUM_INTERVAL, 1.25 * measurand.period)


def spectrum_duration(measurand: Measurand, quick: bool) -> float:
    """Bench seconds for a steady signal: a full reading is a quick one for ranging, then two rounds."""
    holds = len(AXES) * len(list(_sweeps(_plan(measurand, quick), measurand.band)))
    each = hold_time(measurand, quick) + _SWEEP_OVERRUN
    return holds * each if quick else 2 * holds * each + spectrum_duration(measurand, quick=True)


@dataclass
class _Held:
    """One segment's traces, as they build up."""

    settings: SweepSettings
    traces: dict[str, Trace] = field(default_factory=dict)
    rounds: dict[str, list[float]] = field(default_factory=dict)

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
            facts |= {"rounds": self.rounds, "converged": all(map(_converged, self.rounds.values()))}
        return facts


def _converged(rounds: Sequence[float]) -> bool:
    return len(rounds) > 1 and rounds[-1] <= _CONVERGED * rounds[-2] + 0.02 * SENSITIVITY


class SpectrumCapture:
    def __init__(self, analyser: Analyser, switch: Switch, measurand: Measurand) -> None:
        self._analyser = analyser
        self._switch = switch
        self._measurand = measurand
        self.band = Band(max(measurand.band.low, analyser.lowest_frequency), measurand.band.high)
        # Nothing is known of the first signal, so the input starts well protected.
        self.attenuation = self._attenuation_for(10.0)

    def quick(self) -> Reading:
        return self._on_one_tuning(quick=True)

    def full(self) -> Reading:
        if not self._switch.slow:
            self._ranged(quick=True)
        return self._on_one_tuning(quick=False)

    def _on_one_tuning(self, quick: bool) -> Reading:
        """A carrier that moves during a reading is counted twice, or in part. Lines that come back are real."""
        emissions = self._measurand.emissions
        before: list[float] = []
        if not any(emission.tunable for emission in emissions):
            return self._ranged(quick)
        for _ in range(_MOST_TRIES):
            reading = self._ranged(quick)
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

    def _ranged(self, quick: bool) -> Reading:
        """Add attenuation until nothing is overloaded, and leave it suited to the next point."""
        while True:
            segments = self._capture(quick)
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

    def _capture(self, quick: bool) -> list[_Held]:
        planned = _sweeps(_plan(self._measurand, quick), self.band)
        sweeps = [replace(sweep, attenuation_db=self.attenuation) for sweep in planned]
        order = list(product(sweeps, AXES))
        if self._switch.slow:
            order.sort(key=lambda pair: pair[1])
        segments: dict[SweepRequest, _Held] = {}
        configured = selected = None
        for sweep, axis in order:
            if axis != selected:
                self._switch.select(self._measurand.probe.switch_routes[axis])
            if sweep != configured:
                settings = self._analyser.configure(sweep)
            configured, selected = sweep, axis
            held = segments.setdefault(sweep, _Held(settings))
            if settings is not held.settings and replace(settings, sweep_time=0) != replace(
                held.settings, sweep_time=0
            ):
                raise InstrumentError("The analyser's settings changed between two axes.")
            # A sweep looks at each line for an instant, so it takes several to meet an envelope's top.
            least = _SWEEPS_AN_ENVELOPE * settings.sweep_time if self._measurand.observed_period else 0.0
            held.traces[axis] = self._analyser.hold(max(hold_time(self._measurand, quick), least))
            if not quick:
                self._converge(held, axis)
                if held.traces[axis].overloaded is None:
                    held.traces[axis] = replace(
                        held.traces[axis], overloaded=self._compressed(sweep, held.traces[axis])
                    )
                    configured = None
        if not self._switch.slow:
            # A switch that restarted during a hold shows it only when it is next used.
            self._switch.select(self._measurand.probe.switch_routes[axis])
        return list(segments.values())

    def _converge(self, held: _Held, axis: str) -> None:
        """Each round is a fresh hold and the highest is kept here, since analysers differ in when they clear."""
        rounds = held.rounds[axis] = [self._sum_of_peaks(held, axis)]
        while not (_converged(rounds) or held.overloaded or len(rounds) == _MOST_ROUNDS):
            before, more = held.traces[axis], self._analyser.hold(hold_time(self._measurand, quick=False))
            held.traces[axis] = Trace(
                np.maximum(before.dbm, more.dbm), before.held + more.held, before.sweeps + more.sweeps, more.overloaded
            )
            rounds.append(self._sum_of_peaks(held, axis))

    def _sum_of_peaks(self, held: _Held, axis: str) -> float:
        frequencies = np.linspace(held.settings.start, held.settings.stop, held.settings.points)
        levels = _field(self._measurand, axis, frequencies, held.traces[axis].dbm)
        peaks = find_peaks(Segment(frequencies, {axis: levels}, held.settings.rbw))
        return sum(peak.component.magnitude for peak in peaks if peak.component.magnitude > SENSITIVITY / 4)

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


def _field(measurand: Measurand, axis: str, frequencies: Floats, dbm: Floats) -> Floats:
    return dbm_to_volts(dbm) * measurand.probe.factors[axis].at(frequencies)


def segments_of(reading: Reading, measurand: Measurand) -> list[Segment]:
    """A stored reading's traces as field levels."""
    segments = []
    for index, facts in enumerate(swept_facts(reading)["segments"]):
        frequencies = np.linspace(facts["start"], facts["stop"], facts["points"])
        traces = zip(AXES, reading.arrays[f"dbm{index}"], strict=True)
        axes = {axis: _field(measurand, axis, frequencies, dbm) for axis, dbm in traces}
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
