"""A look at the strongest lines through a filter a tenth as wide as 5.4.2.1 allows, for carriers that hide as one."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...instruments.roles import Analyser, SweepRequest, Switch
from ...numerics.arrays import Floats
from ...standard.assessment import Assessment, Component
from ...standard.emissions import is_overtone
from ...standard.limits import AXES
from ...standard.spectrum import find_peaks
from ...standard.variation import Watch
from ...standard.watch_rules import merged_carriers
from ..facts import CloseUpFacts, SweepFacts, close_up_facts, sweep_facts
from ..movement.elements import confirm_route
from ..reading import Measurand, Reading
from .spectrum import SpectrumCapture, assess_spectrum_reading, hold_time, segments_of
from .sweep_plan import full_rbw

KIND = "close-up"
_MOST_LINES = 3
_LEAST_RBW = 30.0
_POINTS = 601


class CloseUpCapture:
    def __init__(self, analyser: Analyser, switch: Switch, measurand: Measurand) -> None:
        self._analyser, self._switch, self._measurand = analyser, switch, measurand
        self._spectrum = SpectrumCapture(analyser, switch, measurand)

    def full(self) -> Reading:
        """A carrier that was retuned between two axes looks like two, but not twice running."""
        lines = assess_spectrum_reading(self._spectrum.quick(), self._measurand).components
        sweeps = list(self._sweeps(lines))
        taken = self._take(sweeps)
        if assess_close_up(reading := _reading(taken, 1), self._measurand).variations:
            return _reading(taken + self._take(sweeps), 2)
        return reading

    quick = full

    def _sweeps(self, lines: Sequence[Component]) -> Iterator[tuple[SweepRequest, float]]:
        carriers = [line for line in lines if line.counted and not is_overtone(line, lines)]
        for line in sorted(carriers, key=lambda line: -line.magnitude)[:_MOST_LINES]:
            rbw = full_rbw(line.frequency)
            reach = round(2 * rbw + (line.rbw or 0.0))
            centre, band = round(line.frequency), self._spectrum.band
            low, high = max(centre - reach, band.low), min(centre + reach, band.high)
            yield SweepRequest(low, high, max(rbw / 10, _LEAST_RBW), _POINTS, self._spectrum.attenuation), rbw

    def _take(self, sweeps: Sequence[tuple[SweepRequest, float]]) -> list[tuple[SweepFacts, list[Floats]]]:
        facts: dict[int, SweepFacts] = {}
        rows: list[list[Floats]] = [[] for _ in sweeps]
        for axis in AXES if sweeps else ():
            self._switch.select(self._measurand.probe.switch_routes[axis])
            for n, (sweep, rbw) in enumerate(sweeps):
                facts[n] = {**sweep_facts(self._analyser.configure(sweep)), "full_rbw": rbw}
                rows[n].append(self._analyser.hold(hold_time(self._measurand, quick=True)).dbm)
        if sweeps:
            confirm_route(self._switch, self._measurand.probe.switch_routes[AXES[-1]])
        return list(zip(facts.values(), rows, strict=True))


def _reading(taken: Sequence[tuple[SweepFacts, list[Floats]]], rounds: int) -> Reading:
    arrays = {f"dbm{n}": np.array(rows, np.float32) for n, (_, rows) in enumerate(taken)}
    return Reading(KIND, CloseUpFacts(rounds=rounds, segments=[facts for facts, _ in taken]), arrays)


def assess_close_up(reading: Reading, measurand: Measurand) -> Assessment:
    """Its watch has the level of the round that showed least."""
    lines = [[peak.component for peak in find_peaks(segment)] for segment in segments_of(reading, measurand)]
    found = [
        merged_carriers(own, facts["full_rbw"], measurand.emissions)
        for own, facts in zip(lines, close_up_facts(reading)["segments"], strict=True)
    ]
    rounds = close_up_facts(reading)["rounds"]
    each = len(found) // rounds
    variations = tuple(seen for n, seen in enumerate(found[:each]) if seen and all(found[n::each]))
    level = min(sum(line.magnitude for own in lines[n * each :][:each] for line in own) for n in range(rounds))
    return Assessment(0.0, level, watch=Watch(0.0, level, 0.0, variations))
