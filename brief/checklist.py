"""Annex A, row by row: where the brief gives each item, and which keys of the input files it still lacks."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from ..sessions.results.records import Condition, Inputs, Session, Task, can_survey
from ..sessions.results.run import StoredRun
from ..standard.emissions import Modulation
from ..standard.limit_sets import SAR
from ..standard.limits import FULL_BAND, BodyRegion, Environment
from . import particulars

_PROBE_FIGURES = ("sensitivity", "flatness", "linear_range", "linearity_error", "isotropy")


class Chapter(StrEnum):
    RESULTS = "Results and total exposure"
    EUT = "Equipment under test"
    CONDITIONS = "Exposure conditions and methods"
    SETUP = "Test set-up"
    PROCEDURE = "Procedure and interpretations"
    UNCERTAINTY = "Measurement uncertainty"
    FINDINGS = "Findings"
    MEASUREMENTS = "Measurements and working"
    ESTIMATES = "Estimates at the separation distance"
    RECORD = "Record of the run"
    CHECKLIST = "Checklist of the standard's annex A"
    CERTIFICATES = "Calibration certificates"

    @property
    def is_annex(self) -> bool:
        return list(Chapter).index(self) >= list(Chapter).index(Chapter.MEASUREMENTS)


_Rows = Iterator[tuple[str, str, Chapter, list[str]]]


@dataclass(frozen=True)
class Item:
    table: str
    clause: str
    name: str
    chapter: Chapter
    lacking: Sequence[str] = ()
    applies: bool = True


def annex_a(
    inputs: Inputs, tasks: Sequence[Task], unusable: Collection[str], run: StoredRun | None = None
) -> list[Item]:
    """`unusable` are the keys of the attachments that are missing or unreadable. Without a run, it is the plan's."""
    unfinished = sum(not part.conclusion for part in run.measurements) if run else 0
    unmeasured = [f"{unfinished} of the planned measurements"] if unfinished else []
    return [
        *(Item("A1", *row) for row in _general(inputs.session, tasks, unmeasured)),
        *(Item("A2", *row) for row in _measurement(inputs, unusable, run, unmeasured)),
        _shutdown(inputs.session, tasks, run),
        *_other_annexes(inputs.session),
        *_placeholders(inputs),
    ]


def _general(session: Session, tasks: Sequence[Task], unmeasured: list[str]) -> _Rows:
    eut, laboratory = session.eut, session.report.laboratory
    lacking = _absent("report: laboratory", laboratory, "name", "address", "accreditation", "recognition")
    yield "4", "Laboratory, recognition, accreditation and dates", Chapter.SETUP, lacking
    controlled = ["controlled_environment"] * (session.environment is Environment.CONTROLLED)
    lacking = _absent("eut", eut, "use_cases") + _absent("declarations", session.declarations, *controlled)
    yield "4.1", "Use cases and key exposure conditions", Chapter.CONDITIONS, lacking
    yield "4.2", "NS and SAR separation distances, with rationale", Chapter.CONDITIONS, [*_distances(session)]
    lacking = _absent("eut", eut, "description", "theory_of_operation", "certification_number", "pmn", "hvin", "hmn")
    yield "4.3.1", "Purpose, theory of operation and certification", Chapter.EUT, lacking
    yield "4.3.2", "Antennas", Chapter.EUT, [*_absent("eut", eut, "antennas"), *_antennas(session)]
    yield "4.3.3", "Transmit waveforms", Chapter.EUT, [*_waveforms(session)]
    yield "4.3.4", "Operating states", Chapter.EUT, _absent("eut", eut, "operating_states")
    lacking = [key for antenna in eut.antennas for key in _absent(f"antenna {antenna.name}", antenna, "excitation")]
    yield "4.3.5", "Conducted power or excitation", Chapter.EUT, _absent("eut", eut, "antennas") + lacking
    lacking = _absent("declarations", session.declarations, *method_declarations(session, tasks))
    for condition in (condition for condition in session.conditions if condition.averaging):
        lacking += _absent(f"condition {condition.name}: averaging", condition.averaging, "rationale")
    yield "4.4", "Assessment methods, with rationale", Chapter.CONDITIONS, lacking
    yield "5.5", "Exposure ratios and the worst TER", Chapter.RESULTS, unmeasured


