"""Several sessions in turn, with one summary."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

from ...instruments.errors import InputError, Problem
from ...instruments.registry import is_attended
from ...standard.findings import Verdict, format_ratio
from ..inputs.load import load_inputs
from ..planning.clients import client_box
from ..planning.plan import Plan, Task, instruction
from ..planning.planner import make_plan
from ..results.run import StoredRun

RUNS = Path("runs")


@dataclass(frozen=True)
class SessionOutcome:
    """`run` is None when nothing was stored. `error` says why the session did not get to its end."""

    session: Path
    folder: Path
    run: StoredRun | None
    error: str | None = None
    seconds: float = 0.0

    @property
    def verdict(self) -> Verdict:
        verdict = self.run.verdict if self.run else Verdict.INCOMPLETE
        return Verdict.INCOMPLETE if self.error and verdict is Verdict.COMPLIES else verdict


def overall(outcomes: Sequence[SessionOutcome]) -> Verdict:
    verdicts = {outcome.verdict for outcome in outcomes}
    return next(verdict for verdict in (Verdict.EXCEEDS, Verdict.INCOMPLETE, Verdict.COMPLIES) if verdict in verdicts)


def plan_all(sessions: Sequence[Path], bench: Path | None, *, dry_run: bool, unattended: bool) -> list[Plan]:
    """Raises InputError with the problems of every session, before any runs."""
    plans: list[Plan] = []
    problems: list[Problem] = []
    for session in sessions:
        try:
            plans.append(plan := _after(plans, make_plan(load_inputs(session, bench, with_scene=dry_run))))
            problems += needs_of_operator(plan) if unattended else []
            if unattended and not (dry_run or plan.inputs.bench.simulated) and plan.table_question:
                message = "the probe goes below the EUT, so a person is asked about the table. Add support_height."
                problems.append(plan.inputs.bench_document.problem(("support_height",), message))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(dict.fromkeys(problems))
    return plans


def _after(earlier: Sequence[Plan], plan: Plan) -> Plan:
    """The probe steers round this session's EUT alone, and an earlier session may stop anywhere, or not begin."""
    first, address = plan.tasks[0], plan.inputs.bench.instruments.positioner.address
    shared = [other for other in earlier if other.inputs.bench.instruments.positioner.address == address]
    if all(_arrangement(other, task) == _arrangement(plan, first) for other in shared for task in other.tasks):
        return plan
    steps = " ".join(instruction(change, first.setup) for change in ("up", "state"))
    if any(_head(other, task) != _head(plan, first) for other in shared for task in other.tasks):
        steps += f" Leave only probe {' and '.join(_head(plan, first))} in the holder, connected."
    return replace(plan, handover=f"Leave only the EUT {plan.inputs.session.eut.name} on the bench. {steps}")


def _arrangement(plan: Plan, task: Task) -> tuple[object, ...]:
    eut, origin = plan.inputs.session.eut, plan.inputs.bench.instruments.positioner.eut_origin
    around = (eut.obstacles, plan.inputs.bench.fixtures, plan.inputs.bench.support_height)
    return (eut.name, eut.size, client_box(eut, task.setup.client), around, origin, task.setup, _head(plan, task))


def _head(plan: Plan, task: Task) -> dict[str, tuple[object, ...]]:
    """The probes that are mounted for this task, by name."""
    mounted = {name: probe.entry for name, probe in plan.inputs.probes.items() if task.setup.probe in (None, name)}
    return {name: (entry.model, entry.serial, entry.centre_to_tip) for name, entry in mounted.items()}


def needs_of_operator(plan: Plan) -> list[Problem]:
    inputs, remedy = plan.inputs, "Run that part by day, or leave out --unattended."
    problems = []
    for task, _, prompt in plan.prompts():
        index = inputs.session.conditions.index(inputs.session.condition(task.condition))
        message = f'"{task.label}" needs a person first: {prompt} {remedy}'
        problems.append(inputs.session_document.problem(("conditions", index), message))
    for role, entry in inputs.bench.instruments.entries().items():
        config = entry.config(role)
        unprompted = config.options.get("prompt", "").lower() in ("no", "false", "off")
        if is_attended(config) and not unprompted:
            message = f"the {role} needs a person at every point. {remedy}"
            problems.append(inputs.bench_document.problem(("instruments", role, "driver"), message))
    return problems


def folders_for(sessions: Sequence[Path], out: Path | None) -> list[Path]:
    """One session runs into `out` itself, and a queue into numbered folders inside it."""
    if len(sessions) == 1:
        return [out or new_folder(sessions[0].stem)]
    parent = out or new_folder("queue")
    return [parent / f"{number:02d}-{session.stem}" for number, session in enumerate(sessions, 1)]


def new_folder(name: str, parent: Path = RUNS) -> Path:
    stem = f"{name}-{datetime.now():%Y%m%d-%H%M%S}"
    candidates = (parent / (f"{stem}-{n}" if n > 1 else stem) for n in range(1, 1000))
    return next(folder for folder in candidates if not folder.exists())


def junit(outcomes: Sequence[SessionOutcome]) -> bytes:
    """One test case a session: a failure when it exceeds, an error when it is incomplete."""
    verdicts = [outcome.verdict for outcome in outcomes]
    counts = {"failures": verdicts.count(Verdict.EXCEEDS), "errors": verdicts.count(Verdict.INCOMPLETE)}
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name="nsmeas", tests=str(len(outcomes)))
    suite.attrib |= {name: str(count) for name, count in counts.items()}
    for outcome in outcomes:
        run = outcome.run
        group = "nsmeas.simulated" if run and run.simulated else "nsmeas"
        case = ElementTree.SubElement(suite, "testcase", classname=group, name=_xml_text(str(outcome.session)))
        case.set("time", f"{outcome.seconds:.1f}")
        ratio = run.total_exposure_ratio if run else None
        summary = f"{outcome.verdict}" + ("" if ratio is None else f", total exposure ratio {format_ratio(ratio)}")
        if outcome.verdict is not Verdict.COMPLIES:
            tag = "failure" if outcome.verdict is Verdict.EXCEEDS else "error"
            reasons = [
                outcome.error or "",
                *(f"{f.clause}: {f.message}" for f in (run.findings if run else ()) if f.blocking),
            ]
            ElementTree.SubElement(case, tag, message=summary).text = _xml_text("\n".join(reasons).strip())
        marked = "SIMULATED: " if run and run.simulated else ""
        ElementTree.SubElement(case, "system-out").text = _xml_text(f"{marked}{summary}\n{outcome.folder}")
    ElementTree.indent(root)
    document: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return document


def _xml_text(text: str) -> str:
    return re.sub("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]", "?", text)
