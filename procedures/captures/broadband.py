"""A broadband meter's reading. It can find a hot spot, but gives neither a spectrum nor a waveform (5.3.3)."""

from math import hypot

from ...instruments.clock import Clock
from ...instruments.roles import BroadbandMeter
from ...standard.assessment import Assessment
from ...standard.findings import blocker
from ...standard.limits import MINIMUM_INTERVAL
from ..facts import BroadbandFacts, broadband_facts
from ..reading import Measurand, Reading

_POLL = 0.1


class BroadbandCapture:
    def __init__(self, meter: BroadbandMeter, measurand: Measurand, clock: Clock) -> None:
        self._meter = meter
        self._measurand = measurand
        self._clock = clock

    def quick(self) -> Reading:
        return self._highest(quick=True)

    def full(self) -> Reading:
        return self._highest(quick=False)

    def _highest(self, quick: bool) -> Reading:
        readings, duration = [], max(_POLL if quick else MINIMUM_INTERVAL, 1.25 * self._measurand.period)
        for _ in range(round(duration / _POLL)):
            self._clock.sleep(_POLL)
            readings.append(self._meter.read())
        return Reading("broadband", BroadbandFacts(quick=quick, axes=max(readings, key=lambda axes: hypot(*axes))))


def assess_broadband(reading: Reading, measurand: Measurand) -> Assessment:
    facts = broadband_facts(reading)
    level = hypot(*facts["axes"])
    if facts["quick"]:
        return Assessment(level, level)
    message = (
        f"A broadband meter read {level:.3g} {measurand.field.unit}, but gives neither a spectrum nor a waveform. "
        "Measure the worst point with an analyser or a scope."
    )
    return Assessment(level, level, (blocker("5.3.3", "broadband-meter", message),))
