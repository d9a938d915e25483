"""What a session asks of readings that are taken elsewhere. Nothing moves, and no instrument is used."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from ...instruments.errors import InputError, Problem
from ...procedures.scans.given_readings import FEWEST_IN_PLANE
from ...standard.emissions import Domain
from ...standard.limits import AXES, Field
from ...standard.touch import line_distances
from ..inputs.bench_file import Instruments, PositionerEntry
from ..inputs.load import Inputs
from ..inputs.session_file import Search
from .plan import Task
from .routing import UnmeasurableError
from .tasks import draft_condition


def import_tasks(inputs: Inputs) -> list[Task]:
    """`inputs` are marked as imported. Raises InputError with every reason why no readings could do."""
    # Each probe is held by itself, and its housing may touch the EUT.
    hand = Instruments(positioner=PositionerEntry.model_construct(driver="manual", margin=0.0))
    held = replace(inputs, bench=inputs.bench.model_copy(update={"instruments": hand, "swap_probes": True}))
    tasks, problems = list[Task](), list[Problem]()
    for index, condition in enumerate(inputs.session.conditions):
        for field in sorted(condition.fields, reverse=True):
            try:
                drafts = draft_condition(held, condition.model_copy(update={"search": Search()}), field, {})
                tasks += [replace(task, setup=replace(task.setup, probe=None)) for task, _ in drafts]
            except UnmeasurableError as error:
                problems.append(inputs.session_document.problem(("conditions", index, error.key), str(error)))
    if problems:
        raise InputError(dict.fromkeys(problems))
    return tasks


class BlankRow(NamedTuple):
    """Lengths are in metres. A waveform, and a carrier that is tuned within a range, have no frequency."""

    condition: str
    side: str
    distance: float
    coordinates: tuple[tuple[str, float], ...]
    frequency: float | None


def blank_rows(inputs: Inputs, tasks: list[Task]) -> dict[BlankRow, list[Field]]:
    """The rows of an empty sheet, each with the fields that it is for."""
    rows: dict[BlankRow, list[Field]] = {}
    for task in tasks:
        emissions = [emission for emission in task.measurand(inputs).emissions if emission.overlaps(task.band)]
        carriers = dict.fromkeys(None if emission.tunable else emission.frequency for emission in emissions)
        for distance, coordinates in _places(inputs, task):
            for frequency in carriers if carriers and task.domain is Domain.FREQUENCY else [None]:
                row = BlankRow(task.condition, task.side, distance, coordinates, frequency)
                rows[row] = sorted({*rows.get(row, ()), task.field})
    sides = list(dict.fromkeys((task.condition, task.side) for task in tasks))
    return dict(sorted(rows.items(), key=lambda pair: sides.index(pair[0][:2])))


def _places(inputs: Inputs, task: Task) -> Iterator[tuple[float, tuple[tuple[str, float], ...]]]:
    """The worst point; or for an estimate a grid over the side, then a line through its maximum."""
    surface = task.surface
    if surface.distance <= task.separation:
        yield surface.distance, ()
        return
    nearest, *further = line_distances(surface.distance, inputs.probes[task.probe].entry.antenna_size)
    halves = np.array([surface.half_u, surface.half_v]) - surface.distance / 2 + task.separation / 2
    pitch = min(0.75 * (nearest - task.separation / 2), float(np.sqrt(4 * halves.prod() / FEWEST_IN_PLANE)))
    pitch = max(floor(1e3 * pitch), 1) / 1e3
    counts = [ceil(2 * half / pitch) + 1 for half in halves]
    across, up = (pitch * (np.arange(count) - (count - 1) / 2) for count in counts)
    along = [n for n in range(len(AXES)) if abs(surface.normal[n]) < 0.5]
    for v in up.tolist():
        for u in across.tolist():
            yield nearest, tuple((AXES[n], surface.point(u, v)[n]) for n in along)
    yield from ((distance, ()) for distance in further)
