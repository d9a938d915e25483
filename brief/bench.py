"""The test set-up (5.3): laboratory, instruments, probes, equation 1, positioner, ambient and photographs."""

from math import log10

import numpy as np

from ..numerics.units import format_duration, format_frequency, format_length
from ..sessions.results.measurements import Measurement
from ..sessions.results.records import Calibration, Probe, Task
from ..standard.frequency_range import format_band
from ..standard.geometry import Box
from ..standard.limits import Band
from ..standard.probe_rules import least_distance, qualify
from .caveats import instruments_used
from .checklist import Chapter
from .document import Paragraph, Row, Styled, Text, facts, in_pairs
from .draft import Blocks, Draft
from .drawing import drawings
from .plotting import HALF
from .summary import evaluation_dates
from .system_check import system_check
from .wording import MISSING, NONE, given, listed, local_time, number, position, sentence

_PHOTOGRAPH = (HALF, 66.0)


def set_up(draft: Draft) -> Blocks:
    report, declared = draft.session.report, draft.bench.declarations
    laboratory = report.laboratory
    yield draft.chapter(Chapter.SETUP)
    yield facts(
        [
            ("Test laboratory", given(laboratory.name)),
            ("Address", given(laboratory.address)),
            ("Accreditation", given(laboratory.accreditation)),
            ("ISED recognition", given(laboratory.recognition)),
            ("Evaluation dates", evaluation_dates(draft)),
            ("Test environment", given(report.test_environment)),
            ("Configuration of the EUT", given(report.setup)),
            ("Table and probe mount", given(declared.metal_free)),
            ("Clearance from metal", given(declared.metal_clearance)),
            ("Ambient signals", None if draft.run.ambient else "Not measured."),
        ]
    )
    yield draft.section("Arrangement")
    yield from drawings(draft)
    yield from _photographs(draft)
    yield draft.section("Instruments")
    yield from _instruments(draft)
    yield from _ambient(draft)
    for probe in draft.probes:
        yield draft.section(f"Probe {probe.name}")
        yield from _probe(draft, probe)
    yield from system_check(draft)
    yield draft.section("Probe size and positioning")
    yield from _equation_1(draft)
    yield from _positioner(draft)


def _calibration(calibration: Calibration | None) -> str:
    if calibration is None:
        return ""
    return listed(
        [
            calibration.laboratory,
            calibration.certificate and f"certificate {calibration.certificate}",
            calibration.date and f"calibrated {calibration.date}",
            calibration.due and f"due {calibration.due}",
        ]
    )


def _instruments(draft: Draft) -> Blocks:
    if draft.run.inputs.imported:
        yield facts([("Instruments and method", given(draft.session.declarations.imported_readings))])
        return
    entries, rows = draft.bench.instruments.entries(), []
    for role, found in instruments_used(draft.run).items():
        identity, entry = found.identity, entries[role]
        if role.endswith("positioner") and entry.spec.needs_person:
            continue
        name = listed([identity["maker"], identity["model"]], " ")
        name += f". {entry.description}" if entry.description and role != "positioner" else ""
        serial = identity["serial"] or entry.serial or NONE
        rows.append(
            [
                role.replace("_", " "),
                name,
                serial,
                identity["firmware"] or NONE,
                _calibration(entry.calibration) or "not given",
            ]
        )
    columns = [("Role", 1.7), ("Instrument", 4.4), ("Serial number", 2.3), ("Firmware", 2.6), ("Calibration", 4.6)]
    yield draft.table("Instruments, as they identified themselves.", columns, rows)


def _ambient(draft: Draft) -> Blocks:
    def row(part: Measurement) -> Row:
        unit, found = part.task.field.unit, part.assessment
        where = listed([part.task.probe, part.task.setup.installation])
        if not found:
            return [where, Styled("not measured", "missing")]
        signals = [
            f"{number(c.magnitude, 3)} {unit} at {format_frequency(c.frequency)}" for c in found.components if c.counted
        ]
        return [where, position(part.position), f"{number(found.search_level, 3)} {unit}", listed(signals) or "none"]

    if draft.run.ambient:
        columns = [("Probe", 2), ("At x, y, z (mm)", 3), ("Level", 2), ("Components above the sensitivity level", 7)]
        yield draft.table("Ambient signals, with the EUT off (5.3.2).", columns, [*map(row, draft.run.ambient)])


def _factor(probe: Probe) -> str | None:
    unit = "dB(S/m)" if probe.field == "H" else "dB/m"
    by_axis = {}
    for axis, factor in probe.analogue.factors.items():
        by_axis[axis] = listed((f"{20 * log10(pick(factor.values)):.2f}" for pick in (min, max)), " to ") + f" {unit}"
        by_axis[axis] += f" (a table of {len(factor.values)} frequencies)" * bool(factor.frequencies)
    same = len(set(by_axis.values())) == 1
    text = listed(by_axis.values() if same else (f"{axis}: {value}" for axis, value in by_axis.items()), "; ")
    return f"{text}, into {probe.analogue.load:,.0f} Ω" if text else None


