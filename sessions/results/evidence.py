"""What lies behind a result, for those who report it: traces, waveforms, and the seal on the readings."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from math import log10
from pathlib import Path

from ...instruments.probe import dbm_to_volts
from ...numerics.signal.reduction import Reduction
from ...procedures.captures.assessing import assess
from ...procedures.captures.imported import has_totals
from ...procedures.captures.spectrum import segments_of
from ...procedures.captures.waveform_reading import reduction_of
from ...procedures.conclusion import GridSearch, LabSearch, SpatialAverage
from ...procedures.facts import (
    ScopeFacts,
    SweepFacts,
    imported_facts,
    scope_facts,
    shutdown_facts,
    spectrum_facts,
    table_facts,
)
from ...procedures.procedure import Purpose
from ...procedures.reading import Reading
from ...standard.assessment import Assessment, Component
from ...standard.limits import AXES
from ...standard.spectrum import Segment
from ..planning.plan import Task
from ..storage.store import RunStore, Seal, StepRecord
from .measurements import Measurement
from .run import StoredRun

__all__ = [
    "Evidence",
    "GridSearch",
    "LabSearch",
    "Purpose",
    "Seal",
    "SpatialAverage",
    "assessed",
    "evidence_at",
    "seal_of",
    "shutdown_facts",
]


@dataclass(frozen=True)
class Evidence:
    """One stored reading. Only an analyser's has `segments`, and only a scope's has a `reduction`."""

    run: StoredRun
    task: Task
    reading: Reading

    @property
    def segments(self) -> list[Segment]:
        return (
            segments_of(self.reading, self.task.measurand(self.run.inputs)) if self.reading.kind == "spectrum" else []
        )

    @property
    def reduction(self) -> Reduction | None:
        return reduction_of(self.reading) if self.reading.kind == "waveform" else None

    @property
    def sweeps(self) -> Sequence[SweepFacts]:
        return facts["segments"] if (facts := spectrum_facts.get(self.reading)) else ()

    @property
    def scope(self) -> ScopeFacts:
        """Of a reading that has a `reduction`."""
        return scope_facts(self.reading)

    @property
    def equalised(self) -> bool:
        """Of a reading that has a `reduction`: no one factor leads from its volts to its field."""
        return any(finding["rule"] == "factor-equalised" for finding in self.scope["findings"])

    @property
    def upper_figures(self) -> set[float]:
        """The frequencies whose level the lab gave as less than a figure."""
        facts = imported_facts.get(self.reading)
        return {row["frequency"] for row in facts["rows"] if row["below"]} if facts else set()

    @property
    def table_name(self) -> str | None:
        return facts["name"] if (facts := table_facts.get(self.reading)) else None

    @property
    def imported_from(self) -> str | None:
        """The line of the lab's table, and any files that it names."""
        if facts := imported_facts.get(self.reading):
            return ", ".join([f"{facts['table']}, line {facts['line']}", *facts["files"]])
        return ", ".join(self.scope.get("files", ())) or None if self.reduction else None

    @property
    def has_totals(self) -> bool:
        """Whether imported components came without their axes."""
        return (facts := imported_facts.get(self.reading)) is not None and has_totals(facts)

    def factors_db(self, component: Component) -> list[float]:
        factors = self.run.inputs.probes[self.task.probe].analogue.factors
        return [20 * log10(factors[axis].at(component.frequency)) for axis in AXES]

    def readings_dbm(self, component: Component) -> list[float | None]:
        """What the analyser showed on each axis; None where the factor table gave no field."""
        return [
            20 * log10(field / dbm_to_volts(0.0)) - factor if field > 0 else None
            for field, factor in zip(component.axes, self.factors_db(component), strict=True)
        ]


def evidence_at(run: StoredRun, measurement: Measurement, step: StepRecord) -> Evidence:
    return Evidence(run, measurement.task, run.reading(step))


def assessed(run: StoredRun, measurement: Measurement) -> Iterator[tuple[StepRecord, Assessment]]:
    """Each of its readings, as it was read."""
    measurand = measurement.task.measurand(run.inputs)
    with closing(RunStore.open(run.folder)) as store, store.transaction():
        for step in measurement.readings:
            if step.purpose in (Purpose.SEARCH, Purpose.LINE, Purpose.FINAL):
                yield step, assess(store.reading(step.id), measurand)


def seal_of(folder: Path) -> Seal:
    with closing(RunStore.open(folder)) as store, store.transaction():
        return store.seal()
