"""The time-domain procedure (5.4.3) at one point. `waveform_reading` gives the layout of what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import ceil, hypot
from pathlib import Path

import numpy as np

from ...instruments.clock import Clock
from ...instruments.errors import WrongInstrumentError
from ...instruments.scopes.role import Scope, fast_enough, long_enough
from ...numerics.signal.equaliser import settling_time
from ...numerics.signal.reduction import Reduction
from ...numerics.signal.rms_window import EXACT_FRACTION
from ...numerics.signal.waveform_facts import MOST_LINES, SAME_LEVEL, pooled
from ...standard.findings import Finding, blocker
from ...standard.limits import AXES, FULL_BAND, MINIMUM_INTERVAL, SENSITIVITY, Band
from ...standard.time_domain import hertz, is_flat, needs_higher_rate, settled_by, single_factor, unpredictable
from ..facts import EnvelopeFacts, scope_facts, stored_findings
from ..reading import Measurand, Reading
from .waveform_reading import assess_waveform, reduction_of, stored_reading
from .waveform_record import Job, Recorder, Take, Wiring, discard

__all__ = ["WaveformCapture", "assess_waveform", "record_envelope"]

_QUICK_TIME = 2e-3  # six cycles of 3 kHz
_QUICK_SAMPLES = 20_000  # a quick capture gives up rate, where that is sound, to stay near this size
_QUICK_EQUALISED_SAMPLES = 500_000  # at a lower rate, more of the scope's noise lies where a loop is weak
_QUICK_HEADROOM = 2.0  # for the next point of the search
_QUICK_ATTEMPTS = 1.1  # on average, over a search
_HARMONICS = 3  # assumed to matter until the waveform has been seen
_LONGEST_RECORD = 6  # times the least, before giving up on convergence
_MOST_RATE_RISES = 3
_WATCH_TIME, _WATCH_RATES = 4.0, (400e3, 600e3, 300e3, 200e3, 1e6)
_ENVELOPE_POINTS = 20_000


class WaveformCapture:
    """`instantaneous` takes the magnitude itself as the RMS value. `keep` is a folder for every raw sample."""

    def __init__(
        self, scope: Scope, measurand: Measurand, clock: Clock, *, instantaneous: bool = False, keep: Path | None = None
    ) -> None:
        self._scope, self._measurand, self._clock = scope, measurand, clock
        self._instantaneous, self._keep = instantaneous, keep
        self._wiring, self._factor_findings = _wiring(measurand)
        self._recorder = Recorder(scope, self._wiring)
        # What a watch and the full readings have shown.
        self._repeat_time = measurand.observed_period
        self._highest: float | None = None
        self._least_rate = 0.0
        self._equalised = bool(self._wiring.tables)
        self._settling = settling_time(FULL_BAND.low) if self._equalised else 0.0

    def observe(self, reading: Reading) -> None:
        """Learn from a full reading how long and how fast later captures must be. Repeating it changes nothing."""
        if not (facts := scope_facts.get(reading)) or facts["quick"]:
            return
        reduction = reduction_of(reading)
        self._repeat_time = max(self._repeat_time, facts["repeat_time"])
        if _clear_of_noise(reduction) and (highest := reduction.waveform.highest_frequency):
            if self._equalised:  # a faint harmonic that aliases would get a lower frequency's factor
                lines = reduction.waveform.lines
                highest = max(highest, *lines) if len(lines) < MOST_LINES else FULL_BAND.high
            self._highest = max(self._highest or 0.0, highest)

    def quick(self) -> Reading:
        return self._quick()[0]

    def glance(self) -> Reading:
        """A quick reading with its samples, to be shown and not stored."""
        reading, take = self._quick()
        return replace(reading, arrays={"samples": take.reduction.samples})

    def _quick(self) -> tuple[Reading, Take]:
        history: list[Take] = []
        take = self._recorder.ranged(replace(self._quick_job(), keep=self._keep), history)
        self._recorder.span *= _QUICK_HEADROOM
        return stored_reading(take, history, self._wiring, self._factor_findings), take

    def full(self) -> Reading:
        history: list[Take] = []
        self._recorder.ranged(self._quick_job(), history)
        take = self._record(history)
        try:
            repeat_time = self._find_repeat_time(take, history)
            self._repeat_time = max(self._repeat_time, repeat_time)
            if self._missed(take, history) and self._full_job().duration > take.job.duration and _unbroken(take):
                discard(take)
                take = self._record(history)
        except BaseException:
            discard(take)
            raise
        findings = (*self._factor_findings, *self._doubts(take, history))
        reading = stored_reading(take, history, self._wiring, findings, repeat_time)
        self.observe(reading)
        self._recorder.span *= _QUICK_HEADROOM
        return reading

    def envelope(self, duration: float, armed: Callable[[], None]) -> Reading:
        """See `record_envelope`."""
        self.quick()
        scope, measurand, recorder, called = self._scope, self._measurand, self._recorder, []
        # The field may rise before it falls, and the record cannot be taken twice.
        recorder.span = min(2 * recorder.span, scope.spans(measurand.probe.load)[1])
        carriers = [f for e in measurand.emissions for f in (e.frequency, e.highest)] or [measurand.band.high]
        timing = long_enough(
            scope, min(_HARMONICS * max(carriers) / EXACT_FRACTION, 2 * FULL_BAND.high), duration / 0.9
        )

        def mark() -> None:
            called.append(self._clock.now())
            armed()

        take = recorder.take(Job("envelope", timing, 0.0, measurand.band), armed=mark)
        reduction, findings = take.reduction, [f for f in self._factor_findings if f.rule != "factor-equalised"]
        if reduction.rate <= 2 * max(carriers):
            message = (
                f"A record of {reduction.duration:.3g} s allows only {hertz(reduction.rate, 'S/s')}, too slow for "
                f"{hertz(max(carriers))}, so the envelope may be false. Use a shorter record or a deeper memory."
            )
            findings.append(blocker("5.3.3", "sample-rate", message))
        if take.clipped:
            message = (
                "The field rose beyond the scope's range during the record. Repeat it with the probe further away."
            )
            findings.append(blocker("5.4.3.1", "clipped", message))
        pool = ceil(max(len(reduction.envelope) / _ENVELOPE_POINTS, 1 / (min(carriers) * reduction.envelope_interval)))
        facts: EnvelopeFacts = {
            "format": 1,
            "interval": reduction.envelope_interval * pool,
            "duration": reduction.duration,
            "rate": reduction.rate,
            "armed_at": called[0] - take.shots[0].started,
            "noise_floor": reduction.noise_floor,
            "clipped": take.clipped,
            "settings": dict(take.shots[0].settings),
            "findings": stored_findings(findings),
        }
        return Reading("envelope", facts, {"envelope": pooled(reduction.envelope, pool)})

    def predicted_time(self, quick: bool) -> float:
        """For a steady field, or one whose bursts were declared or seen."""
        scout = self._scope.shot_time(self._quick_job().timing)
        if quick:
            return _QUICK_ATTEMPTS * scout
        job = self._full_job()
        shots = ceil(round(job.duration / job.timing.duration, 6))
        return scout + shots * self._scope.shot_time(job.timing) + self._scope.shot_time(self._watch_job().timing)

    def _record(self, history: list[Take]) -> Take:
        def more(take: Take) -> bool:
            unfinished = not settled_by(take.reduction, 5) or (_unbroken(take) and self._missed(take, history))
            return unfinished and take.reduction.duration < _LONGEST_RECORD * take.job.duration

        for rises in range(_MOST_RATE_RISES + 1):
            take = self._recorder.ranged(replace(self._full_job(), more=more), history)
            rate = take.reduction.rate
            # Once the whole range is exact, what is left lies above 10 MHz.
            if rises == _MOST_RATE_RISES or rate * EXACT_FRACTION > FULL_BAND.high:
                break
            if not needs_higher_rate(take.reduction):
                break
            self._least_rate = min(2 * rate, FULL_BAND.high / EXACT_FRACTION)
            discard(take)
        return take

    def _declared_cycle(self) -> float:
        bursts = (e for e in self._measurand.emissions if e.burst_period)
        return max((1.02 * (e.burst_period or 0) + (e.burst_length or 0) for e in bursts), default=0.0)

    def _cycle(self) -> float:
        """A record this long holds a whole burst."""
        return max(self._repeat_time, self._declared_cycle())

    def _full_rates(self) -> tuple[float, float]:
        """The least, and the one preferred where the memory allows. 5.3.3 accepts 20 MS/s for the full range."""
        top = self._measurand.band.high
        carriers = [min(e.highest, top) / EXACT_FRACTION for e in self._measurand.emissions if e.frequency <= top]
        least = max(min(top / EXACT_FRACTION, 2 * FULL_BAND.high), self._least_rate, *carriers)
        return least, max(least, 2 * FULL_BAND.high if self._equalised else min(10 * top, 2 * FULL_BAND.high))

    def _full_job(self) -> Job:
        duration, (least, preferred) = max(MINIMUM_INTERVAL, self._cycle() + self._settling), self._full_rates()
        timing = long_enough(self._scope, preferred, duration)
        if not timing.reaches(least):
            timing = fast_enough(self._scope, least, duration)
        band = self._measurand.band
        return Job("full", timing, duration, band, self._instantaneous, 0.5, keep=self._keep, equalised=self._equalised)

    def _quick_job(self) -> Job:
        """Always one unbroken record, so that no burst can fall in a gap."""
        emissions, full_rate = self._measurand.emissions, self._full_rates()[1]
        duration = self._cycle() + _QUICK_TIME + self._settling
        if any(map(unpredictable, emissions)) and self._highest is None:
            duration = max(duration, MINIMUM_INTERVAL)
        carriers = [e.highest * (1 if self._highest else _HARMONICS) for e in emissions]
        highest = max((self._highest or 0.0, *carriers)) or FULL_BAND.high
        if self._equalised and not self._highest:
            highest = FULL_BAND.high
        samples = _QUICK_EQUALISED_SAMPLES if self._equalised else _QUICK_SAMPLES
        rate = min(max(highest / EXACT_FRACTION, samples / duration), full_rate)
        timing = long_enough(self._scope, rate, duration)
        return Job("quick", timing, 0.0, self._measurand.band, self._instantaneous, equalised=self._equalised)

    def _watch_job(self, seen: float | None = None) -> Job:
        """A long, slow, unbroken record. Its samples alias, yet they still show when the field is strong."""
        carriers = [e.frequency for e in self._measurand.emissions if not e.tunable] + ([seen] if seen else [])
        duration = max(_WATCH_TIME, self._declared_cycle())
        timings = [long_enough(self._scope, rate, duration) for rate in _WATCH_RATES]
        # A carrier near a multiple of half the rate would be sampled at the same phase every time.
        timing = min(timings, key=lambda t: sum(abs((2 * f / t.rate + 0.5) % 1 - 0.5) < 0.005 for f in carriers))
        return Job("watch", timing, 0.0, Band(0.0, timing.rate / 256), least_fill=0.0)

    def _find_repeat_time(self, take: Take, history: list[Take]) -> float:
        """From the record itself if it shows the level returning often, and otherwise from a watch."""
        reduction, self._recorder.span = take.reduction, take.span
        watch = self._recorder.ranged(self._watch_job(reduction.waveform.fundamental), history).reduction
        self._recorder.span = max(self._recorder.span, take.span)
        seldom = _clear_of_noise(reduction) and reduction.waveform.peak_wait > take.job.timing.duration / 4
        # A steady carrier can beat with so slow a rate, so the watch counts only when the field is known to vary.
        if seldom or not reduction.waveform.lines or self._missed(take, history, above=0.0):
            reduction = watch
        declared, seen = self._declared_cycle(), _repeat_time(reduction)
        return min(seen, declared) if reduction.waveform.peak_wait <= declared else seen

    def _missed(self, take: Take, history: Sequence[Take], above: float = SENSITIVITY) -> bool:
        """Whether another capture at this point saw a field that this record does not reach."""
        reduction, factors = take.reduction, list(self._wiring.factors.values())
        peaks = np.multiply(take.peaks, factors)
        if (reduction.waveform.highest_frequency or 0) > 0.08 * reduction.rate:
            # With few samples a cycle, all of them can miss the crest.
            crests = 2**0.5 * reduction.samples.std(axis=1) + reduction.noise_floor + 0.01 * take.span * max(factors)
            peaks = np.maximum(peaks, crests)
        for other in history:
            # A wider range has more noise and offset of its own.
            allowance = 0.04 * max(other.span - take.span, 0)
            seen = hypot(*np.multiply(np.maximum(np.subtract(other.peaks, allowance), 0), factors))
            if seen * SAME_LEVEL > hypot(*peaks) + reduction.noise_floor / 4 and seen > above:
                return True
        return False

    def _doubts(self, take: Take, history: Sequence[Take]) -> list[Finding]:
        reduction, shot, unit = take.reduction, take.shots[0].timing.duration, self._measurand.field.unit
        remedy = "Declare the burst period, and use a scope that holds it in one shot or a reduced range (5.3.4)."
        if self._missed(take, history):
            message = f"A stronger field was seen at this point than the {reduction.duration:.3g} s of record hold."
            return [blocker("5.4.3.2", "burst-missed", f"{message} {remedy}")]
        if not _unbroken(take) and self._repeat_time > shot:
            message = (
                f"The field was seen to peak only every {self._repeat_time:.2g} s or so, and each shot lasts "
                f"{shot:.3g} s, so the maximum could have fallen in a blind gap."
            )
            return [blocker("5.4.3.2", "burst-missed", f"{message} {remedy}")]
        if not settled_by(reduction, 5):
            message = (
                f"The maximum has not converged: it rose from {reduction.running_maximum[4]:.4g} to "
                f"{reduction.level:.4g} {unit} in the second half of {reduction.duration:.3g} s. "
                "Let the EUT settle, or declare its burst period."
            )
            return [blocker("5.4.3.2", "not-converged", message)]
        return []


def record_envelope(
    scope: Scope, measurand: Measurand, clock: Clock, duration: float, armed: Callable[[], None]
) -> Reading:
    """One unbroken record of the field's envelope. The source must be on, so that the range can be found first.

    `armed` is called a tenth of the way into the record, which goes on for at least `duration` after that.

    Each interval of the envelope is at least a carrier's period.
    """
    return WaveformCapture(scope, measurand, clock).envelope(duration, armed)


def _wiring(measurand: Measurand) -> tuple[Wiring, tuple[Finding, ...]]:
    probe, band = measurand.probe, measurand.band
    channels = {axis: probe.scope_channels[axis] for axis in AXES if axis in probe.scope_channels}
    if not channels:
        raise WrongInstrumentError(f"the {measurand.field} probe is not wired to the scope. Give its scope_channels.")
    tables = {axis: probe.factors[axis] for axis in channels}
    equalised = not all(is_flat(table.across(*band)) for table in tables.values())
    factors, findings = {}, {}
    for axis, table in tables.items():
        carrier = float(table.at(measurand.emissions[0].frequency)) if measurand.emissions else None
        factors[axis], found = single_factor(table.across(*band), carrier, equalised)
        findings.update({finding.rule: finding for finding in found})
    return Wiring(channels, factors, probe.load, tuple(tables.values()) if equalised else ()), tuple(findings.values())


def _unbroken(take: Take) -> bool:
    """Whether each shot alone lasts the second that 5.4.3.2 asks for."""
    return take.shots[0].timing.reaches(duration=MINIMUM_INTERVAL)


def _clear_of_noise(reduction: Reduction) -> bool:
    return reduction.level > 3 * reduction.noise_floor


def _repeat_time(reduction: Reduction) -> float:
    seen = reduction.waveform
    if not _clear_of_noise(reduction) or seen.peak_wait < _QUICK_TIME / 4:
        return 0.0
    # A burst is over at once, but a modulated field lingers near its maximum for part of each cycle.
    if seen.burst_period:
        return 1.02 * max(seen.burst_period, seen.peak_wait) + (seen.burst_length or 0)
    return 1.35 * seen.peak_wait