def _probe(draft: Draft, probe: Probe) -> Blocks:
    entry, parts = probe.entry, [part for part in draft.parts if part.task.probe == probe.name]
    band = format_band(Band(*entry.frequency_range))
    yield facts(
        [
            ("Model", listed([entry.model, entry.serial and f"serial number {entry.serial}"])),
            (
                "Field, range and size",
                f"{probe.field}-field, {band}, Dp = {format_length(entry.antenna_size)}",
            ),
            ("Antenna factor", _factor(probe)),
            ("Calibration", given(_calibration(entry.calibration))),
            (
                "Certificate",
                f"In {draft.reference(Chapter.CERTIFICATES).replace('A', 'a', 1)}."
                if draft.attachments.has(f"bench:{entry.calibration.file}")
                else MISSING,
            ),
            ("Made for the near field", entry.near_field or "Not declared."),
        ]
    )
    last_used = max((step.time for part in parts for step in part.steps), default=draft.run.journal.events[0].time)
    limits = sorted({part.task.limit for part in parts})
    requirements = dict.fromkeys(
        requirement
        for limit in limits
        for requirement in qualify(entry.figures(), probe.field, limit, local_time(last_used).date())
    )
    rows: list[Row] = [
        [r.clause, r.name.capitalize(), r.required, r.stated, "met" if r.met else Styled("NOT MET", "missing")]
        for r in sorted(requirements, key=lambda requirement: (requirement.clause, requirement.name != "linear range"))
    ]
    columns = [("Clause", 1.4), ("Property", 3), ("Required", 4.6), ("Stated", 3.4), ("Result", 1.6)]
    ranges = f" The linear ranges are for the limits of {listed(f'{limit:g}' for limit in limits)} {probe.field.unit}."
    yield draft.table(f"Qualification of probe {probe.name}.{ranges * (len(limits) > 1)}", columns, rows)


def _equation_1(draft: Draft) -> Blocks:
    rows: dict[tuple[Text, ...], list[str]] = {}
    nearest: dict[tuple[str, str], Task] = {}
    for task in sorted(draft.tasks, key=draft.distance):
        nearest.setdefault((task.condition, task.probe), task)
    for task in (task for task in draft.tasks if task in nearest.values()):
        entry, distance = draft.run.inputs.probes[task.probe].entry, draft.distance(task)
        sizes = [antenna.size for antenna in draft.session.antennas_in(draft.session.condition(task.condition))]
        least = round(least_distance(entry.antenna_size, None), 5)
        outcome: Text = "met" if distance >= least else Styled("NOT MET", "missing")
        separation = draft.session.condition(task.condition).separation
        lengths = (entry.antenna_size, least, distance, distance - entry.centre_to_tip, separation)
        row = (
            task.probe,
            format_length(max(sizes)) if sizes else MISSING,
            *map(format_length, lengths),
            _to_antenna(draft, task),
            f"waived by {task.waiver.partition(':')[0]}" if task.waiver else outcome,
        )
        rows.setdefault(row, []).append(task.condition)
    columns = [
        ("Conditions", 2.8),
        ("Probe", 1.3),
        *((name, 1.55) for name in ("Ds", "Dp", "1.7 Dp", "d_meas", "d_enc", "d_sep", "d_ant")),
        ("Equation 1", 2.8),
    ]
    caption = (
        "Equation 1, d_meas ≥ 1.7 Dp, at the nearest surface. Distances run from the EUT's enclosure: d_meas to the "
        "probe's measurement centre, and d_enc to its housing. d_ant runs from the shallowest antenna to that centre."
    )
    waivers = [[sentence(f"waiver {waiver}")] for waiver in dict.fromkeys(t.waiver for t in nearest.values()) if waiver]
    yield draft.table(
        caption, columns, [*([listed(names), *row] for row, names in rows.items()), *waivers], range(2, 9)
    )


def _to_antenna(draft: Draft, task: Task) -> str:
    """Without every antenna's depth, it is only known to be beyond the enclosure."""
    enclosure = Box.standing(draft.session.eut.size)
    gap, depths = enclosure.gap(Box.round(task.surface.corners())), list[float | None]()
    for antenna in draft.session.antennas_in(draft.session.condition(task.condition)):
        inside = antenna.centre and min(
            *np.subtract(antenna.centre, enclosure.low), *np.subtract(enclosure.high, antenna.centre)
        )
        depths.append(antenna.depth or inside)
    known = [depth for depth in depths if depth is not None]
    if known and len(known) == len(depths):
        return format_length(round(gap + max(min(known), 0.0), 4))
    return f"≥ {format_length(round(gap, 4))}"


def _positioner(draft: Draft) -> Blocks:
    entry = draft.bench.instruments.positioner
    imported = draft.run.inputs.imported
    ends = (entry.travel.x, entry.travel.y, entry.travel.z) if entry.travel and not imported else ()
    motion = [
        ends and "travel " + " × ".join(format_length(abs(high - low)) for low, high in ends),
        ends and entry.speed and f"speed {format_length(entry.speed)}/s",
        ends and f"a wait of {format_duration(entry.settle)} after each move",
    ]
    turned = [f"{task.side} with the {task.setup.up} side up" for task in draft.tasks if task.setup.up != "top"]
    yield facts(
        [
            ("Positioning apparatus", given(entry.description)),
            ("Placing of the probe", "By hand, to prompts." if draft.bench.by_hand and not imported else None),
            ("Mounting of the EUT", listed((task.setup.mounting for task in draft.tasks), " ") or None),
            ("Motion", sentence(listed(motion)) if any(motion) else None),
            ("EUT turned to measure", sentence(listed(turned, "; ")) if turned else None),
            (
                "Coordinates",
                "Fixed to the EUT, from the centre of its bottom face: x to the right, y to the back, z up.",
            ),
        ]
    )


def _photographs(draft: Draft) -> Blocks:
    photographs, pictures = draft.session.report.photographs, []
    for photograph in photographs:
        pages = draft.attachments.pictures(f"session:{photograph.file}", _PHOTOGRAPH)
        pictures += [draft.captioned(page, photograph.caption or "The test set-up.") for page in pages]
        if not pages:
            yield Paragraph(Styled(f"MISSING: the photograph {photograph.file} is absent or unreadable.", "missing"))
    yield from in_pairs(pictures)
    if not photographs:
        yield facts([("Photographs of the set-up", MISSING)])
