"""The exposure conditions (4.1, 4.2), and for each its method, domain and frequency range (4.4, 5.3.3, 5.3.4)."""

from ..numerics.units import format_length
from ..sessions.results.evidence import evidence_at
from ..sessions.results.records import Condition, Task
from ..standard.frequency_range import format_band
from ..standard.limit_sets import LIMIT_SETS, NS, SAR
from ..standard.limits import FULL_BAND, Field
from .checklist import Chapter, method_declarations, needs_inquiry, needs_rationale
from .document import Picture, facts, in_pairs
from .draft import Blocks, Draft
from .signal_plots import spectrum_plot
from .wording import MISSING, given, listed, sentence

_SOURCES = {
    "transfer": ("Transferring power to its client", "C.2.2"),
    "idle": ("Without its client", "C.2.3"),
    "energised": ("Without its client, and held at full power", "C.2.3"),
}


def conditions(draft: Draft) -> Blocks:
    session, declared = draft.session, draft.session.declarations
    required = method_declarations(session, draft.tasks)
    if needs_inquiry(session):
        required += ["separation_inquiry", "user_manual_distance"]
    required += ["controlled_environment"] * (session.environment == "controlled")
    declarations = {
        "Why it is controlled": "controlled_environment",
        "Why not the basic restrictions": "basic_restriction_not_feasible",
        "Basis for curve fitting": "curve_fit_inquiry",
        "Inquiry on the separation": "separation_inquiry",
        "Distance in the user manual": "user_manual_distance",
    }
    yield draft.chapter(Chapter.CONDITIONS)
    yield facts(
        [
            ("Use cases", given(session.eut.use_cases)),
            ("Environment", sentence(f"{session.environment}{', assessed in situ' * session.in_situ}")),
            ("Method (4.4)", "Measurement of the incident field against the nerve-stimulation reference levels."),
            *(
                (label, getattr(declared, key) or (MISSING if key in required else None))
                for label, key in declarations.items()
            ),
        ]
    )
    for condition in session.conditions:
        yield draft.section(condition.name)
        yield from _condition(draft, condition, [task for task in draft.tasks if task.condition == condition.name])
        yield from in_pairs([picture for field in (Field.H, Field.E) if (picture := _survey(draft, condition, field))])


def _condition(draft: Draft, condition: Condition, tasks: list[Task]) -> Blocks:
    session = draft.session
    state = listed([condition.state, *(task.setup.instruction for task in tasks)], ". ")
    bands = {(task.field, task.probe, task.band) for task in tasks}
    ranges = listed(format_band(task.band) for task in tasks)
    if len({band for *_, band in bands}) > 1:
        ranges = listed((f"{field}, probe {probe}: {format_band(band)}" for field, probe, band in sorted(bands)), "; ")
    reduced = condition.band != FULL_BAND
    surveyed = any(step.task == task.key for step in draft.run.surveys for task in tasks)
    evidence = condition.range_evidence or ("The full-range spectrum below." if surveyed else None)
    source, clause = _SOURCES[condition.source]
    others = condition.limits != (NS.name,)
    for_sar = listed((f"{format_length(c.separation)} ({c.name})" for c in session.under(SAR.name).conditions), "; ")
    yield facts(
        [
            ("State of the EUT", state or None),
            ("Installation", condition.installation),
            (
                "Wireless power source",
                f"{source} ({'C.3.2' if session.eut.vehicle else clause})." if session.eut.wireless_power else None,
            ),
            (
                "Assessed against",
                listed((LIMIT_SETS[name].title for name in condition.limits), "; ") if others else None,
            ),
            (
                "NS separation" if condition.decides else "Separation",
                _separations(condition, [] if session.eut.profile.zoned else tasks),
            ),
            ("Body region", listed(task.region for task in tasks) if condition.decides else None),
            ("SAR separation", given(condition.sar_separation or for_sar) if condition.decides else None),
            ("Rationale", given(condition.rationale) if needs_rationale(condition) else condition.rationale),
            ("Why spatial averaging", given(condition.averaging.rationale) if condition.averaging else None),
            ("Emissions", listed(emission.name for emission in session.emissions_in(condition))),
            ("Domain (5.3.3)", listed((sentence(f"{t.domain} domain: {t.domain_reason}") for t in tasks), " ")),
            ("Frequency range (5.3.4)", ranges + " (reduced)" * reduced),
            ("Evidence for the reduction", given(evidence) if reduced else None),
            ("Transmission confirmed by", condition.transmission_confirmed),
        ]
    )


def _separations(condition: Condition, tasks: list[Task]) -> str:
    others = (f"{t.side}: {format_length(t.separation)}" for t in tasks if t.separation != condition.separation)
    return listed([format_length(condition.separation), *others], "; ")


def _survey(draft: Draft, condition: Condition, field: Field) -> Picture | None:
    surveys = draft.run.surveys
    own = [part for part in draft.parts if (part.task.condition, part.task.field) == (condition.name, field)]
    taken = [(part, step) for part in own for step in part.steps if step in surveys]
    if not taken:
        return None
    part, step = max(taken, key=lambda pair: surveys[pair[1]].search_level)
    plot = spectrum_plot(
        f"Full-range survey: {part.task.label}",
        draft.run.simulated,
        field,
        evidence_at(draft.run, part, step).segments,
        surveys[step].components,
        reduced=condition.band,
        threshold=draft.threshold(part.task, condition.limits),
    )
    return draft.figure(plot, f"The strongest of the {field}-field's full-range spectra. The assessed range is shaded.")
