"""An EUT that is switched off complies with anything, so a run must have seen it transmit (5.4.1)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...procedures.procedure import Purpose
from ...standard.emissions import Emission
from ...standard.findings import Finding, blocker, note
from ...standard.limits import Field
from ..inputs.load import Inputs
from ..inputs.session_file import Condition
from ..planning.plan import Setup
from .measurements import Measurement


def check_transmission(inputs: Inputs, measurements: Sequence[Measurement]) -> Iterator[Finding]:
    for condition in inputs.session.conditions:
        own = [measurement for measurement in measurements if measurement.task.condition == condition.name]
        if own and all(measurement.conclusion for measurement in own):
            yield from _check_condition(inputs, condition, own)


def _seen(measurements: Sequence[Measurement]) -> int:
    seen = 0
    for measurement in measurements:
        for step in measurement.steps:
            seen |= step.carriers if step.purpose is not Purpose.REFERENCE else 0
    return seen


def _check_condition(inputs: Inputs, condition: Condition, own: Sequence[Measurement]) -> Iterator[Finding]:
    emissions, seen = inputs.session.emissions_in(condition), _seen(own)
    measured = [n for n, e in enumerate(emissions[:63]) if any(e.overlaps(m.task.band) for m in own)]
    for emission in (emissions[n] for n in measured if not seen >> n & 1):
        yield _unseen(condition, f"{emission.name} ({emission.frequency_text}) was not seen anywhere")
    if not seen:
        return
    for n in measured:
        yield from _check_one_band(condition, emissions[n], [m for m in own if _seen([m]) >> n & 1])
    # A person may have left the EUT off after turning it, or a probe unplugged after a swap.
    by_setup: dict[Setup, list[Measurement]] = defaultdict(list)
    for measurement in own:
        # Where set-ups share a carrier's range, only the one that has seen it is expected to.
        band = measurement.task.band
        if any(e.within(band) for e in emissions) or _seen([m for m in own if m.task.band == band]):
            by_setup[measurement.task.setup].append(measurement)
    for group in by_setup.values():
        where, here = ", ".join(f"{m.task.side} {m.task.field}" for m in group), _seen(group)
        if not here:
            yield _unseen(condition, f"no declared carrier was seen in the set-up for {where}")
            continue
        probes = {measurement.task.probe for measurement in group}
        lost = _seen([measurement for measurement in own if measurement.task.probe in probes]) & ~here
        for emission in (emissions[n] for n in measured if lost >> n & 1):
            yield _unseen(condition, f"{emission.name} was seen elsewhere, but not in the set-up for {where}")
    for field in Field:
        if (group := [m for m in own if m.task.field is field]) and not _seen(group):
            message = f"{condition.name}: the {field} probe saw no carrier anywhere. Check that it was in place."
            yield note("5.4.1", "probe-saw-nothing", message)


def _check_one_band(condition: Condition, emission: Emission, saw_it: Sequence[Measurement]) -> Iterator[Finding]:
    """A carrier that crosses from one set-up's part of the range to another's can be absent while each one looks."""
    for field in Field:
        if emission.tunable and len({m.task.band for m in saw_it if m.task.field is field}) > 1:
            message = (
                f"{condition.name}: {emission.name} was seen by two {field} probes that share the frequency range, so "
                f"it may have escaped both at some points. Use one probe for {emission.frequency_text}, or hold the "
                "EUT at one frequency and declare that."
            )
            yield blocker("5.3.4", "carrier-between-set-ups", message)


def _unseen(condition: Condition, what: str) -> Finding:
    if condition.transmission_confirmed:
        remedy = f"The lab confirms that the EUT was transmitting: {condition.transmission_confirmed}"
    else:
        remedy = (
            "Check the EUT, the probe's cables and the declared frequency. If the carrier is just too weak to see, "
            "say how you know that it was on, under the condition's `transmission_confirmed`."
        )
    return Finding(
        "5.4.1", "carrier-absent", not condition.transmission_confirmed, f"{condition.name}: {what}. {remedy}"
    )
