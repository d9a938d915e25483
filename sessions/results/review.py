"""The findings that the inputs alone decide. `check` shows them before a run, and they stay with its results."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from ...numerics.units import format_length
from ...procedures.scans.search import Grid
from ...procedures.scans.surface_scan import check_coarse
from ...standard.ambient import check_installations
from ...standard.emissions import Domain, needs_time_domain
from ...standard.findings import Finding, blocker, note
from ...standard.frequency_range import check_coverage, check_other_assessments, format_band, gaps
from ...standard.geometry import Side
from ...standard.limit_sets import LIMIT_SETS, NS, LimitSet
from ...standard.limit_sets.rating import Gauge
from ...standard.limits import FULL_BAND, Band, BodyRegion, Field
from ...standard.probe_rules import check_in_turn, check_probe, check_sar_sensitivity
from ...standard.touch import check_reach
from ..inputs.described import undeclared
from ..inputs.load import Inputs, Probe
from ..inputs.session_file import Condition, Session
from ..planning.plan import Task
from ..planning.routing import can_survey
from ..planning.tasks import clearance
from ..planning.touch import smallest_antenna
from ..storage.system_checks import latest_check
from .declared import review_declared
from .device_review import check_shutdown, review_averaging, review_device
from .system_check import failures, standing


def review_plan(inputs: Inputs, tasks: Sequence[Task], today: date, simulated: bool = True) -> list[Finding]:
    """Everything that is known before anything is measured."""
    others = [
        replace(about(f"Limits {limits.name}", finding), blocking=False)
        for limits in other_limit_sets(inputs.session)
        for finding in _foresee_limits(inputs, limits, tasks, today)
    ]
    inputs, tasks = under(inputs, NS), [task for task in tasks if inputs.session.condition(task.condition).decides]
    exposure = [task for task in tasks if task.kind == "exposure"]
    found = [finding for task in exposure for finding in review_task(inputs, task, today)]
    found += [finding for task in exposure for finding in _foresee(inputs, task)]
    untimed = check_shutdown(inputs.session, tasks, None)
    if check := latest_check(inputs, simulated):
        found += failures([check], inputs)
    found += standing(check, inputs, exposure, today, {})
    return list(dict.fromkeys([*found, *review_session(inputs, exposure, simulated), *untimed, *others]))


def other_limit_sets(session: Session) -> list[LimitSet]:
    return [limits for name, limits in LIMIT_SETS.items() if limits is not NS and session.under(name).conditions]


def under(inputs: Inputs, limits: LimitSet) -> Inputs:
    """As if the session had only the conditions that name these limits."""
    left_out = [("conditions", n) for n, c in enumerate(inputs.session.conditions) if limits.name not in c.limits]
    placeholders = tuple(each for each in inputs.placeholders if each.path[:2] not in left_out)
    return replace(inputs, session=inputs.session.under(limits.name), placeholders=placeholders)


def _foresee_limits(inputs: Inputs, limits: LimitSet, tasks: Sequence[Task], today: date) -> Iterator[Finding]:
    session = inputs.session
    own = [t for t in tasks if t.kind == "exposure" and limits.name in session.condition(t.condition).limits]
    yield from (finding for finding in review_limits(inputs, limits, own) if finding.blocking)
    for task in own:
        gauge = Gauge(limits, task.field, task.environment, task.band)
        yield from check_sensitivity(inputs, limits, task)
        if task.domain is Domain.TIME and gauge.summations and gauge.of_total(1, 1, 1).ratio is None:
            yield note(
                "5.3.3", "time-domain", f"{task.condition} is in the time domain, and gives an upper bound only."
            )
        if not session.condition(task.condition).decides:
            yield from (f for f in (*review_task(inputs, task, today), *_foresee(inputs, task)) if f.blocking)


def review_limits(inputs: Inputs, limits: LimitSet, tasks: Sequence[Task]) -> Iterator[Finding]:
    """What a session leaves out for other limits. `tasks` are those of the conditions that name them."""
    # A set-up that no condition has, such as a displaced client, is missing for every limit.
    yield from (finding for finding in review_device(inputs) if finding.blocking or finding.rule == "held-by-hand")
    whole, inputs = inputs.session, under(inputs, limits)
    session = inputs.session
    for condition in session.conditions:
        own = [task for task in tasks if task.condition == condition.name]
        due = [field for field in Field if Gauge(limits, field, session.environment, condition.band).summations]
        found = [*_completeness(session, condition, own, due), *_range(inputs, condition, own, limits)]
        yield from (about(condition.name, finding) for finding in found)
    assessed = {name for condition in session.conditions for name in session.transmitters_in(condition)}
    elsewhere = session.total_exposure.elsewhere
    assessed |= {entry.transmitter for entry in elsewhere if limits.name in entry.limits}
    for name in dict.fromkeys([*session.transmitters, *(entry.transmitter for entry in elsewhere)]):
        if name not in assessed:
            message = (
                f"Transmitter {name} is on in no condition with these limits, and no ratio against them is given. "
                f"Add a condition, or `limits: {{{limits.name}: RATIO}}` to its entry under `elsewhere`."
            )
            yield blocker("5.4.1", "missing-transmitter", message)
    if states := states_left_out(whole, limits):
        yield note("4.1", "states-left-out", f"Not assessed against these limits: {', '.join(states)}.")
    if session.in_situ:
        yield from check_installations(len({condition.installation for condition in session.conditions}))
    yield from review_declared(inputs, tasks, simulated=True)
    for name in dict.fromkeys(task.probe for task in tasks):
        yield from _factor_unit(inputs.probes[name])


def states_left_out(session: Session, limits: LimitSet) -> list[str]:
    """A condition that names no state is taken to be in that of the others, unless the session tells them apart."""
    own = session.under(limits.name).conditions
    others = [c for c in session.conditions if not any(_same_state(session, c, one) for one in own)]
    return list(dict.fromkeys(condition.state_name for condition in others))


def is_reduced(session: Session, condition: Condition, limits: LimitSet, field: Field) -> bool:
    return bool(gaps([condition.band], limits.band(field, session.environment)))


def vouched_band(inputs: Inputs, limits: LimitSet, task: Task) -> Band:
    """5.3.4: the probe whose spectrum justifies a reduced range must be able to show what lies outside it."""
    condition = inputs.session.condition(task.condition)
    surveys = can_survey(inputs, inputs.probes[task.probe]) and not condition.range_evidence
    return FULL_BAND if surveys and is_reduced(inputs.session, condition, limits, task.field) else task.band


def check_sensitivity(inputs: Inputs, limits: LimitSet, task: Task) -> Iterator[Finding]:
    gauge = Gauge(limits, task.field, task.environment, vouched_band(inputs, limits, task))
    return gauge.check_sensitivity(task.probe, inputs.probes[task.probe].entry.figures().sensitivity)


def _foresee(inputs: Inputs, task: Task) -> Iterator[Finding]:
    """What the scan itself would report, and how well the probe suits an estimate."""
    condition, distance = inputs.session.condition(task.condition), task.surface.distance
    search, estimated = condition.search, distance > task.separation
    if (
        search.pitch
        and not inputs.imported
        and (estimated or search.method.lower() != "sparse")
        and task.surface.half_u
    ):
        steps = Grid(task.surface.half_u, task.surface.half_v, search.pitch).steps
        if estimated or not (inputs.bench.by_hand and "method" not in search.model_fields_set):
            yield from check_coarse(max(steps), distance)
    if estimated:
        entry, housing = inputs.probes[task.probe].entry, clearance(inputs, task.setup.probe)
        yield from check_reach(task.probe, entry.antenna_size, housing, task.waiver, smallest_antenna(inputs, task))
        if condition.line_method:
            message = f"{condition.name}: the curves along the line are reported, but the surface's bounds decide."
            yield note("5.3.1", "line-method", message)


def review_task(inputs: Inputs, task: Task, today: date) -> Iterator[Finding]:
    """What would make this task's readings invalid."""
    probe = inputs.probes[task.probe]
    yield from check_probe(probe.name, probe.entry.figures(), task.field, task.limit, today)
    yield from check_in_turn(probe.name, probe.entry.figures(), task.domain is Domain.TIME)
    if task.domain is Domain.FREQUENCY:
        for emission in task.measurand(inputs).emissions:
            if reason := needs_time_domain(emission):
                yield blocker("5.3.3", "needs-time-domain", f"Use the time domain: {reason}.")


