"""From a session and sheets of readings to a finished run. A bad row stops it before anything is written."""

import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date, datetime
from importlib.metadata import version
from pathlib import Path

from ....instruments.errors import InputError, Problem
from ....instruments.files.sheet import Sheet, read_sheet
from ....instruments.files.text import SavedFile, read_bytes
from ....numerics.numbers import quoted
from ....numerics.units import format_length
from ....procedures.procedure import Purpose
from ....standard.findings import Finding, blocked, note
from ...inputs.dates import parse_date
from ...inputs.load import InputFile, Inputs, load_inputs
from ...planning.imported import import_tasks
from ...planning.plan import Task
from ...results.run import StoredRun
from ...storage.events import CheckCarried, FindingMade, RunCreated, RunFinished, TaskConcluded
from ...storage.locks import run_lock
from ...storage.store import RunStore, StepRecord, storage_error
from ...storage.system_checks import latest_check
from ..lifecycle import make_folder, require_vacant
from .judging import SAME_DISTANCE, ImportedPoint, Judged, gap_at, judge
from .points import SheetPoint, channels_of, points_in
from .readings import digest_of, reading_at

WAVEFORMS = "waveforms"  # the folder, in the run's, for files that are too large for its store


def import_run(session: Path, tables: Sequence[Path], folder: Path, bench: Path | None = None) -> StoredRun:
    require_vacant(folder)
    inputs = load_inputs(session, bench)
    files = [InputFile(str(path.absolute()), read_bytes(path)) for path in tables]
    inputs = inputs.as_imported(files)
    tasks, sheets, problems = import_tasks(inputs), list[Sheet](), list[Problem]()
    for path, file in zip(tables, files, strict=True):
        try:
            sheets.append(read_sheet(SavedFile(str(path), file.data)))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    points = _read(inputs, points_in(sheets, inputs, tasks))
    if not points:
        raise InputError.at(tables[0], "there is no reading in it. Fill in the levels.")
    judged = {
        task.key: judge(inputs, task, own)
        for task in tasks
        if (own := [each for each in points if each.point.task is task])
    }
    tasks = [judged[task.key].task if task.key in judged else task for task in tasks]
    _store(folder, inputs, tasks, list(judged.values()), list(_notes(inputs, sheets, points)))
    return StoredRun(folder)


def _read(inputs: Inputs, points: Sequence[SheetPoint]) -> list[ImportedPoint]:
    read, problems = list[ImportedPoint](), list(_reused_files(points))
    for point in points:
        try:
            reading, assessment = reading_at(point, point.task.measurand(inputs))
            position = point.task.surface.point(*point.across or (0.0, 0.0), point.distance)
            read.append(ImportedPoint(point, reading, assessment, position, _time_of(point)))
        except InputError as error:
            problems += error.problems
    read = list(_on_the_line(read))
    problems += (problem for each in read for problem in _out_of_reach(inputs, each))
    if problems:
        raise InputError(sorted(dict.fromkeys(problems), key=lambda problem: (problem.file, problem.line or 0)))
    return read


def _reused_files(points: Sequence[SheetPoint]) -> Iterator[Problem]:
    """Two points never give the same file, unless one was copied in place of a measurement."""
    seen: dict[object, SheetPoint] = {}
    for point in points:
        for entry in point.entries:
            for path in entry.paths:
                first = seen.setdefault((digest_of(path), point.task.field, *channels_of(entry.row)), point)
                if first is not point:
                    message = f"{path.name} holds the same data as the file of line {first.row.line}."
                    yield from entry.row.error(f"{message} Give each point its own measurement.").problems


def _time_of(point: SheetPoint) -> float | None:
    if not (text := point.row.texts["date"]):
        return None
    try:
        day = parse_date(text)
    except ValueError as error:
        raise point.row.error(str(error)) from None
    if not date(2000, 1, 1) <= day <= date.today():
        raise point.row.error(f"{quoted(text)} cannot be the day of a reading. Correct it.")
    return datetime(day.year, day.month, day.day, 12).timestamp()


