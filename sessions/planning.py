"""From a session and a bench to a plan that has been cleared for motion."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from ..instruments.errors import InputError, Problem
from ..procedures.lab_procedure import LabProcedure
from ..procedures.motion import Workspace
from ..procedures.procedure import Procedure, SinglePoint
from ..procedures.surface_scan import SurfaceScan
from ..procedures.touch_scan import TouchScan
from ..standard.arrays import as_point
from ..standard.emissions import Domain
from ..standard.geometry import Side, Surface, side_surface
from ..standard.limits import FULL_BAND, Field, reference_level
from ..standard.probe_rules import least_distance, size_waiver
from ..standard.touch import Hint
from ..standard.units import format_length
from .inputs.load import Inputs
from .inputs.session_checks import unknown
from .inputs.session_file import Condition
from .methods import Method, UnmeasurableError, can_survey, methods_for
from .plan import Plan, Setup, Task, in_working_order

LabProcedures = Mapping[str, Callable[[Surface], Procedure]]
MOST_POINTS = 100_000  # on one surface; a night is enough for about 30,000
_LINE_REACH = 3  # times the nearest distance

_Draft = tuple[Task, Procedure]


def make_plan(inputs: Inputs, procedures: LabProcedures | None = None) -> Plan:
    """Raises InputError with every reason why the session cannot run on this bench."""
    problems: list[Problem] = []
    drafts: list[_Draft] = []
    for index, condition in enumerate(inputs.session.conditions):
        # H goes first: it is usually the stronger field, and so gives the drift check its reference point.
        for field in sorted(condition.fields, reverse=True):
            try:
                drafts += _Drafter(inputs, condition, procedures or {}).drafts(field)
            except UnmeasurableError as error:
                problems.append(inputs.session_document.problem(("conditions", index, error.key), str(error)))
    drafts = posed(inputs, drafts, problems)
    drafts += _ambient(drafts) if inputs.session.ambient != "skip" else []
    return Plan(
        inputs, in_working_order([task for task, _ in drafts]), {t.key: p for t, p in drafts}, workspaces_of(inputs)
    )


def workspaces_of(inputs: Inputs) -> dict[Side, Workspace]:
    entry = inputs.bench.instruments.positioner
    travel = entry.config("positioner").travel
    if not (travel and entry.eut_origin):
        return {}
    return {up: Workspace(travel, entry.eut_origin, inputs.session.eut.size, _clearance(inputs), up) for up in Side}


def _clearance(inputs: Inputs) -> float:
    """The largest housing sets it for all, so that no route depends on which probe is mounted."""
    housing = max(probe.entry.centre_to_tip for probe in inputs.probes.values())
    return round(housing + inputs.bench.instruments.positioner.margin, 9)


class _Drafter:
    """The tasks of one condition, with the EUT still upright."""

    def __init__(self, inputs: Inputs, condition: Condition, procedures: LabProcedures) -> None:
        self._inputs = inputs
        self._session = inputs.session
        self._condition = condition
        self._procedures = procedures

    def drafts(self, field: Field) -> list[_Draft]:
        condition, drafts = self._condition, []
        for method in methods_for(self._inputs, condition, field):
            waiver, distance = self._distance(method)
            for side in condition.measured_sides:
                task = Task(
                    key=f"{condition.name}/{side}/{field}/{method.probe.name}",
                    condition=condition.name,
                    side=str(side),
                    field=field,
                    probe=method.probe.name,
                    domain=method.domain,
                    domain_reason=method.reason,
                    band=method.band,
                    region=condition.body_region,
                    limit=reference_level(field, self._session.environment, condition.body_region),
                    separation=condition.separation,
                    surface=side_surface(self._session.eut.size, side, distance),
                    waiver=waiver,
                    setup=self._setup(method),
                )
                drafts.append((task, self._procedure(task, method)))
        return drafts

    def _setup(self, method: Method) -> Setup:
        condition = self._condition
        alike = [other for other in self._session.conditions if other.state_name == condition.state_name]
        instruction = next((other.instruction for other in alike if other.instruction), None)
        if len({self._session.transmitters_in(other) for other in alike}) > 1:
            on = ", ".join(sorted(self._session.transmitters_in(condition)))
            instruction = f"{instruction or ''} Only these transmit: {on}.".strip()
        probe = method.probe.name if self._inputs.bench.swaps else None
        return Setup(probe, condition.installation, state=condition.state_name, instruction=instruction)

    def _distance(self, method: Method) -> tuple[str | None, float]:
        """The waiver of equation 1 that is used, if any, and the distance at which to measure."""
        condition, size = self._condition, method.probe.entry.antenna_size
        source = max((antenna.size for antenna in self._session.antennas_in(condition)), default=None)
        needs_waiver = condition.separation < least_distance(size, None)
        waiver = size_waiver(size, source, condition.nearest_metal) if needs_waiver else None
        by_size, by_housing = least_distance(size, waiver), _clearance(self._inputs)
        if 0 < condition.separation < max(by_size, by_housing) and not condition.curve_fit:
            why = f"its {format_length(size)} antenna needs {format_length(by_size)} (5.3.6.1)"
            if by_housing > by_size:
                why = f"the probes' housing and the margin need {format_length(by_housing)}"
            separation = format_length(condition.separation)
            raise UnmeasurableError(
                "separation",
                f"separation {separation} is too close for probe {method.probe.name}: {why}. "
                f"Use a smaller probe, or add `curve_fit: true` to estimate the field at {separation}.",
            )
        return waiver, max(condition.separation, by_size, by_housing)

    def _procedure(self, task: Task, method: Method) -> Procedure:
        search, estimated = self._condition.search, task.surface.distance > task.separation
        if search.method in self._procedures:
            if estimated:
                raise UnmeasurableError("search", "curve fitting needs the adaptive or raster search. Use one of them.")
            return LabProcedure(search.method, self._procedures[search.method](task.surface))
        if search.method.lower() not in ("adaptive", "raster"):
            raise UnmeasurableError(
                "search", unknown("search", search.method, ["adaptive", "raster", *self._procedures])
            )
        scan = SurfaceScan(
            task.surface,
            search.pitch,
            plain_raster=search.method.lower() == "raster",
            preview=task.domain is Domain.TIME,
            survey=self._condition.band != FULL_BAND and can_survey(self._inputs, method.probe),
            comparable=method.probe.entry.meter != "search",
        )
        if scan.grid.size > MOST_POINTS:
            raise UnmeasurableError(
                "search",
                f"the {task.side} side would take {scan.grid.size:,} points, and the limit is {MOST_POINTS:,}. "
                "Check the EUT's size, or use a coarser pitch.",
            )
        return self._touch(task, scan, method) if estimated else scan

    def _touch(self, task: Task, scan: SurfaceScan, method: Method) -> TouchScan:
        surface, size = task.surface, method.probe.entry.antenna_size
        hints = []
        for antenna in self._session.antennas_in(self._condition):
            centre = surface.local(antenna.centre) if antenna.centre else None
            normal = as_point(surface.frame @ antenna.normal) if antenna.normal else None
            hints.append(Hint(antenna.size, -centre[2] if centre else antenna.depth, centre, normal))
        return TouchScan(
            scan,
            task.field,
            task.separation,
            farthest=_LINE_REACH * max(surface.distance, least_distance(size, None)),
            thickness=float(np.abs(surface.normal) @ self._session.eut.size),
            antenna_size=size,
            limit=task.limit,
            hints=tuple(hints),
            line_method=self._condition.line_method,
        )


def _poses(procedure: Procedure, workspaces: Mapping[Side, Workspace]) -> list[Side]:
    reach = procedure.reach()
    return [up for up, workspace in workspaces.items() if not workspace.obstacle(reach)] if workspaces else [Side.TOP]


def _unreachable(inputs: Inputs, drafts: Sequence[_Draft], workspaces: Mapping[Side, Workspace]) -> Iterator[Problem]:
    for task, procedure in drafts:
        if not _poses(procedure, workspaces):
            why = workspaces[Side.__members__.get(task.side.upper(), Side.TOP)].obstacle(procedure.reach())
            index = inputs.session.conditions.index(inputs.session.condition(task.condition))
            yield inputs.session_document.problem(
                ("conditions", index, "sides"),
                f"the {task.side} side cannot be reached, however the EUT stands: {why}. "
                "Check the EUT's size, and the travel and eut_origin in the bench file.",
            )


def posed(inputs: Inputs, drafts: Sequence[_Draft], problems: Sequence[Problem] = ()) -> list[_Draft]:
    """The fewest turns that reach everything, upright where that will do. Raises `problems` with any of its own."""
    workspaces = workspaces_of(inputs)
    if problems := [*problems, *_unreachable(inputs, drafts, workspaces)]:
        raise InputError(dict.fromkeys(problems))
    poses = [_poses(procedure, workspaces) for _, procedure in drafts]
    subsets = [chosen for count in range(1, len(Side) + 1) for chosen in combinations(Side, count)]
    enough = [chosen for chosen in subsets if all(set(chosen) & set(possible) for possible in poses)]
    # Turning the EUT over is easier than standing it on an edge.
    chosen = min(enough, key=lambda ups: (len(set(ups) - {Side.TOP}), Side.TOP not in ups, Side.BOTTOM not in ups))
    return [
        (replace(task, setup=replace(task.setup, up=next(up for up in chosen if up in possible))), procedure)
        for (task, procedure), possible in zip(drafts, poses, strict=True)
    ]


def _ambient(drafts: Sequence[_Draft]) -> list[_Draft]:
    """5.3.2: for each probe and installation, one reading with the EUT off, amid the first surface."""
    ambient: dict[str, _Draft] = {}
    for task, _ in drafts:
        key = f"ambient/{task.setup.installation or ''}/{task.probe}"
        off = replace(task.setup, powered=False, state="", instruction=None)
        ambient.setdefault(
            key, (replace(task, key=key, kind="ambient", setup=off), SinglePoint(task.surface.point(0, 0)))
        )
    return list(ambient.values())
