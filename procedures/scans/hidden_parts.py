"""A surface that the table or an obstacle hides in part: measure where the probe can go, and bound the rest."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from ...numerics.arrays import Floats, Point, as_point
from ...standard.assessment import Assessment
from ...standard.findings import Finding, blocker, format_ratio, note
from ...standard.geometry import Box, Surface
from ..conclusion import HiddenPart
from ..movement.motion import TABLE, Workspace
from ..procedure import Conclusion, Procedure, Purpose, Step, Steps
from .search import STRONG

_FINEST = 5e-4
_MOST_PLACES = 120  # along each edge
_MOST_RIM_READINGS = 12
_SLACK = 2e-6


@dataclass(frozen=True)
class Shadow:
    """What is hidden of a surface, within a procedure's `reach`."""

    surface: Surface
    reach: Box
    workspace: Workspace

    def places(self, distance: float) -> Floats:
        surface = self.surface
        us, vs = (
            np.linspace(-half, half, min(ceil(2 * half / _FINEST), _MOST_PLACES) + 1)
            for half in (surface.half_u, surface.half_v)
        )
        local = np.stack(np.meshgrid(us, vs, [distance]), axis=-1).reshape(-1, 3)
        places: Floats = np.round(surface.origin + local @ surface.frame, 6) + 0.0
        within = (places >= np.subtract(self.reach.low, _SLACK)) & (places <= np.add(self.reach.high, _SLACK))
        inside: Floats = places[within.all(axis=1)]
        return inside if len(inside) else np.array([self.reach.low])

    @cached_property
    def _on_surface(self) -> Floats:
        return self.places(self.surface.distance)

    @cached_property
    def by_cause(self) -> dict[str, Floats]:
        masks = self.workspace.hiding(self._on_surface)
        return {name: self._on_surface[mask] for name, mask in masks.items() if mask.any()}

    @cached_property
    def hidden(self) -> Floats:
        return self._on_surface[self.workspace.hides(self._on_surface)]

    @cached_property
    def _free(self) -> Floats:
        return self._on_surface[~self.workspace.hides(self._on_surface)]

    @property
    def lowest_free(self) -> Point:
        return as_point(self._free[self._free[:, 2].argmin()])

    @property
    def share(self) -> float:
        return len(self.hidden) / len(self._on_surface)

    def describe(self) -> str:
        return f"{max(self.share, 0.01):.0%} of the surface is hidden by {' and '.join(self.by_cause)}"

    def nearest_free(self, point: Point) -> Point:
        """The point itself, or else one at the same distance from the EUT if there is any."""
        if not self.workspace.hides(np.array([point]))[0]:
            return point
        free, distance = self._free, self.surface.local(point)[2]
        if abs(distance - self.surface.distance) > _SLACK:
            level = self.places(distance)
            free = level[clear] if (clear := ~self.workspace.hides(level)).any() else free
        return as_point(free[np.argmin(np.linalg.norm(free - point, axis=1))])


