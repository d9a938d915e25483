"""Annex A, row by row: where the brief gives each item, and which keys of the input files it still lacks."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum

from ..sessions.inputs.load import Inputs
from ..sessions.inputs.session_file import Condition, Session
from ..sessions.methods import can_survey
from ..sessions.results import StoredRun
from ..standard.emissions import Modulation
from ..standard.limits import FULL_BAND, BodyRegion

_PROBE_FIGURES = ("sensitivity", "flatness", "linear_range", "linearity_error", "isotropy")


class Chapter(StrEnum):
    RESULTS = "Results and total exposure"
    EUT = "Equipment under test"
    CONDITIONS = "Exposure conditions and methods"
    SETUP = "Test set-up"
    PROCEDURE = "Procedure and interpretations"
    MEASUREMENTS = "Measurements and working"
    UNCERTAINTY = "Measurement uncertainty"
    FINDINGS = "Findings and course of the run"
    PROVENANCE = "Provenance"
    CHECKLIST = "Annex A checklist"

    @property
    def number(self) -> int:
        return list(Chapter).index(self) + 1


@dataclass(frozen=True)
class Item:
    table: str
    clause: str
    name: str
    chapter: Chapter
    lacking: tuple[str, ...] = ()
    applies: bool = True


def annex_a(inputs: Inputs, unusable: Collection[str], run: StoredRun | None = None) -> list[Item]:
    """`unusable` are the keys of the attachments that are missing or unreadable. Without a run, it is the plan's."""
    session, eut, report = inputs.session, inputs.session.eut, inputs.session.report
    laboratory = _absent("report: laboratory", report.laboratory, "name", "address", "accreditation", "recognition")
    identity = ("description", "theory_of_operation", "certification_number", "pmn", "hvin", "hmn")
    antennas = _absent("eut", eut, "antennas")
    excitation = [key for a in eut.antennas for key in _absent(f"antenna {a.name}", a, "excitation")]
    setup = _absent("report", report, "test_environment", "setup")
    setup += _absent("bench declarations", inputs.bench.declarations, "metal_free", "metal_clearance")
    positioner = _absent("bench positioner", inputs.bench.instruments.positioner, "description")
    photographs = _absent("report", report, "photographs")
    photographs += [f"the file {p.file}" for p in report.photographs if f"session:{p.file}" in unusable]
    unfinished = [part for part in run.measurements if not part.conclusion] if run else []
    measured = [f"{len(unfinished)} of the planned measurements"] if unfinished else []

    def item(table: str, clause: str, name: str, chapter: Chapter, lacking: Iterable[str] = ()) -> Item:
        return Item(table, clause, name, chapter, tuple(lacking))

    return [
        item("A1", "4", "Laboratory, recognition, accreditation and dates", Chapter.SETUP, laboratory),
        item(
            "A1", "4.1", "Use cases and key exposure conditions", Chapter.CONDITIONS, _absent("eut", eut, "use_cases")
        ),
        item("A1", "4.2", "NS and SAR separation distances, with rationale", Chapter.CONDITIONS, _distances(session)),
        item(
            "A1", "4.3.1", "Purpose, theory of operation and certification", Chapter.EUT, _absent("eut", eut, *identity)
        ),
        item("A1", "4.3.2", "Antennas", Chapter.EUT, [*antennas, *_antennas(session)]),
        item("A1", "4.3.3", "Transmit waveforms", Chapter.EUT, _waveforms(session)),
        item("A1", "4.3.4", "Operating states", Chapter.EUT, _absent("eut", eut, "operating_states")),
        item("A1", "4.3.5", "Conducted power or excitation", Chapter.EUT, antennas + excitation),
        item("A1", "4.4", "Assessment methods", Chapter.CONDITIONS, _methods(session)),
        item("A1", "5.5", "Exposure ratios and the worst TER", Chapter.RESULTS, measured),
        item("A2", "5.3.1, 5.3.2", "Test set-up, equipment and environment", Chapter.SETUP, setup),
        item("A2", "5.3.3", "Emissions, and the domain chosen", Chapter.CONDITIONS),
        item("A2", "5.3.4", "Frequency ranges, and any reduction", Chapter.CONDITIONS, _ranges(inputs, run)),
        item("A2", "5.3.5", "Probe specifications and certificates", Chapter.SETUP, _probes(inputs, unusable)),
        item("A2", "5.3.6.1", "Antenna sizes and equation 1", Chapter.SETUP, antennas),
        item("A2", "5.3.6.3", "Positioning apparatus", Chapter.SETUP, positioner),
        item("A2", "5.4.1", "Scanning procedure", Chapter.PROCEDURE),
        item("A2", "5.4.2, 5.4.3", "From field levels to exposure ratios", Chapter.MEASUREMENTS, measured),
        item("A2", "5.4", "Photographs of the set-up", Chapter.SETUP, photographs),
        Item("A2", "C.2.3", "Shutdown time of a WPT source", Chapter.MEASUREMENTS, applies=False),
    ]


