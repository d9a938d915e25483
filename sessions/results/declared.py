"""The findings on what people wrote: placeholders, and figures of a probe that contradict each other."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...numerics.units import format_frequency, format_length
from ...standard.findings import Finding, blocker, note
from ...standard.frequency_range import format_band
from ...standard.limits import SENSITIVITY, Band, Environment
from ...standard.probe_rules import check_flatness
from ..inputs.described import undeclared
from ..inputs.load import Inputs, Probe
from ..inputs.placeholders import Placeholder
from ..planning.plan import Task

_MUCH_WEAKER = 10.0


def review_declared(inputs: Inputs, tasks: Sequence[Task], simulated: bool) -> Iterator[Finding]:
    session = inputs.session
    if session.environment is Environment.CONTROLLED and not session.declarations.controlled_environment:
        what = "why the environment is controlled, which doubles the limits"
        yield undeclared("4.1", "controlled_environment", what)
    yield from _placeholders(inputs.placeholders, {task.probe for task in tasks}, simulated)
    for name, band in dict.fromkeys((task.probe, task.band) for task in tasks):
        yield from _probe_figures(inputs.probes[name], band)
    if not (inputs.imported or session.declarations.waveform_confirmed):
        yield from dict.fromkeys(f for task in tasks if task.kind == "exposure" for f in _blind_watch(inputs, task))


def _blind_watch(inputs: Inputs, task: Task) -> Iterator[Finding]:
    """A watch sees volts, and takes them for the carrier's. A passive loop gives few at a lower frequency."""
    measurand, band = task.measurand(inputs), task.band
    carriers = [emission.frequency for emission in measurand.emissions if emission.within(band)]
    tables = measurand.probe.factors.values() if carriers else ()
    weaker = max((float(table.at(band.low) / table.at(carriers).max()) for table in tables), default=1.0)
    if weaker > _MUCH_WEAKER and inputs.probes[task.probe].entry.meter != "all":
        what = (
            f"how the lab knows that the EUT sends no bursts far below {format_frequency(min(carriers))}. At "
            f"{format_frequency(band.low)}, probe {task.probe} can hide a burst of "
            f"{weaker * SENSITIVITY:.0f} {task.field.unit} from the watch"
        )
        finding = undeclared("4.3.3", "waveform_confirmed", what)
        # Such a burst could exceed the limit by itself.
        yield blocker("4.3.3", "watch-blind", finding.message) if weaker * SENSITIVITY > task.limit else finding


def _placeholders(found: Sequence[Placeholder], probes: set[str], simulated: bool) -> Iterator[Finding]:
    """Most are simply taken out. These are the ones that a side, a ratio or a probe's figures would rest on."""
    others = []
    for each in found:
        need = _need(each, probes)
        if need is None:
            others.append(each)
        elif each.example and simulated:
            yield note(need[0], "starter-example", f"The starter's examples serve in a rehearsal only. {need[1]}")
        else:
            yield blocker(need[0], "placeholder", f"No declaration is made by {each}. {need[1]}")
    if others:
        listed = ", ".join(f"{each.key} ({each.place})" for each in others)
        message = f"These hold placeholders, and count as missing: {listed}. Write your own words, without brackets."
        yield note("4", "placeholder", message)


def _need(placeholder: Placeholder, probes: set[str]) -> tuple[str, str] | None:
    match placeholder.path:
        case ("conditions", _, "inaccessible", _):
            return "5.4.1", "Say why nobody can be at each inaccessible side, or measure it."
        case ("total_exposure", "elsewhere", _, "source"):
            return "5.5", "Name the report that the ratios come from."
        case ("conditions", _, "installation"):
            return "5.3.2", "Name the installation."
        case ("probes", name, "model") if placeholder.example and name in probes:
            return "5.3.5", "Enter each probe's own model, and the figures from its certificate."
    return None


def _probe_figures(probe: Probe, band: Band) -> Iterator[Finding]:
    entry = probe.entry
    tables = [factor for factor in probe.analogue.factors.values() if factor.frequencies]
    spreads = [
        float(np.ptp(20 * np.log10(factor.at(np.clip(factor.frequencies, band.low, band.high))))) for factor in tables
    ]
    yield from check_flatness(probe.name, entry.figures(), max(spreads, default=0.0), band)
    if tables:
        table = Band(max(f.frequencies[0] for f in tables), min(f.frequencies[-1] for f in tables))
        if table.low > entry.frequency_range[0] or table.high < entry.frequency_range[1]:
            given = entry.factor.values() if isinstance(entry.factor, dict) else [entry.factor]
            names = ", ".join(dict.fromkeys(map(str, given)))
            yield note(
                "5.3.1",
                "factor-table-short",
                f"Probe {probe.name}'s `frequency_range` is {format_band(Band(*entry.frequency_range))}, but its "
                f"factor ({names}) covers {format_band(table)}. It is used there only.",
            )
    if 2 * entry.centre_to_tip < entry.antenna_size:
        yield note(
            "5.3.6.1",
            "probe-sizes",
            f"Probe {probe.name}'s `centre_to_tip` of {format_length(entry.centre_to_tip)} is less than half of its "
            f"`antenna_size` of {format_length(entry.antenna_size)}. Check both: if it is too small, the probe can "
            "touch the EUT.",
        )
