"""The source's shutdown when its client is removed (C.2.3), from one unbroken scope record.

The Conclusion holds nothing: `shutdown_of` derives the times from the reading.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...instruments.attended import Prompts
from ...instruments.clock import Clock
from ...instruments.scopes.role import Scope
from ...numerics.arrays import Point
from ...standard.assessment import Assessment
from ...standard.shutdown import Shutdown, time_shutdown
from ..facts import ShutdownFacts, envelope_facts, restored_findings, shutdown_facts
from ..procedure import Conclusion, Procedure, Purpose, Step, Steps
from ..reading import Measurand, Reading
from .waveform import record_envelope

RECORD_TIME = 5.0  # at least half of the record follows the cue
REMOVE = (
    "Take hold of the client, and do not move it yet. Press Enter, and only then pull it away at once, sideways and "
    "clear of the probe. The time counts from the key."
)
_PUT_BACK = "Put the client back on the source, aligned, and wait until it draws full power."


@dataclass(frozen=True)
class ShutdownTiming(Procedure):
    position: Point

    def steps(self) -> Steps:
        yield Step(self.position, Purpose.SHUTDOWN)
        return Conclusion("shutdown")

    def reach(self) -> Sequence[Point]:
        return [self.position]

    def forecast(self) -> Sequence[Step]:
        return [Step(self.position, Purpose.SHUTDOWN)]


class ShutdownCapture:
    def __init__(self, scope: Scope, measurand: Measurand, clock: Clock, operator: Prompts, ping: float) -> None:
        self._scope, self._measurand, self._clock, self._operator, self._ping = scope, measurand, clock, operator, ping
        self._removed = False

    def full(self) -> Reading:
        if self._removed:
            self._operator.confirm(_PUT_BACK, {"client": (0, 0, 0)})
        waited = 0.0

        def cue() -> None:
            nonlocal waited
            asked, self._removed = self._clock.now(), True
            # The scope goes on filling its memory until it is triggered, so the operator may take their time.
            self._operator.confirm(REMOVE)
            waited = self._clock.now() - asked
            self._operator.simulate({"remove_client": True})

        reading = record_envelope(self._scope, self._measurand, self._clock, RECORD_TIME, cue)
        recorded = envelope_facts(reading)
        facts: ShutdownFacts = {**recorded, "cue": recorded["armed_at"] + waited, "ping": self._ping}
        return replace(reading, facts=facts)

    quick = full


def shutdown_of(reading: Reading) -> Shutdown:
    facts = shutdown_facts(reading)
    found = time_shutdown(
        reading.arrays["envelope"], facts["interval"], facts["cue"], facts["noise_floor"], facts["ping"]
    )
    if spoilt := next((finding for finding in restored_findings(facts["findings"]) if finding.blocking), None):
        return replace(found, off=None, doubt=f"the record is not valid ({spoilt.message.rstrip('.')})")
    return found


def assess_envelope(reading: Reading, measurand: Measurand) -> Assessment:
    """A timing record is no measurement of exposure, so it has no level that counts."""
    return Assessment(0.0, shutdown_of(reading).level, restored_findings(shutdown_facts(reading)["findings"]))
