"""The scripting API. docs/scripting.md describes it, and `nsmeas.sessions` exports it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..instruments.errors import InputError
from ..instruments.roles import Operator
from ..numerics.arrays import Floats
from ..procedures.captures.spectrum import segments_of
from ..procedures.procedure import Procedure
from ..procedures.scans.lab_procedure import LabProcedure
from ..standard.findings import Finding, Verdict
from ..standard.geometry import Surface
from .inputs.field_source import FieldSource
from .inputs.load import load_inputs
from .planning.plan import Plan
from .planning.planner import make_plan, plan_of, posed
from .results.measurements import Result as _Result
from .results.run import StoredRun
from .running.connecting import try_instruments
from .running.handle import RunHandle, RunSide
from .running.lifecycle import Conduct, start
from .running.queue import RUNS, new_folder
from .running.resume import resume
from .running.stopping import Stopped

if TYPE_CHECKING:
    from pint import Quantity

StrPath = str | PathLike[str]


class Result:
    """One condition, side and field of a run."""

    def __init__(self, run: StoredRun, result: _Result) -> None:
        self._run, self._result = run, result
        self.condition: str = result.condition
        self.side: str = result.side
        self.field: str = result.field
        self.domain: str = result.domain
        self.exposure_ratio: float | None = result.exposure_ratio
        self.bounds: tuple[float, float] | None = result.bounds
        self.valid: bool = result.valid
        self.findings: tuple[Finding, ...] = result.findings

    @property
    def level(self) -> "Quantity[float] | None":
        level = self._result.level
        return None if level is None else _quantity(level, self._result.task.field.unit)

    @property
    def position(self) -> "Quantity[Floats] | None":
        position = self._result.position
        return None if position is None else _quantity(np.array(position), "m")

    def scan(self) -> tuple[Floats, Floats]:
        """Every reading's position in metres, (n, 3), and its level without threshold in V/m or A/m, (n,)."""
        steps = [s for part in self._result.parts for s in part.readings]
        return np.array([s.position for s in steps]).reshape(-1, 3), np.array([s.search_level for s in steps])

    def spectrum(self) -> tuple[Floats, Floats]:
        """At the worst point: frequencies in hertz, (n,), and the RMS field along x, y and z, (3, n)."""
        segments = [
            segment
            for part in self._result.parts
            if part.worst and (reading := self._run.reading(part.worst)).kind == "spectrum"
            for segment in segments_of(reading, part.task.measurand(self._run.inputs))
        ]
        if not segments:
            raise LookupError(f"{self._result.task.label} has no full reading from an analyser.")
        frequencies = np.concatenate([segment.frequencies for segment in segments])
        order = np.argsort(frequencies, kind="stable")
        return frequencies[order], np.hstack([list(segment.axes.values()) for segment in segments])[:, order]

    def __repr__(self) -> str:
        return f"<Result {self._result.task.label}: {self.exposure_ratio}>"


def _quantity(value: Any, unit: str) -> Any:
    import pint

    return pint.get_application_registry().Quantity(value, unit)  # type: ignore[no-untyped-call]


class Run:
    """A stored run, as it stood when it was opened."""

    def __init__(self, stored: StoredRun) -> None:
        self._stored = stored
        self.folder: Path = stored.folder
        self.status: str = stored.status
        self.simulated: bool = stored.simulated
        self.verdict: Verdict = stored.verdict
        self.total_exposure_ratio: float | None = stored.total_exposure_ratio
        self.findings: tuple[Finding, ...] = stored.findings
        self.results: tuple[Result, ...] = tuple(Result(stored, result) for result in stored.results)

    def result(self, side: str, field: str, condition: str | None = None) -> Result:
        """`condition` may be left out when only one fits."""
        found = [r for r in self.results if (r.side, r.field) == (side, field) and condition in (None, r.condition)]
        if len(found) != 1:
            raise LookupError(f"{len(found)} results fit side {side}, field {field} and condition {condition}.")
        return found[0]

    def to_json(self) -> dict[str, Any]:
        """What `nsmeas show --json` prints."""
        return self._stored.to_json()


class _Nobody:
    """A script with no operator stops at a prompt, since nobody would carry it out."""

    def confirm(self, instruction: str) -> None:
        raise Stopped(f"a prompt with no operator: {instruction}")

    def ask(self, question: str) -> str:
        raise Stopped(f"a question with no operator: {question}")


