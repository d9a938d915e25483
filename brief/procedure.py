"""How the run measured (5.4), and how it read the standard where that is open. Only what it used is printed."""

from collections.abc import Iterator

from ..numerics.units import format_duration, format_length
from ..standard.emissions import Domain
from ..standard.limits import FULL_BAND
from ..standard.total_exposure import RULE
from .checklist import Chapter, is_estimated, is_relaxed
from .document import facts
from .draft import Blocks, Draft
from .imported import imported_procedure
from .wording import listed

_Entries = Iterator[tuple[str, str]]


def procedure(draft: Draft) -> Blocks:
    yield draft.chapter(Chapter.PROCEDURE)
    yield facts([*imported_procedure(draft)] if draft.run.inputs.imported else [*_scanning(draft), *_conversion(draft)])
    yield draft.section("Interpretations of the standard")
    yield facts([*_limits(draft), *_readings(draft), *_geometry(draft), *_annexes(draft)])
    if checked := [(caveat.title, caveat.checked) for caveat in draft.caveats if caveat.checked]:
        yield draft.section("Checked by the laboratory against its own documents")
        yield facts(checked)


def _domains(draft: Draft) -> set[Domain]:
    return {task.domain for task in draft.tasks}


def _estimated(draft: Draft) -> bool:
    return any(map(is_estimated, draft.tasks))


def _scanning(draft: Draft) -> _Entries:
    searches = {
        "adaptive": "Quick three-axis readings cover each evaluation surface on a grid, whose pitch follows the "
        "distance to the EUT. More readings are then added around every strong local maximum.",
        "raster": "Quick three-axis readings cover each evaluation surface on an even raster.",
        "sweep": "The technician swept the probe over each side by hand while watching the meter, and read the field "
        "where it was highest. That this is the worst point is the technician's statement: no recorded scan shows it.",
        "sparse": "A sparse search reads a few points, adds more wherever the limit could be reached between them, "
        "and climbs to the highest place nearby. The verdict allows for the most that could lie between its points.",
    }
    used: list[str] = [
        part.conclusion.search.method for part in draft.parts if part.conclusion and part.conclusion.search
    ]
    asked = [condition.search.method for condition in draft.session.conditions]
    texts = [searches[name] for name in filter(searches.__contains__, used or map(str.lower, asked))]
    texts += [
        f"The laboratory's own procedure “{name}” chose points." for name in asked if name.lower() not in searches
    ]
    yield "Scanning (5.4.1)", f"{listed(texts, ' ')} The worst point then gets the full reading that is reported."
    yield from _watching(draft)
    if any(step.baseline for step in draft.run.steps):
        drift, droop = draft.run.inputs.drift, max((result.droop_db for result in draft.run.results), default=0.0)
        often = "after each side" if "sweep" in used else f"every {drift.every} points"
        yield (
            "Steadiness of the EUT",
            f"The probe returns to a reference point {often}. "
            f"A sudden change of more than {drift.tolerance:g} dB there makes the readings that it affects not valid. "
            "A slow droop is followed there, and each reading is raised to the EUT's highest output. "
            + (f"Up to {droop:.2f} dB was added back in this way." if droop else "None was seen."),
        )


def _watching(draft: Draft) -> _Entries:
    if not (seconds := [watch.seconds for part in draft.run.measurements for watch in part.watches]):
        return
    changed = dict.fromkeys(f"{task.label}: {task.revision.seen}" for task in draft.tasks if task.revision)
    yield (
        "Waveform (4.3.3)",
        f"The field's envelope was watched without a gap at {len(seconds)} points, each for at least "
        f"{format_duration(min(seconds))}, and for {format_duration(sum(seconds))} in all: before the first search of "
        "each field, at each search's strongest point, and wherever else bursts could have gone unseen. "
        + (
            f"The dwell or the domain was changed for what it showed. {'; '.join(changed)}."
            if changed
            else "No dwell or domain was changed."
        ),
    )


def _conversion(draft: Draft) -> _Entries:
    if Domain.FREQUENCY in _domains(draft):
        yield (
            "Frequency domain (5.4.2)",
            "Each axis is held with the peak detector for at least 1 s, and until the levels stop rising. "
            "An analyser's reading in dBm becomes a field as 10^((reading − 13.01 + factor) / 20). A component's "
            "magnitude is √(x² + y² + z²). Magnitudes above 1 V/m or 1 A/m are added linearly, and the sum is "
            "divided by the reference level.",
        )
    if Domain.TIME in _domains(draft):
        rms = (
            "The magnitude itself is taken as the RMS value, as the note to equation 8 allows."
            if draft.session.time_domain.instantaneous
            else "Its RMS is taken over a window T, the inverse of the range's top frequency."
        )
        equalised = any(finding.rule == "factor-equalised" for part in draft.parts for finding in part.findings)
        table = " A factor that is not flat is applied at each frequency, with its phase." * equalised
        yield (
            "Time domain (5.4.3)",
            "The three axes are sampled together for at least 1 s, and until the maximum stops rising. Volts times "
            f"the factor give the field, and √(x² + y² + z²) its magnitude.{table} {rms} "
            "The highest value is divided by the reference level.",
        )
    if _estimated(draft):
        yield (
            "Curve fitting (5.3.1)",
            "Where the probe cannot reach the separation distance, the nearest valid plane is scanned, and samples "
            "are taken along the normal through its maximum. Layers of point sources behind the face are fitted to "
            "all of these readings, with the probe's averaging, its noise and its axes' imbalance. No shape of "
            "antenna is assumed, and no threshold is applied. The result is the highest level on the whole surface. "
            "Its bounds hold 90 % of the fields that fit, and are widened for concentrated sources and for the "
            "errors in distance and gain. Compliance needs the upper bounds; only the lower bounds can show an excess.",
        )


