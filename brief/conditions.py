"""The exposure conditions (4.1, 4.2), and for each its method, domain and frequency range (4.4, 5.3.3, 5.3.4)."""

from ..sessions.evidence import evidence_at
from ..sessions.inputs.session_file import Condition
from ..sessions.plan import Task
from ..standard.frequency_range import format_band
from ..standard.limits import FULL_BAND, Field
from ..standard.units import format_length
from .checklist import Chapter, needs_method_rationale, needs_rationale
from .document import Picture, Text, facts, in_pairs
from .draft import Blocks, Draft
from .signal_plots import spectrum_plot
from .wording import given, listed, sentence


def conditions(draft: Draft) -> Blocks:
    session, declared = draft.session, draft.session.declarations
    apart = any(condition.separation > 0 for condition in session.conditions)
    fitted = any(condition.curve_fit or condition.separation == 0 for condition in session.conditions)

    def declaration(text: str | None, required: bool) -> Text | None:
        return given(text) if required else text

    yield draft.chapter(Chapter.CONDITIONS)
    yield facts(
        [
            ("Use cases", given(session.eut.use_cases)),
            ("Environment", sentence(f"{session.environment}{', assessed in situ' * session.in_situ}")),
            ("Method (4.4)", "Measurement of the incident field against the nerve-stimulation reference levels."),
            (
                "Why not the basic restrictions",
                declaration(declared.basic_restriction_not_feasible, needs_method_rationale(session)),
            ),
            ("Basis for curve fitting", declaration(declared.curve_fit_inquiry, fitted)),
            ("Inquiry on the separation", declaration(declared.separation_inquiry, apart)),
            ("Distance in the user manual", declaration(declared.user_manual_distance, apart)),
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
    yield facts(
        [
            ("State of the EUT", state or None),
            ("Installation", condition.installation),
            ("NS separation, body region", f"{format_length(condition.separation)}, {condition.body_region}"),
            ("SAR separation", given(condition.sar_separation)),
            ("Rationale", given(condition.rationale) if needs_rationale(condition) else condition.rationale),
            ("Emissions", listed(emission.name for emission in session.emissions_in(condition))),
            ("Domain (5.3.3)", listed((sentence(f"{t.domain} domain: {t.domain_reason}") for t in tasks), " ")),
            ("Frequency range (5.3.4)", ranges + " (reduced)" * reduced),
            ("Evidence for the reduction", given(evidence) if reduced else None),
            ("Transmission confirmed by", condition.transmission_confirmed),
        ]
    )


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
    )
    return draft.figure(plot, f"The strongest of the {field}-field's full-range spectra. The assessed range is shaded.")