def _on_the_line(points: Sequence[ImportedPoint]) -> Iterator[ImportedPoint]:
    """A point without a position is on the normal through its side's highest reading that has one."""
    highest: dict[str, tuple[float, float]] = {}
    for each in sorted(points, key=lambda each: each.assessment.search_level):
        highest |= {each.point.task.key: each.point.across} if each.point.across else {}
    for each in points:
        task = each.point.task
        through = each.point.across or highest.get(task.key, (0.0, 0.0))
        yield replace(each, position=task.surface.point(*through, each.point.distance))


def _out_of_reach(inputs: Inputs, each: ImportedPoint) -> Iterator[Problem]:
    task = each.point.task
    gap, housing = gap_at(inputs, task, each.position), inputs.probes[task.probe].entry.centre_to_tip
    if gap < housing - SAME_DISTANCE:
        yield from each.point.row.error(
            f"probe {task.probe}'s centre cannot be {format_length(round(gap, 4))} from the EUT: its housing keeps it "
            f"{format_length(housing)} away. Give the distance to the measurement centre, not to the housing."
        ).problems


def _notes(inputs: Inputs, sheets: Sequence[Sheet], points: Sequence[ImportedPoint]) -> Iterator[Finding]:
    names = ", ".join(Path(sheet.name).name for sheet in sheets)
    said = [f"The readings were taken without nsmeas, and imported from {names}."]
    if any(not each.point.across for each in points):
        said.append("A point without a position is shown at the centre of its side, or over its highest reading.")
    if any(each.point.row.place.distance is None and not each.point.across for each in points):
        said.append("A row without a distance is taken to be at the separation.")
    yield note("5.3", "imported", " ".join(said))
    if any(each.time is None for each in points):
        message = "Readings without a date count as taken on the day of the import, also for the probe's calibration."
        yield note("5.3.5", "readings-undated", f"{message} Add a column 'Date'.")
    for sheet in (sheet for sheet in sheets if sheet.ignored):
        ignored = ", ".join(map(quoted, sheet.ignored))
        yield note("5.3", "columns-ignored", f"These columns of {Path(sheet.name).name} were not read: {ignored}.")
    if inputs.session.ambient != "skip":
        yield note("5.3.2", "ambient-kept", "Ambient signals are not imported, so none was removed.")


def _store(
    folder: Path, inputs: Inputs, tasks: Sequence[Task], judged: Sequence[Judged], notes: Sequence[Finding]
) -> None:
    check = latest_check(inputs, inputs.bench.simulated)
    make_folder(folder)
    created = RunCreated(version("nsmeas"), {}, False, inputs.bench.simulated, tuple(tasks))
    with run_lock(folder):
        require_vacant(folder)
        with closing(RunStore.create(folder, inputs.files, created)) as store, store.transaction():
            if check:
                store.add_event(CheckCarried(check))
            for result in judged:
                for each, purpose in sorted(result.steps, key=lambda step: step[0].time or time.time()):
                    store.add_step(_summary(inputs, result.task, each, purpose), each.reading, each.time)
                    _keep_waveforms(folder, each)
                store.add_event(TaskConcluded(result.task.key, result.conclusion))
            for finding in notes:
                store.add_event(FindingMade(finding))
            store.add_event(RunFinished(0.0, store.digest()))


def _summary(inputs: Inputs, task: Task, each: ImportedPoint, purpose: Purpose) -> StepRecord:
    found, emissions = each.assessment, task.measurand(inputs).emissions
    carriers = sum(1 << bit for bit, emission in enumerate(emissions[:63]) if emission.name in found.carriers)
    levels = (found.level, found.search_level)
    return StepRecord(0, task.key, 0, purpose, each.position, *levels, carriers, blocked(found.findings))


def _keep_waveforms(folder: Path, each: ImportedPoint) -> None:
    try:
        for path in (path for entry in each.point.entries for path in entry.paths if each.reading.kind == "waveform"):
            (folder / WAVEFORMS).mkdir(exist_ok=True)
            shutil.copyfile(path, folder / WAVEFORMS / f"{digest_of(path)[:8]}-{path.name}")
    except OSError as error:
        raise storage_error(folder, error) from error
