"""A carrier that its EUT tunes within a declared range: which lines are its own, and whether it moved in a reading."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import hypot

from .assessment import Assessment, Component, Harmonic
from .emissions import ON_FREQUENCY, Emission, is_harmonic
from .spectrum import Segment

_SAME_LEVEL = 10 ** (0.03 / 20)
_NOISE_PEAKS = 3.0
_CLEAR_OF_NOISE = 10.0
_SMEARED = ("not-narrowband", "unresolved")


def _carriers(components: Sequence[Component], emissions: Sequence[Emission]) -> dict[Emission, Component]:
    """Each tunable emission's line: the strongest in its range, leaving to other emissions theirs if it can."""
    fixed = [emission for emission in emissions if not emission.tunable]
    found: dict[Emission, Component] = {}
    for emission in (emission for emission in emissions if emission.tunable):
        if lines := [c for c in components if emission.covers(c.frequency, ON_FREQUENCY, (c.rbw or 0.0) / 2)]:
            found[emission] = max(
                lines, key=lambda c: (c.counted, not is_harmonic(c, fixed), c not in found.values(), c.magnitude)
            )
    return found


def as_tuned(emissions: Sequence[Emission], components: Sequence[Component]) -> list[Emission]:
    """Each at the frequency that it has in this reading. One that is not seen keeps its range."""
    carriers = _carriers(components, emissions)
    return [replace(e, frequency=carriers[e].frequency, up_to=None) if e in carriers else e for e in emissions]


def with_harmonics_named(components: Sequence[Component], emissions: Sequence[Emission]) -> tuple[Component, ...]:
    """So that two readings can be compared line by line although the carrier moved between them."""
    carriers = _carriers(components, emissions)

    def named(component: Component) -> Component:
        for emission, carrier in sorted(carriers.items(), key=lambda pair: pair[1] is not component):
            order = round(component.frequency / carrier.frequency)
            slack = (order * (carrier.rbw or carrier.frequency / 100) + (component.rbw or 0.0)) / 2
            if order and abs(component.frequency - order * carrier.frequency) <= slack:
                return replace(component, harmonic=Harmonic(emission.name, order))
        return component

    return tuple(map(named, components))


def split_carriers(segments: Sequence[Segment], emissions: Sequence[Emission]) -> Iterator[float]:
    """The axes are swept in turn. These are the frequencies at which they peak, when that is not at one line."""
    for emission in (emission for emission in emissions if emission.tunable):
        for segment in segments:
            near = segment.bins_in(emission.window(ON_FREQUENCY))
            if not near.any():
                continue
            levels = segment.levels[:, near]
            if hypot(*levels.max(axis=1)) > _SAME_LEVEL * segment.magnitude[near].max() + _NOISE_PEAKS * segment.floor:
                clear = levels[levels.max(axis=1) > _CLEAR_OF_NOISE * segment.floor]
                yield from segment.frequencies[near][clear.argmax(axis=1)].tolist()


def stray_lines(full: Assessment, emissions: Sequence[Emission]) -> Iterator[float]:
    """Lines that a tunable carrier can have left in a max-hold, at a frequency that it had earlier or later."""
    tunable, tuned = [emission for emission in emissions if emission.tunable], as_tuned(emissions, full.components)
    smeared = any(finding.rule in _SMEARED for finding in full.findings)
    for component in full.components:
        if component.counted and is_harmonic(component, tunable) and (smeared or not is_harmonic(component, tuned)):
            yield component.frequency
