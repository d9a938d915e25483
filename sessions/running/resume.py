"""Coming back to a stored run: going on with it, measuring part of it again, or correcting its descriptions."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...instruments.errors import InputError, Problem
from ..inputs.described import steering
from ..inputs.field_source import FieldSource
from ..inputs.load import Inputs, load_inputs, restore_inputs
from ..inputs.session_checks import unknown
from ..planning.plan import Plan, Task
from ..planning.planner import LabProcedures, make_plan
from ..planning.replanning import is_excerpt, replan
from ..results.run import StoredRun
from ..storage.events import Event, RunAmended, RunReplanned, RunResealed, TaskRepeated
from ..storage.journal import Journal
from ..storage.locks import run_lock
from ..storage.store import RunStore
from .lifecycle import Conduct, go_on


@contextmanager
def _writing(folder: Path) -> Iterator[RunStore]:
    RunStore.open(folder).close()  # so that no lock file is left in a folder that holds no run
    with run_lock(folder), closing(RunStore.open(folder, writable=True)) as store:
        yield store


def resume(
    folder: Path,
    conduct: Conduct,
    *,
    bench: Path | None = None,
    again: Sequence[str] = (),
    procedures: LabProcedures | None = None,
    sources: Sequence[FieldSource] | None = None,
    rehearse_prompts: bool = False,
) -> StoredRun:
    """`bench` may give the same instruments new addresses. Each of `again` names results to measure anew.

    A dry run asks its operator nothing, unless it is to `rehearse_prompts`.
    """
    with _writing(folder) as store:
        journal, stored = Journal(store.events()), restore_inputs(store.files())
        repeated = _selected(journal.tasks, again, folder)
        unfinished = any(task.key not in journal.conclusions for task in journal.tasks)
        if repeated or unfinished or not journal.finished:
            inputs = _unchanged(stored, None, bench)
            if sources is not None:
                if "sources" not in stored.files:
                    raise InputError.at(folder, "this run did not begin with a script's sources. Leave them out.")
                inputs = inputs.with_sources(sources)
            plan, changes = _going_on(make_plan(inputs, procedures), store, journal, repeated)
            dry_run = journal.created.dry_run
            if conduct.faults and not dry_run:
                raise InputError.at(folder, "faults can be injected into a dry run only. Leave them out.")
            _require_intact(store, journal)
            operator = conduct.operator if rehearse_prompts or not dry_run else None
            go_on(plan, store, replace(conduct, dry_run=dry_run, operator=operator), changes)
    return StoredRun(folder)


def _going_on(plan: Plan, store: RunStore, journal: Journal, repeated: Sequence[Task]) -> tuple[Plan, list[Event]]:
    """The plan to follow, and the events that record how it departs from the stored one."""
    folder = store.folder
    if is_excerpt(journal.tasks, plan):
        raise InputError.at(folder, "a script made this run of one procedure, which cannot go on. Start a new run.")
    asked = [task.key for task in repeated]
    found = replan(plan, journal.tasks, journal.conclusions.keys() - asked)
    for task in repeated:
        # Its result would vanish, with nothing in its place.
        if task.key not in found.plan.procedures and all(task.label != new.label for new in found.plan.tasks):
            raise InputError.at(folder, f"this version of nsmeas does not plan {task.label}. Leave it out of --again.")
    changes: list[Event] = [TaskRepeated(key, "a technician asked for it", asked=True) for key in asked]
    begun = {step.task for step in store.steps() if step.attempt == journal.attempts[step.task]} - set(asked)
    for key in filter(begun.__contains__, found.outdated):
        changes.append(TaskRepeated(key, "this version plans it differently", asked=key in journal.conclusions))
    return found.plan, changes + [RunReplanned(found.tasks)] * (found.tasks != journal.tasks)


def _require_intact(store: RunStore, journal: Journal) -> None:
    """A new seal would hide the damage."""
    if journal.finished and store.seal().broken:
        raise InputError.at(store.folder, "the readings have changed since the run finished. Restore it from a backup.")


def amend(folder: Path, session: Path | None = None, bench: Path | None = None) -> bool:
    """Store the descriptions as the session and bench files now give them. Returns whether anything changed."""
    with _writing(folder) as store:
        files = store.files()
        # When one file is named, the other stays as stored: the bench may have been recalibrated since.
        named = [owner for owner, path in (("session", session), ("bench", bench)) if path]
        stored = restore_inputs(files)
        current = _unchanged(stored, session, bench, only=named)
        changed = {key: file for key, file in current.files.items() if files.get(key) != file}
        if changed:
            journal = Journal(store.events())
            _require_intact(store, journal)
            with store.transaction():
                store.add_inputs(changed, amended=True)
                names = tuple(Path(file.path).name for file in changed.values())
                store.add_event(RunAmended(names, tuple(_amended_keys(stored, current))))
                if journal.finished:
                    store.add_event(RunResealed(store.digest()))
    return bool(changed)


def _amended_keys(stored: Inputs, current: Inputs) -> list[str]:
    """Some, such as a calibration's due date, bear on the verdict, so the brief names them."""
    return [
        ".".join(str(key + 1 if isinstance(key, int) else key) for key in path)
        for before, after in ((stored.session, current.session), (stored.bench, current.bench))
        for path in _differences(
            before.model_dump(mode="json", warnings=False), after.model_dump(mode="json", warnings=False)
        )
    ]