def _absent(place: str, entry: object, *keys: str) -> list[str]:
    absent = [key for key in keys if getattr(entry, key) in (None, ())]
    return [f"{place}: {', '.join(absent)}"] if absent else []


def needs_rationale(condition: Condition) -> bool:
    return condition.separation > 0 or condition.body_region is not BodyRegion.HEAD_TORSO


def _distances(session: Session) -> Iterator[str]:
    for condition in session.conditions:
        keys = ["sar_separation", *["rationale"] * needs_rationale(condition)]
        yield from _absent(f"condition {condition.name}", condition, *keys)
    if any(condition.separation > 0 for condition in session.conditions):
        yield from _absent("declarations", session.declarations, "separation_inquiry", "user_manual_distance")


def needs_method_rationale(session: Session) -> bool:
    return any(condition.body_region is not BodyRegion.HEAD_TORSO for condition in session.conditions)


def _methods(session: Session) -> list[str]:
    keys = ["basic_restriction_not_feasible"] * needs_method_rationale(session)
    keys += ["curve_fit_inquiry"] * any(c.curve_fit or c.separation == 0 for c in session.conditions)
    return _absent("declarations", session.declarations, *keys)


def _antennas(session: Session) -> Iterator[str]:
    for antenna in session.eut.antennas:
        placed = antenna.centre or antenna.depth
        yield from _absent(f"antenna {antenna.name}", antenna, "kind", "elements", *["description"] * (not placed))


def _waveforms(session: Session) -> Iterator[str]:
    """A figure that was not declared before the run can still be given in the description."""
    for emission in session.eut.emissions:
        timed = emission.duty_factor or (emission.burst_length and emission.burst_period)
        untimed = emission.emission().intermittent and not timed
        no_width = emission.modulation is not Modulation.NONE and not emission.obw
        yield from _absent(f"emission {emission.name}", emission, "shape", *["description"] * (untimed or no_width))


def _ranges(inputs: Inputs, run: StoredRun | None) -> Iterator[str]:
    for condition in inputs.session.conditions:
        if run:
            own = {task.key for task in run.journal.tasks if task.condition == condition.name}
            surveyed = any(step.task in own for step in run.surveys)
        else:
            surveyed = all(can_survey(inputs, p) for p in inputs.probes.values() if p.field in condition.fields)
        if condition.band != FULL_BAND and not surveyed:
            yield from _absent(f"condition {condition.name}", condition, "range_evidence")


def _probes(inputs: Inputs, unusable: Collection[str]) -> Iterator[str]:
    fields = {field for condition in inputs.session.conditions for field in condition.fields}
    for probe in (probe for probe in inputs.probes.values() if probe.field in fields):
        calibration = probe.entry.calibration
        yield from _absent(f"bench probe {probe.name}", probe.entry, *_PROBE_FIGURES)
        yield from _absent(
            f"bench probe {probe.name}: calibration", calibration, "laboratory", "certificate", "due", "file"
        )
        if f"bench:{calibration.file}" in unusable:
            yield f"the file {calibration.file}"