def review_session(inputs: Inputs, tasks: Sequence[Task], simulated: bool) -> Iterator[Finding]:
    """What a session, taken `under` nerve stimulation, leaves out, however well the rest is measured."""
    session = inputs.session
    if not session.conditions:
        message = "No condition is assessed for nerve stimulation. Add ns to a condition's `limits`."
        yield blocker("5.4.1", "no-ns-condition", message)
        return
    for condition in session.conditions:
        own = [task for task in tasks if task.condition == condition.name]
        found = [
            *_completeness(session, condition, own, list(Field)),
            *_range(inputs, condition, own, NS),
            *_relaxation(session, condition, own),
            *review_averaging(session, condition, own),
        ]
        yield from (about(condition.name, finding) for finding in found)
    yield from _transmitters(session)
    yield from review_device(inputs)
    if session.in_situ:
        yield from check_installations(len({condition.installation for condition in session.conditions}))
    yield from _declarations(inputs, tasks)
    yield from review_declared(inputs, tasks, simulated)
    yield from check_other_assessments([declared.emission().highest for declared in session.eut.emissions])
    for task in tasks:
        if task.field is Field.H:
            yield from check_sar_sensitivity(task.probe, inputs.probes[task.probe].entry.figures(), task.band)


def about(subject: str, finding: Finding) -> Finding:
    return Finding(finding.clause, finding.rule, finding.blocking, f"{subject}: {finding.message}")


