"""Which result each row of a sheet belongs to, and where it was read."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ....instruments.errors import InputError, Problem
from ....instruments.files.export import Export
from ....instruments.files.reader import read_export
from ....instruments.files.sheet import Sheet, SheetCell, SheetRow
from ....instruments.files.text import SavedFile
from ....numerics.arrays import Point
from ....numerics.numbers import quoted
from ....numerics.units import find_unit, format_length
from ....standard.geometry import Surface
from ....standard.limits import AXES, Field
from ...inputs.load import Inputs
from ...inputs.session_checks import unknown
from ...inputs.spelling import fold
from ...planning.plan import Task

_AGREE = 1e-3  # a distance, and the coordinate along the normal
_OTHER_NAMES = {"rear": "back", "underside": "bottom"}


@dataclass(frozen=True)
class Entry:
    """One cell, with the exports that it names."""

    row: SheetRow
    cell: SheetCell
    paths: tuple[Path, ...] = ()
    exports: tuple[Export, ...] = ()


@dataclass(eq=False)
class SheetPoint:
    """One field at one place. `across` is its u and v on the side, where the sheet gives them."""

    task: Task
    distance: float
    across: tuple[float, float] | None
    entries: list[Entry] = field(default_factory=list)

    @property
    def row(self) -> SheetRow:
        return next(entry.row for entry in self.entries if entry.cell.filled)


def points_in(sheets: Sequence[Sheet], inputs: Inputs, tasks: Sequence[Task]) -> list[SheetPoint]:
    """Those that have a reading. Raises InputError with every bad row."""
    points: dict[object, SheetPoint] = {}
    problems: list[Problem] = []
    for sheet in sheets:
        for row in sheet.rows:
            for cell in row.cells:
                try:
                    entry = _entry(row, cell)
                    task = _task_of(entry, inputs, tasks)
                    where = _where(row, task, sheet.has_distances)
                except InputError as error:
                    # A row that was left empty claims nothing.
                    problems += error.problems if cell.filled else ()
                    continue
                key = (task.key, where, fold(row.place.point))
                points.setdefault(key, SheetPoint(task, *where)).entries.append(entry)
    if problems:
        raise InputError(dict.fromkeys(problems))
    return [point for point in points.values() if any(entry.cell.filled for entry in point.entries)]


def _entry(row: SheetRow, cell: SheetCell) -> Entry:
    paths = tuple(Path(row.table).parent / name.replace("\\", "/") for name in cell.files)
    try:
        return Entry(row, cell, paths, tuple(read_export(SavedFile.at(path), channels_of(row)) for path in paths))
    except InputError as error:
        raise row.error(str(error)) from None


def channels_of(row: SheetRow) -> list[str]:
    return [name.strip() for name in row.texts["channels"].replace(";", ",").split(",") if name.strip()]


def _field_of(entry: Entry) -> Field:
    units = (find_unit(channel.unit, "E", "H") for export in entry.exports for channel in export.channels)
    fields = {entry.cell.field} if entry.cell.field else {Field(unit.kind) for unit in units if unit}
    if len(fields) != 1:
        raise entry.row.error("it is not clear which field this is. Head its column like 'H file'.")
    return fields.pop()


def _matching(tasks: Iterable[Task], name: str, name_of: Callable[[Task], str]) -> list[Task]:
    """Letter case counts only where two names differ in nothing else."""
    alike = [task for task in tasks if fold(name_of(task)) == fold(name)]
    return [task for task in alike if name_of(task) == name] or alike


def _task_of(entry: Entry, inputs: Inputs, tasks: Sequence[Task]) -> Task:
    row, place = entry.row, entry.row.place
    names = [condition.name for condition in inputs.session.conditions]
    if not place.condition and len(names) > 1:
        raise row.error(f"the session has {len(names)} conditions. Name this row's in a column 'Condition'.")
    if not (in_condition := _matching(tasks, place.condition or names[0], lambda task: task.condition)):
        raise row.error(unknown("condition", quoted(place.condition), names))
    if not place.side:
        raise row.error("the side is empty. Name it.")
    side = fold(place.side).removesuffix("_side")
    on_side = _matching(in_condition, place.side, lambda task: task.side)
    if not (on_side := on_side or _matching(in_condition, _OTHER_NAMES.get(side, side), lambda task: task.side)):
        sides = "; ".join(dict.fromkeys(task.side for task in in_condition))
        message = f"{in_condition[0].condition} has no side {quoted(place.side)} to measure. Its sides are: {sides}."
        raise row.error(f"{message} Correct the row, or the condition's `sides`.")
    field = _field_of(entry)
    if not (of_field := [task for task in on_side if task.field is field]):
        raise row.error(f"the {field}-field is not assessed there. Add it to the condition's `fields`, or remove it.")
    return _by_probe(entry, of_field)


def _by_probe(entry: Entry, tasks: Sequence[Task]) -> Task:
    """Where probes share the frequency range, a component belongs to the one whose part holds it."""
    row, names = entry.row, [task.probe for task in tasks]
    if name := row.texts["probe"]:
        if not (tasks := _matching(tasks, name, lambda task: task.probe)):
            raise row.error(f"probe {quoted(name)} is not one that serves here. Use {' or '.join(names)}.")
    elif len(tasks) > 1 and (entry.exports or row.frequency is None):
        raise row.error(f"{' and '.join(names)} share the frequency range. Name this row's in a column 'Probe'.")
    frequency = row.frequency or 0.0
    return min(tasks, key=lambda task: max(task.band.low - frequency, frequency - task.band.high, 0.0))


def _where(row: SheetRow, task: Task, has_distances: bool) -> tuple[float, tuple[float, float] | None]:
    given, distance, surface = dict(row.place.coordinates), row.place.distance, task.surface
    across = (given["u"], given["v"]) if given.keys() == {"u", "v"} else None
    if given and not across:
        u, v, out = _on_surface(row, given, task)
        across = (u, v)
        if out is not None and distance is not None and abs(out - distance) > _AGREE:
            raise row.error(
                f"this position is {format_length(round(out, 4))} from the {task.side} side, but the distance is "
                f"{format_length(distance)}. Positions run from the centre of the EUT's bottom face: x to the right, "
                "y to the back, z up."
            )
        distance = out if distance is None else distance
    if distance is None and (has_distances or surface.distance > task.separation):
        raise row.error("this row has no distance. Give it in a column like 'Distance (mm)'.")
    if distance is not None and distance < 0:
        raise row.error(f"this point is behind the {task.side} side. Check its distance or position.")
    return round(task.separation if distance is None else distance, 6), across


def _on_surface(row: SheetRow, given: dict[str, float], task: Task) -> tuple[float, float, float | None]:
    """u, v and, if the coordinate along the normal is given too, the distance."""
    surface: Surface = task.surface
    needed = [axis for axis, part in zip(AXES, surface.normal, strict=True) if abs(part) < 0.999]
    if not set(needed) <= given.keys() <= set(AXES):
        wanted = " and ".join(needed)
        raise row.error(f"a position on the {task.side} side needs {wanted}, or else u and v from the side's centre.")
    point: Point = (given.get("x", 0.0), given.get("y", 0.0), given.get("z", 0.0))
    u, v, out = (round(value, 6) for value in surface.local(point))
    return u, v, out if len(given) == len(AXES) else None