def _conduct(dry_run: bool, operator: Operator | None, on_state: Callable[[str | None], None] | None) -> Conduct:
    return Conduct(dry_run, operator or (None if dry_run else _Nobody()), on_state)


def _handled(conduct: Conduct, handle: RunHandle | None) -> Conduct:
    if handle is None:
        return conduct
    return replace(conduct, handle=handle, operator=RunSide(handle).operator or conduct.operator)


@dataclass(frozen=True)
class Bench:
    """A session's bench, checked and ready. Each run holds the instruments only while it lasts."""

    _plan: Plan
    _conduct: Conduct
    _runs: Path = RUNS

    def identities(self) -> dict[str, dict[str, str]]:
        """Connect to every instrument, moving nothing, and return each one's maker, model, serial and firmware."""
        found = try_instruments(self._plan, dry_run=self._conduct.dry_run)
        return {role: facts["identity"] for role, facts in found.items()}

    def run_session(self, out: StrPath | None = None, *, handle: RunHandle | None = None) -> Run:
        return self._start(self._plan, out, handle)

    def run_procedure(
        self,
        procedure: Callable[[Surface], Procedure],
        side: str,
        field: str,
        *,
        condition: str | None = None,
        out: StrPath | None = None,
        handle: RunHandle | None = None,
    ) -> Run:
        """Run one procedure on one of the session's surfaces. The run leaves out the rest, so it cannot comply."""
        plan, name = self._plan, condition or self._plan.inputs.session.conditions[0].name
        tasks = [t for t in plan.tasks if (t.kind, t.condition, t.side, t.field) == ("exposure", name, side, field)]
        if not tasks:
            raise InputError.at(
                plan.inputs.session_document.name, f"{name} does not measure {field} on the {side} side."
            )
        label = getattr(procedure, "__name__", "procedure")
        drafts = posed(plan.inputs, [(task, LabProcedure(label, procedure(task.surface))) for task in tasks])
        chosen = plan_of(plan.inputs, [task for task, _ in drafts], {task.key: each for task, each in drafts})
        return self._start(chosen, out, handle)

    def _start(self, plan: Plan, out: StrPath | None, handle: RunHandle | None) -> Run:
        folder = Path(out) if out else new_folder(Path(plan.inputs.session_document.name).stem, self._runs)
        return Run(start(plan, folder, _handled(self._conduct, handle)))


def open_bench(
    session: StrPath,
    *,
    bench: StrPath | None = None,
    dry_run: bool = False,
    operator: Operator | None = None,
    on_state: Callable[[str | None], None] | None = None,
    procedures: Mapping[str, Callable[[Surface], Procedure]] | None = None,
    sources: Sequence[FieldSource] | None = None,
) -> Bench:
    """Read and check a session and its bench. Raises InputError with every problem.

    In a dry run, `sources` replace those of the scene, which the session then need not name.
    """
    if sources is not None and not dry_run:
        raise InputError.at("sources", "only a dry run can measure a FieldSource. Add dry_run=True.")
    inputs = load_inputs(Path(session), Path(bench) if bench else None, with_scene=dry_run if sources is None else None)
    if sources is not None:
        inputs = inputs.with_sources(sources)
    return Bench(make_plan(inputs, procedures), _conduct(dry_run, operator, on_state))


def resume_run(
    folder: StrPath,
    *,
    again: Sequence[str] = (),
    bench: StrPath | None = None,
    operator: Operator | None = None,
    on_state: Callable[[str | None], None] | None = None,
    procedures: Mapping[str, Callable[[Surface], Procedure]] | None = None,
    sources: Sequence[FieldSource] | None = None,
    handle: RunHandle | None = None,
) -> Run:
    """Go on with a run, and measure again the conditions or sides that `again` names.

    A dry run that began with `sources` needs them again.
    """
    conduct, other = _handled(_conduct(False, operator, on_state), handle), Path(bench) if bench else None
    return Run(resume(Path(folder), conduct, bench=other, again=again, procedures=procedures, sources=sources))


def open_run(folder: StrPath) -> Run:
    return Run(StoredRun(Path(folder)))