def _limits(draft: Draft) -> _Entries:
    yield (
        "Reference levels",
        "83 V/m and 90 A/m in an uncontrolled environment; 170 V/m and 180 A/m in a controlled one.",
    )
    if any(map(is_relaxed, draft.tasks)):
        yield "Limb relaxation (4.4.4)", "Table 2's factors apply to the H-field alone, and only to 90 A/m."
    yield (
        "Total exposure (5.5)",
        f"{RULE}, over the transmitters that can operate together. Each brings its highest ratio, wherever and in "
        "whichever state that was found. A finding says so if the stricter Σ max(ER_E, ER_H) would change the verdict.",
    )


def _readings(draft: Draft) -> _Entries:
    domains = _domains(draft)
    if Domain.FREQUENCY in domains:
        yield (
            "Components (5.4.2)",
            "An emission counts once, however many bins or sweeps show it. The sensitivity threshold applies to the "
            "magnitude, not to each axis. The antenna factor is a conversion, not the weighting that 5.3.5.2 forbids.",
        )
    if Domain.TIME in domains:
        yield (
            "Samples (5.4.3)",
            "The signal is interpolated between samples, since T spans only a few of them. "
            "The scope's offset and mains hum lie outside the frequency range, and are taken out.",
        )
    if any(not condition.decides for condition in draft.session.conditions):
        yield (
            "Other limits (4.2, 5.4.1)",
            "A condition that is not assessed for NS enters no TER. A valid reading of it still rules out a verdict "
            "of compliance if it is no nearer than the NS separation and shows that a worse case was missed.",
        )
    if len(domains) > 1:
        yield (
            "The two domains",
            "T is far shorter than the period of a slow sine, so equation 8 gives nearly its peak. A time-domain "
            "result can thus be up to √2 above the frequency-domain result for the same field, as the standard asks.",
        )
    if any(condition.band != FULL_BAND for condition in draft.session.conditions):
        yield "Reduced range (5.3.4)", "Conditions a and b are both required, which is the stricter reading."
    if any(len(result.parts) > 1 for result in draft.run.results):
        yield "Several set-ups (5.3.4)", "The set-ups' maxima are added, wherever each lies, which cannot read low."
    if draft.session.ambient == "remove":
        yield (
            "Ambient signals (5.3.2)",
            "A component is removed only if it had the same level with the EUT off, and is at none of its frequencies.",
        )


def _geometry(draft: Draft) -> _Entries:
    text = "A distance ends at the probe's measurement centre, and equation 1 is applied without rounding."
    if not draft.session.eut.profile.zoned:
        text += " A side's surface reaches past its edges by the measuring distance, so that the corners are covered."
    yield "Distances (5.3.6.1)", text
    if _estimated(draft) and not draft.run.inputs.imported:
        yield (
            "Estimates (5.3.1)",
            "Near a coil the maximum leaves the axis, so curves along one line can read low. They are tabulated after "
            "ISED's notices 2024-DRS0004 and 2024-DRS0014, but the result is an estimate over the whole surface, "
            "which goes beyond what the notices describe.",
        )


def _annexes(draft: Draft) -> _Entries:
    averaged = [condition.averaging for condition in draft.session.conditions if condition.averaging]
    if heights := sorted({height for averaging in averaged if "E" in averaging.fields for height in averaging.heights}):
        yield (
            "E-field averaging (B.2)",
            f"Figure B1 is taken as the heights of {listed(map(format_length, heights))}, with the maximum added. "
            "A height that coincides with the maximum counts once.",
        )
    if any("H" in averaging.fields for averaging in averaged):
        yield (
            "H-field averaging (B.3)",
            "Figure B2 is taken as the corners and the middles of the area's edges, and a central point. Two points "
            "coincide when they are within half the probe's antenna of each other.",
        )
    if draft.run.timings:
        yield (
            "Shutdown (C.2.3)",
            "The source counts as shut down once its field is 20 dB down and stays there, apart from declared pings. "
            "The time runs from the signal to remove the client, so it includes the operator's reaction.",
        )
    yield from draft.session.eut.profile.readings