def _measurement(inputs: Inputs, unusable: Collection[str], run: StoredRun | None, unmeasured: list[str]) -> _Rows:
    report, bench = inputs.session.report, inputs.bench
    lacking = _absent("report", report, "test_environment", "setup")
    lacking += _absent("bench declarations", bench.declarations, "metal_free", "metal_clearance")
    yield "5.3.1, 5.3.2", "Test set-up, equipment and environment", Chapter.SETUP, lacking
    yield "5.3.3", "Emissions, and the domain chosen", Chapter.CONDITIONS, []
    yield "5.3.4", "Frequency ranges, and any reduction", Chapter.CONDITIONS, [*_ranges(inputs, run)]
    yield "5.3.5", "Probe specifications and certificates", Chapter.SETUP, [*_probes(inputs, unusable)]
    yield "5.3.6.1", "Antenna sizes and equation 1", Chapter.SETUP, _absent("eut", inputs.session.eut, "antennas")
    lacking = _absent("bench positioner", bench.instruments.positioner, "description")
    yield "5.3.6.3", "Positioning apparatus", Chapter.SETUP, lacking
    lacking = _absent("declarations", inputs.session.declarations, *["imported_readings"] * inputs.imported)
    yield "5.4.1", "Scanning procedure", Chapter.PROCEDURE, lacking
    yield "5.4.2, 5.4.3", "From field levels to exposure ratios", Chapter.MEASUREMENTS, unmeasured
    lacking = [f"the file {each.file}" for each in report.photographs if f"session:{each.file}" in unusable]
    yield "5.4", "Photographs of the set-up", Chapter.SETUP, _absent("report", report, "photographs") + lacking


def _shutdown(session: Session, tasks: Sequence[Task], run: StoredRun | None) -> Item:
    """C.2.3 needs no record of a source that is assessed energised, or that has other measures."""
    planned = sum(task.kind == "shutdown" for task in tasks)
    recorded = planned > 0 and (run is None or len({timing.task for timing in run.timings}) == planned)
    energised = any(condition.source == "energised" and condition.decides for condition in session.conditions)
    otherwise = session.declarations.removal_measures or energised
    lacking = session.eut.profile.times_shutdown and not (recorded or otherwise)
    name, needs = "Shutdown time of a WPT source", ["a scope's record of the client's removal"] * lacking
    return Item("A2", "C.2.3", name, Chapter.RESULTS, needs, applies=recorded or lacking)


def _other_annexes(session: Session) -> Iterator[Item]:
    for clause, name, found in (
        ("C.1", "Description of the wireless power system", particulars.wireless_power(session)),
        (session.eut.profile.clause, "Declarations for this type of device", particulars.device(session)),
    ):
        if required := [(each.key, each.value) for each in found if each.key]:
            yield Item(clause[0], clause, name, Chapter.EUT, [key for key, value in required if not value])


def _placeholders(inputs: Inputs) -> Iterator[Item]:
    if inputs.placeholders:
        lacking = [f"{each.key} ({each.place})" for each in inputs.placeholders]
        yield Item("A1", "4", "The lab's own words in place of placeholders", Chapter.FINDINGS, lacking)


def _absent(place: str, entry: object, *keys: str) -> list[str]:
    absent = [key for key in keys if getattr(entry, key) in (None, ())]
    return [f"{place}: {', '.join(absent)}"] if absent else []


def needs_rationale(condition: Condition) -> bool:
    return condition.separation > 0 or condition.body_region is not BodyRegion.HEAD_TORSO


def needs_inquiry(session: Session) -> bool:
    return any(condition.separation > 0 and condition.decides for condition in session.conditions)


def _distances(session: Session) -> Iterator[str]:
    for_sar = ["sar_separation"] * (not session.under(SAR.name).conditions)
    for condition in session.conditions:
        keys = [*for_sar * condition.decides, *["rationale"] * needs_rationale(condition)]
        yield from _absent(f"condition {condition.name}", condition, *keys)
    if needs_inquiry(session):
        yield from _absent("declarations", session.declarations, "separation_inquiry", "user_manual_distance")


def method_declarations(session: Session, tasks: Sequence[Task]) -> list[str]:
    """The declarations that the chosen methods call for."""
    relaxed = any(c.averaging for c in session.conditions) or any(map(is_relaxed, tasks))
    return ["basic_restriction_not_feasible"] * relaxed + ["curve_fit_inquiry"] * any(map(is_estimated, tasks))


def is_relaxed(task: Task) -> bool:
    return task.field == "H" and task.region is not BodyRegion.HEAD_TORSO


def is_estimated(task: Task) -> bool:
    return task.kind == "exposure" and task.surface.distance > task.separation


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