def _completeness(
    session: Session, condition: Condition, tasks: Sequence[Task], fields: Sequence[Field]
) -> Iterator[Finding]:
    if missing := [field for field in fields if all(task.field is not field for task in tasks)]:
        message = f"the {' and the '.join(missing)}-field is not measured. Both are required: add it to `fields`."
        yield blocker("5.4.1", "missing-field", message)
    covered = {task.side for task in tasks} | {*condition.inaccessible, *session.eut.profile.exempt_sides}
    if left_out := [side for side in Side if side not in covered]:
        message = f"not measured: {', '.join(left_out)}. Add each to `sides`, or to `inaccessible` with the reason."
        yield blocker("5.4.1", "missing-side", message)


def _range(inputs: Inputs, condition: Condition, tasks: Sequence[Task], limits: LimitSet) -> Iterator[Finding]:
    session = inputs.session
    whole = {field: limits.band(field, session.environment) for field in Field}
    for field in Field:
        band = Band(max(whole[field].low, condition.band.low), min(whole[field].high, condition.band.high))
        own = [task for task in tasks if task.field is field and band.low < band.high]
        bands = sorted({task.band for task in own})
        for gap in check_coverage(bands, band) if own else ():
            cause = "A probe serves only where its `frequency_range` and its factor table both reach."
            yield replace(gap, message=f"{field}-field: {gap.message} {cause}")
        if len(bands) > 1:
            shared = "; ".join(map(format_band, bands))
            yield note("5.3.4", "several-set-ups", f"the {field}-field is the sum of several set-ups: {shared}.")
    if not (fields := [field for field in Field if is_reduced(session, condition, limits, field)]):
        return
    reduced = f"the range is reduced to {format_band(condition.band)}"
    for field in (field for field in fields if field not in condition.fields and limits is not NS):
        unmeasured = f"{reduced}, and the {field}-field, whose limits reach outside it, is not measured."
        remedy = f"Add {field} to `fields`, or describe its full-range spectrum under `range_evidence`."
        if condition.range_evidence:
            yield note("5.3.4", "field-by-evidence", f"{unmeasured} The laboratory's own spectrum stands for it.")
        else:
            yield blocker("5.3.4", "reduced-range-unproven", f"{unmeasured} {remedy}")
    if all(can_survey(inputs, inputs.probes[t.probe]) for t in tasks if t.field in fields) or condition.range_evidence:
        message = f"{reduced}. Conditions a and b are both required of the full-range spectrum, the stricter reading."
        yield from [note("5.3.4", "reduced-range", message)] * (limits is NS)
    else:
        message = (
            f"{reduced}, but this bench cannot take the full-range spectrum that must justify it. "
            "Take it with other equipment, and describe it under `range_evidence`."
        )
        yield blocker("5.3.4", "reduced-range-unproven", message)
    for emission in session.emissions_in(condition):
        low, high = (
            max(emission.frequency, min(band.low for band in whole.values())),
            min(emission.highest, FULL_BAND.high),
        )
        if low <= high and not (condition.band.low <= low and high <= condition.band.high):
            part = f"part of the range of {emission.name}" if emission.overlaps(condition.band) else emission.name
            yield blocker("5.3.4", "outside-range", f"{reduced}, which leaves out {part}. Widen it.")


