"""How a condition's field is measured on this bench: in which domain, with which probes, by which instruments."""

from dataclasses import dataclass
from math import isclose

from ...instruments.meters.exporting import ExportingMeter
from ...instruments.probe import ANALYSER_OHMS
from ...instruments.registry import driver_class, make_offline
from ...numerics.units import format_frequency
from ...procedures.captures.kinds import (
    ANALYSER_WATCH,
    BROADBAND,
    CLOSE_UP,
    ENVELOPE,
    EXPORTED,
    HAND_SWEEP,
    SCOPE_WATCH,
    SPECTRUM,
    WAVEFORM,
    CaptureKind,
)
from ...procedures.procedure import Purpose
from ...standard.emissions import Domain, choose_domain, needs_time_domain
from ...standard.frequency_range import format_band, gaps, share
from ...standard.limits import FULL_BAND, Band, Field
from ..inputs.load import Inputs, Probe
from ..inputs.session_file import Condition
from .plan import Task

_BY_AXIS = (SPECTRUM, CLOSE_UP, EXPORTED)


class UnmeasurableError(Exception):
    """The session asks for what this bench cannot do. `key` is the condition's key that says so."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


@dataclass(frozen=True)
class Method:
    probe: Probe
    domain: Domain
    reason: str
    band: Band


def methods_for(inputs: Inputs, condition: Condition, field: Field) -> list[Method]:
    """One method, or in the frequency domain one for each probe that shares the range (5.3.4)."""
    probes = [probe for probe in inputs.probes.values() if probe.field is field]
    if not probes:
        raise UnmeasurableError("fields", f"the bench has no {field} probe. Add one, or leave {field} out of fields.")
    domain, reason = choose_domain(inputs.session.emissions_in(condition))
    if condition.domain != "auto":
        allowed = f"; 5.3.3 gives the {domain} domain, since {reason}"
        emissions = inputs.session.emissions_in(condition)
        if domain is Domain.TIME and condition.domain == "frequency" and not any(map(needs_time_domain, emissions)):
            allowed = ", and 5.3.3 allows it, since every declared emission is periodic and narrowband"
        domain, reason = Domain(condition.domain), f"the laboratory chose it{allowed}"
    elif domain is Domain.FREQUENCY and not any(_serves(inputs, probe, domain) for probe in probes):
        domain, reason = Domain.TIME, f"{reason}, but no analyser is wired to the probe and suits its load"
    narrowband = not any(map(needs_time_domain, inputs.session.emissions_in(condition)))
    if not (serving := [probe for probe in probes if _serves(inputs, probe, domain)]):
        if narrowband and condition.domain == "auto" and any(_serves(inputs, p, Domain.FREQUENCY) for p in probes):
            remedy = "These bursts are narrowband, so 5.3.3 also allows the condition `domain: frequency`."
            raise UnmeasurableError("domain", f"{reason}, and no scope can record the {field}-field. {remedy}")
        raise UnmeasurableError(
            "domain",
            f"the {field}-field is to be assessed in the {domain} domain ({reason}), and the bench cannot. Give it "
            "a scope and the probe scope_channels, or an analyser, a switch and the probe switch_routes, to suit. "
            f"An analyser needs a factor that was calibrated into a `load` of {ANALYSER_OHMS:g} ohm.",
        )
    probes = serving
    ranges = [_usable_range(inputs, probe, domain) for probe in probes]
    parts = share(ranges, condition.band)
    methods = [Method(probe, domain, reason, part) for probe, part in zip(probes, parts, strict=True) if part]
    if not methods:
        raise UnmeasurableError("fields", _nothing_in_range(inputs, field, domain, condition.band))
    # A waveform cannot be shared between set-ups; what the widest leaves out is reported as not covered.
    if domain is Domain.TIME:
        whole = [
            Method(p, domain, reason, b)
            for p, r in zip(probes, ranges, strict=True)
            for b in share([r], condition.band)
            if b
        ]
        methods = [max(whole, key=lambda method: method.band.high / method.band.low)]
        if not inputs.imported:
            _require_scope_fits(inputs, methods[0].probe)
    return methods


def _scope_mismatches(inputs: Inputs, probe: Probe) -> list[str]:
    config = inputs.bench.instruments.entries()["scope"].config("scope")
    return list(driver_class(config.driver).check_probe(config, probe.analogue))


def _require_scope_fits(inputs: Inputs, probe: Probe) -> None:
    if mismatches := _scope_mismatches(inputs, probe):
        raise UnmeasurableError("domain", f"probe {probe.name} and the scope do not fit: {' '.join(mismatches)}")


def can_record(inputs: Inputs, probe: Probe) -> bool:
    """Whether the scope can record this probe."""
    return _serves(inputs, probe, Domain.TIME) and not _scope_mismatches(inputs, probe)


def can_survey(inputs: Inputs, probe: Probe) -> bool:
    """Whether this probe and the analyser can take the full-range spectrum of 5.3.4."""
    wired = not inputs.imported and probe.entry.meter != "all" and _serves(inputs, probe, Domain.FREQUENCY)
    return wired and not gaps([_usable_range(inputs, probe, Domain.FREQUENCY)], FULL_BAND)


def domains_at(inputs: Inputs, probe: Probe, frequency: float) -> list[tuple[Domain, Band]]:
    """Each domain in which this probe can measure the frequency, with its whole range there."""
    ranges = [(domain, _usable_range(inputs, probe, domain)) for domain in Domain if _serves(inputs, probe, domain)]
    return [(domain, band) for domain, band in ranges if band.low <= frequency <= band.high]


def _serves(inputs: Inputs, probe: Probe, domain: Domain) -> bool:
    instruments = inputs.bench.instruments
    if inputs.imported:
        return True
    if domain is Domain.TIME:
        return bool(instruments.scope and probe.entry.scope_channels and probe.entry.meter != "all")
    wired = bool(instruments.analyser and instruments.switch and probe.entry.switch_routes)
    # A probe that was calibrated into a higher load reads low on an analyser, by 6 dB or more.
    return probe.entry.meter == "all" or (wired and isclose(probe.entry.load, ANALYSER_OHMS, rel_tol=0.01))


def _analyser_limit(inputs: Inputs) -> float:
    entry = inputs.bench.instruments.analyser
    return float(make_offline(entry.config("analyser")).lowest_frequency) if entry else 0.0


def _usable_range(inputs: Inputs, probe: Probe, domain: Domain) -> Band:
    low, high = probe.entry.frequency_range
    for factor in probe.analogue.factors.values():
        if factor.frequencies:
            low, high = max(low, factor.frequencies[0]), min(high, factor.frequencies[-1])
    if domain is Domain.FREQUENCY and probe.entry.meter != "all":
        low = max(low, _analyser_limit(inputs))
    return Band(low, high)


def _nothing_in_range(inputs: Inputs, field: Field, domain: Domain, band: Band) -> str:
    if domain is Domain.FREQUENCY and (limit := _analyser_limit(inputs)) >= band.high:
        return (
            f"the analyser is specified only from {format_frequency(limit)} with this coupling. Set `coupling: dc` "
            "in the bench file, after making sure that the probe puts out no DC."
        )
    return f"no {field} probe covers any of {format_band(band)}. Check its frequency_range and its factor table."


def reads_in_turn(inputs: Inputs, task: Task, purpose: Purpose) -> bool:
    """Whether each element is brought to the point. A sweep by hand spares the person that, except for the result."""
    offsets = inputs.probes[task.probe].entry.element_offsets
    return bool(offsets) and capture_kind(inputs, task, purpose) in _BY_AXIS and not (task.swept and purpose.quick)


def capture_kind(inputs: Inputs, task: Task, purpose: Purpose) -> CaptureKind:
    """How this reading is taken."""
    meter = inputs.probes[task.probe].entry.meter
    if purpose is Purpose.SWEEP:
        return HAND_SWEEP
    if purpose is Purpose.SHUTDOWN:
        return ENVELOPE
    if purpose is Purpose.WATCH:
        return SCOPE_WATCH if can_record(inputs, inputs.probes[task.probe]) else ANALYSER_WATCH
    if purpose is Purpose.CLOSE_UP:
        return CLOSE_UP
    # A broadband meter is too slow for what a watch finds.
    if meter == "all" or (meter == "search" and purpose.quick and not task.revision):
        driver = driver_class(inputs.bench.instruments.entries()["meter"].driver)
        return EXPORTED if issubclass(driver, ExportingMeter) else BROADBAND
    return WAVEFORM if task.domain is Domain.TIME and purpose is not Purpose.SURVEY else SPECTRUM
