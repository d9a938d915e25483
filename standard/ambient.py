"""Ambient signals (5.3.2): reporting them, and removing them without hiding the EUT."""

from collections.abc import Iterator, Sequence

from .assessment import Assessment, Component
from .emissions import Emission, is_harmonic
from .findings import Finding, blocker, note
from .limits import Field
from .retuning import as_tuned

_SAME_LEVEL = 10 ** (0.5 / 20)
INSTALLATIONS = 3


def removable(
    measured: Sequence[Component], ambient: Sequence[Component], emissions: Sequence[Emission]
) -> list[Component]:
    """Components that were there, at the same level, with the EUT off, and are at none of its frequencies."""
    # The ambient signal may itself lie in a carrier's range, and must not be taken for the carrier.
    own = [c for c in measured if not any(abs(c.frequency - s.frequency) <= (c.rbw or 0.0) / 4 for s in ambient)]
    tuned = as_tuned(emissions, own)
    return [
        component
        for component in measured
        if component.counted
        and not is_harmonic(component, tuned)
        and any(
            abs(component.frequency - signal.frequency) <= (component.rbw or 0.0) / 4
            and 1 / _SAME_LEVEL <= component.magnitude / signal.magnitude <= _SAME_LEVEL
            for signal in ambient
        )
    ]


def check_ambient(ambient: Assessment, field: Field) -> Iterator[Finding]:
    if ambient.level > 1:
        yield note(
            "5.3.2",
            "ambient-present",
            f"With the EUT off, the {field}-field is {ambient.level:.3g} {field.unit}. It is part of the results, "
            "unless it is listed as removed.",
        )


def check_installations(count: int) -> Iterator[Finding]:
    if count < INSTALLATIONS:
        yield blocker(
            "5.3.2",
            "too-few-installations",
            f"An assessment in situ needs three installations, and this has {count}. "
            "Add conditions, each with its `installation`.",
        )