def _relaxation(session: Session, condition: Condition, tasks: Sequence[Task]) -> Iterator[Finding]:
    """A type of device that has zones for limbs has one for the head and torso, and its clause is the rationale."""
    if all(task.region is BodyRegion.HEAD_TORSO for task in tasks if task.field is Field.H):
        return
    if not session.declarations.basic_restriction_not_feasible:
        yield undeclared("4.4.4", "basic_restriction_not_feasible", "why the basic restrictions were not assessed")
    if condition.body_region is BodyRegion.HEAD_TORSO:
        if all(task.region is not BodyRegion.HEAD_TORSO for task in tasks if task.field is Field.H):
            message = "no zone is unrelaxed, as one for the head and torso must be. Set `limb_relaxation: false`."
            yield blocker("4.4.4", "no-head-torso-result", message)
        return
    if not any(
        other.body_region is BodyRegion.HEAD_TORSO
        and Field.H in other.fields
        and not (other.averaging and Field.H in other.averaging.fields)
        and other.installation == condition.installation
        and _same_state(session, condition, other)
        and session.transmitters_in(other) >= session.transmitters_in(condition)
        for other in session.conditions
    ):
        message = (
            f"the {condition.body_region} relaxation needs an unrelaxed result at the head and torso too. "
            "Add a condition with `body_region: head-torso` and the same `state`, without averaging."
        )
        yield blocker("4.4.4", "no-head-torso-result", message)
    if not condition.rationale:
        yield note("4.4.4", "declaration-missing", "give the `rationale` for the limb relaxation.")


def _same_state(session: Session, one: Condition, other: Condition) -> bool:
    """Two conditions that name no state are taken to share one, unless the session tells them apart."""
    if one.state or other.state:
        return one.state_name == other.state_name
    alike = (one.source, one.instruction) == (other.source, other.instruction)
    return alike and set(session.emissions_in(one)) <= set(session.emissions_in(other))


def _transmitters(session: Session) -> Iterator[Finding]:
    assessed = {name for condition in session.conditions for name in session.transmitters_in(condition)}
    assessed |= {entry.transmitter for entry in session.total_exposure.elsewhere}
    for name in session.transmitters:
        if name not in assessed:
            message = f"Transmitter {name} is on in no condition. Add one, or give its ratios under `elsewhere`."
            yield blocker("5.4.1", "missing-transmitter", message)


def _declarations(inputs: Inputs, tasks: Sequence[Task]) -> Iterator[Finding]:
    declared, bench = inputs.session.declarations, inputs.bench
    if inputs.imported and not declared.imported_readings:
        what = "the instrument, its settings and hold time, and that each point is the worst of its side"
        yield undeclared("5.4", "imported_readings", what)
    metered = any(inputs.probes[task.probe].entry.meter == "all" for task in tasks)
    if metered and not (inputs.imported or declared.waveform_confirmed):
        what = "how the lab knows that the EUT has no undeclared bursts or modulation, which a meter can miss"
        yield undeclared("4.3.3", "waveform_confirmed", what)
    apart = [condition for condition in inputs.session.conditions if condition.separation > 0]
    if apart and not declared.separation_inquiry:
        least = format_length(min(condition.separation for condition in apart))
        yield undeclared("4.2", "separation_inquiry", f"the inquiry to ISED for a separation of {least}")
    for condition in apart:
        if not condition.rationale:
            yield note("4.2", "declaration-missing", f"{condition.name}: give the `rationale` for its separation.")
    if apart and not declared.user_manual_distance:
        yield undeclared("4.2", "user_manual_distance", "the minimum separation that the user manual gives")
    if any(task.surface.distance > task.separation for task in tasks) and not declared.curve_fit_inquiry:
        yield undeclared("5.3.1", "curve_fit_inquiry", "the inquiry or notice that allows curve fitting")
    if not bench.declarations.metal_free:
        yield undeclared("5.3.2", "metal_free", "that the table and the probe's mount are free of metal", "bench")
    if not bench.declarations.metal_clearance:
        yield undeclared("5.3.2", "metal_clearance", "the clearance from metal, such as the gantry", "bench")
    for name in dict.fromkeys(task.probe for task in tasks):
        yield from _factor_unit(inputs.probes[name])
        if not inputs.probes[name].entry.near_field:
            message = f"Declare that probe {name} is made for the near field: `near_field` in its entry."
            yield note("5.3.6", "declaration-missing", message)


def _factor_unit(probe: Probe) -> Iterator[Finding]:
    given = probe.entry.factor
    texts = [probe.entry.factor_unit, *(given.values() if isinstance(given, dict) else [given])]
    if probe.field is Field.H and any(text and re.search(r"db\W*(1\W*)?m\W*$", text.lower()) for text in texts):
        message = (
            f"Probe {probe.name}'s factor is in dB/m, which for a loop is 51.5 dB above dB(S/m), and is converted so. "
            "Check the unit against the certificate: a figure in dB(S/m) would now read 51.5 dB low."
        )
        yield note("5.3.1", "factor-unit", message)