@dataclass(frozen=True)
class AroundObstacles(Procedure):
    """Takes each hidden step at the nearest place that is free, and says so in the assessment's `taken_at`."""

    procedure: Procedure
    shadow: Shadow
    limit: float
    judged: bool = True  # false for a reading that is no exposure result

    def reach(self) -> Sequence[Point]:
        return self.procedure.reach()

    def forecast(self) -> Sequence[Step]:
        return [replace(step, position=self.shadow.nearest_free(step.position)) for step in self.procedure.forecast()]

    def steps(self) -> Steps:
        steps = self.procedure.steps()
        levels: dict[Point, float] = {}  # on the surface
        moved: set[Purpose] = set()
        highest_final = 0.0
        try:
            step = next(steps)
            while True:
                place = self.shadow.nearest_free(step.position)
                reading = yield replace(step, position=place)
                if step.purpose in (Purpose.SEARCH, Purpose.FINAL):
                    self._note(levels, place, reading)
                highest_final = max(highest_final, reading.level * (step.purpose is Purpose.FINAL))
                if place != step.position:
                    moved.add(step.purpose)
                    reading = replace(reading, taken_at=place)
                step = steps.send(reading)
        except StopIteration as end:
            conclusion: Conclusion = end.value or Conclusion()
        if not self.judged:
            return conclusion
        level = highest_final if conclusion.level is None else conclusion.level
        hidden = None
        if len(self.shadow.hidden) and levels:
            bound = yield from self._bound(levels)
            if conclusion.level is not None:
                # A weak hidden source may lie shallower than those that an estimate saw.
                caution = 1 / STRONG if conclusion.method == "estimate" else 1.0
                bound = max(level, caution * bound * (level / (max(levels.values()) or 1.0) or 1.0))
            hidden = HiddenPart(self.shadow.share, tuple(self.shadow.by_cause), bound)
        misplaced = Purpose.LINE in moved or (Purpose.FINAL in moved and conclusion.method == "average")
        findings = tuple(self._findings(hidden, level, misplaced))
        return replace(conclusion, findings=(*conclusion.findings, *findings), hidden=hidden)

    def _note(self, levels: dict[Point, float], place: Point, reading: Assessment) -> None:
        surface = self.shadow.surface
        if abs(surface.local(place)[2] - surface.distance) <= _SLACK:
            levels[place] = max(levels.get(place, 0.0), reading.search_level)

    def _bound(self, levels: dict[Point, float]) -> Generator[Step, Assessment, float]:
        """The most that a hidden place could have. Readings on the rim, beside the worst such place, tighten it."""
        for left in reversed(range(_MOST_RIM_READINGS + 1)):
            bounds = self._bounds(levels)
            rim = self.shadow.nearest_free(as_point(self.shadow.hidden[np.argmax(bounds)]))
            if rim in levels or not left:
                break
            self._note(levels, rim, (yield Step(rim, Purpose.SEARCH)))
        return float(bounds.max())

    def _bounds(self, levels: dict[Point, float]) -> Floats:
        """Each place's nearest reading, raised as for the sharpest source that could lie behind that place.

        A point dipole's field falls more slowly from its peak than the fourth power of the distance.
        """
        hidden, eut = self.shadow.hidden, Box.standing(self.shadow.workspace.eut_size)
        points = np.array(list(levels))
        index = np.argmin((points**2).sum(axis=1) - 2 * hidden @ points.T, axis=1)
        nearest, read = points[index], np.array(list(levels.values()))[index]
        source = np.clip(hidden, eut.low, eut.high)
        farther = np.linalg.norm(nearest - source, axis=1) / np.linalg.norm(hidden - source, axis=1)
        bounds: Floats = read * np.maximum(farther, 1.0) ** 4
        return bounds

    def _findings(self, hidden: HiddenPart | None, level: float, misplaced: bool) -> Iterator[Finding]:
        """A result that exceeds where it could be measured needs no more."""
        complies = level <= self.limit
        remedy = "Raise the EUT or move the obstacle, or measure this side by hand with `driver: manual`."
        if misplaced:
            message = f"An obstacle kept the probe from points that the estimate or the average needs. {remedy}"
            yield blocker("5.3.6.3", "hidden-points", message)
        yield from (replace(finding, blocking=complies) for finding in self._check_table())
        if hidden:
            doubtful = complies and hidden.bound > self.limit
            message = (
                f"{self.shadow.describe()}, and was not measured. By the readings beside it, its ratio could be up to "
                f"{format_ratio(hidden.bound / self.limit)}."
            )
            yield Finding("5.3.6.3", "hidden-surface", doubtful, f"{message} {remedy}" if doubtful else message)

    def foreseen(self) -> Iterator[Finding]:
        """What is known before anything is measured."""
        yield from self._check_table()
        if self.shadow.share:
            yield note("5.3.6.3", "hidden-surface", f"{self.shadow.describe()}. The readings beside it must bound it.")

    def _check_table(self) -> Iterator[Finding]:
        """It may hide the part of a surface that reaches below the EUT, but nothing that is level with the EUT."""
        workspace, places = self.shadow.workspace, self.shadow.by_cause.get(TABLE)
        if places is not None and workspace.in_machine(places)[:, 2].max() > workspace.origin[2] + _SLACK:
            message = "The table keeps the probe from the lowest part of this side. Raise the EUT on a taller support."
            yield blocker("5.3.6.3", "table-in-the-way", message)