def corrected_files(stored: Inputs) -> dict[str, str]:
    """The paths of the "session" and "bench" files from which `amend` would now take something in."""
    corrected = {}
    for owner in ("session", "bench"):
        with suppress(InputError):
            current = _unchanged(stored, None, None, only=[owner]).files
            if any(_owner(key) == owner and stored.files.get(key) != file for key, file in current.items()):
                corrected[owner] = stored.files[owner].path
    return corrected


def _owner(key: str) -> str:
    return key.partition(":")[0]


def _unchanged(stored: Inputs, session: Path | None, bench: Path | None, only: Sequence[str] = ()) -> Inputs:
    """The inputs as they are on the disk now, if they would measure the same. A file that is gone is as stored."""
    paths = {"session": session, "bench": bench}
    gone = {key for key, file in stored.files.items() if not paths.get(key) and not Path(file.path).is_file()}
    gone |= {key for key in stored.files if only and _owner(key) not in only}
    current = load_inputs(
        session or Path(stored.files["session"].path),
        bench or Path(stored.files["bench"].path),
        with_scene=stored.scene is not None,
        kept={key: stored.files[key] for key in gone},
    )
    remedy = "since the run began. Change it back, or start a new run."
    problems = [
        document.problem(path, f"{path[-1] if path else 'the file'} has changed {remedy}")
        for document, before, after in (
            (current.session_document, stored.session, current.session),
            (current.bench_document, stored.bench, current.bench),
        )
        for path in _differences(steering(before), steering(after))
    ]
    if current.scene != stored.scene:
        problems.append(Problem(current.files["scene"].path, None, f"the scene has changed {remedy}"))
    for name, probe in stored.probes.items():
        if not problems and current.probes[name].analogue != probe.analogue:
            problems.append(
                current.bench_document.problem(("probes", name, "factor"), f"the table has changed {remedy}")
            )
    if problems:
        raise InputError(problems)
    return current


def _differences(before: Any, after: Any, path: tuple[str | int, ...] = ()) -> Iterator[tuple[str | int, ...]]:
    if isinstance(before, dict) and isinstance(after, dict) and before.keys() == after.keys():
        for key in before:
            yield from _differences(before[key], after[key], (*path, key))
    elif (
        isinstance(before, list)
        and isinstance(after, list)
        and len(before) == len(after)
        and before
        and isinstance(before[0], dict)
    ):
        for index, pair in enumerate(zip(before, after, strict=True)):
            yield from _differences(*pair, (*path, index))
    elif before != after:
        yield path


def _selected(tasks: Sequence[Task], names: Sequence[str], folder: Path) -> list[Task]:
    """A name is a condition, a side or a field, or several of these joined by "/"."""
    selected = []
    for name in names:
        matching = [task for task in tasks if name.casefold() in (text.casefold() for text in _names_of(task))]
        if not matching:
            known = dict.fromkeys(text for task in tasks for text in (task.condition, task.side))
            raise InputError.at(folder, unknown("condition or side", name, known))
        selected += matching
    return list(dict.fromkeys(selected))


def _names_of(task: Task) -> list[str]:
    if task.kind != "exposure":
        return [task.kind]
    parts = (task.condition, task.side, task.field)
    return ["/".join(part for n, part in enumerate(parts) if chosen >> n & 1) for chosen in range(1, 8)]
