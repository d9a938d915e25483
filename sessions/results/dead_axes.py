"""A loose cable reads as a weak field, so a scan must have heard from each of the probe's axes (5.3.6.2)."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...numerics.fields.silent_axes import must_have_every_axis
from ...procedures.captures.axis_levels import axis_levels
from ...procedures.procedure import Purpose
from ...standard.findings import Finding, blocker
from ...standard.limits import AXES
from ..inputs.load import Inputs
from ..planning.plan import Task
from ..storage.store import RunStore, StepRecord

CROSSTALK = 0.02  # what an open input may pick up from the other axes
_OFF_THE_SURFACE = 1e-5


def check_axes(store: RunStore, inputs: Inputs, task: Task, steps: Sequence[StepRecord]) -> Iterator[Finding]:
    """A meter that searches and the instrument that takes the full reading have their own cables: this sees one."""
    surface, measurand = task.surface, task.measurand(inputs)
    sensitivity = inputs.probes[task.probe].entry.figures().sensitivity or 0.0
    searched = [step for step in steps if step.purpose is Purpose.SEARCH] or steps
    silent, rows = set(range(len(AXES))), []
    # The first points lie off the lines of symmetry, so a sound probe is cleared within a few readings.
    for step in searched:
        u, v, distance = surface.local(step.position)
        if abs(distance - surface.distance) > _OFF_THE_SURFACE:
            continue
        found = axis_levels(store.reading(step.id), measurand)
        if len(found.levels) < len(AXES):
            return
        noise = found.noise or sensitivity
        silent = {axis for axis in silent if not found.levels[axis] > noise + CROSSTALK * found.magnitude}
        if not silent:
            return
        rows.append((u, v, found.magnitude, noise))
    table = np.array(rows).reshape(-1, 4)
    if must_have_every_axis(table[:, :2], table[:, 2], table[:, 3]):
        named = " and ".join(AXES[axis] for axis in sorted(silent))
        yield blocker(
            "5.3.6.2",
            "dead-axis",
            f"Probe {task.probe} gave only noise on {named} over the whole scan, although a field that varies as "
            "the rest did must have all three components. Check that cable and its route or channel, then measure "
            "this again.",
        )
