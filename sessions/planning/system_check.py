"""The plan of a system check: a reference source stands in for the EUT, and each chain reads it at known points."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...instruments.errors import InputError
from ...numerics.arrays import Point, as_point
from ...numerics.units import format_frequency, format_length
from ...procedures.movement.by_hand import Landmark, Repeatable
from ...procedures.movement.motion import Workspace
from ...procedures.scans.fixed_points import FixedPoints
from ...standard.emissions import Domain
from ...standard.geometry import Box, Side, side_surface
from ...standard.limits import FULL_BAND, Band, BodyRegion, Environment
from ..inputs.bench_file import ReferenceSource
from ..inputs.load import InputFile, Inputs, Probe, load_inputs
from ..inputs.reference_sources import coil_of, state_of
from .plan import Plan, Setup, Task
from .planner import plan_of
from .routing import domains_at
from .tasks import clearance

Z_ALLOWANCE = 0.004  # the z origin is not trusted yet, so the probe keeps this much more room
_FAR = (3.0, 2.5, 2.0)  # times the near plane's distance from the winding, as the travel allows
_ACROSS = 0.9  # off the axis, the share of the field that lies along x or y
_RISE, _RISE_BY_HAND = 0.005, 0.01


@dataclass(frozen=True)
class CheckPlan:
    """A certificate says nothing of the field's slope, so each of its points is read again `rise` higher."""

    name: str
    source: ReferenceSource
    plan: Plan
    points: tuple[Point, ...]
    rise: float


def raised(point: Point, rise: float) -> Point:
    return (point[0], point[1], round(point[2] + rise, 6))


def plan_checks(inputs: Inputs) -> list[CheckPlan]:
    """One for each reference source. Raises InputError if any cannot be measured safely."""
    if not inputs.bench.reference_sources:
        message = "the bench has no reference source. Describe a coil or a certificate under `reference_sources`."
        raise InputError.at(inputs.bench_document.name, message)
    return [_plan(inputs, name, source) for name, source in inputs.bench.reference_sources.items()]


def _plan(given: Inputs, name: str, source: ReferenceSource) -> CheckPlan:
    def refusal(message: str) -> InputError:
        return InputError([given.bench_document.problem(("reference_sources", name), f"{name}: {message}")])

    inputs = _standing_in(given, name, source)
    tasks = tuple(task for probe in inputs.probes.values() for task in _tasks(inputs, probe, name, source))
    if not tasks:
        raise refusal(f"no {source.field} probe is wired to measure {format_frequency(source.frequency)}. Check both.")
    room = clearance(inputs) + Z_ALLOWANCE
    bare = plan_of(inputs, tasks, {})
    workspace = replace(bare.upright, clearance=room) if bare.upright else None
    workspaces = dict.fromkeys(bare.workspaces, workspace) if workspace else {}
    rise = 0.0 if source.coil else _RISE_BY_HAND if inputs.bench.by_hand else _RISE
    near = max(room, 2 * max(inputs.probes[task.probe].entry.antenna_size for task in tasks))
    for points in _layouts(source, near):
        visits = tuple(dict.fromkeys(place for point in points for place in (raised(point, rise), point)))
        if not (why := next(_unreachable(visits, source, room, workspace), None)):
            procedure = Repeatable(FixedPoints(visits)) if inputs.bench.by_hand else FixedPoints(visits)
            procedures = dict.fromkeys((task.key for task in tasks), procedure)
            plan = Plan(inputs, tasks, procedures, workspaces, workspace, _placing(inputs, name), carries_check=False)
            return CheckPlan(name, source, plan, points, rise)
    raise refusal(f"{why}. Check the source's `size`, its `points` or `distances`, and the positioner's travel.")


def _standing_in(inputs: Inputs, name: str, source: ReferenceSource) -> Inputs:
    """The same bench and scene, with a session whose EUT is the reference source."""
    emission = {"name": name, "frequency": f"{source.frequency:f} Hz"}
    session = {
        "scene": "scene.yaml",
        "eut": {"name": name, "size": [f"{length:.7f} m" for length in source.size], "emissions": [emission]},
        "conditions": [{"name": state_of(name), "separation": "0 mm"}],
    }
    kept = {key: file for key, file in inputs.files.items() if key.startswith(("bench", "scene"))}
    kept["session"] = InputFile("system-check.yaml", json.dumps(session, ensure_ascii=False).encode())
    kept.setdefault("scene", InputFile("scene.yaml", b"sources: []"))
    return load_inputs(Path("system-check.yaml"), Path(inputs.bench_document.name), with_scene=True, kept=kept)


def _tasks(inputs: Inputs, probe: Probe, name: str, source: ReferenceSource) -> Iterator[Task]:
    """One for each instrument that the probe is wired to. A narrow range keeps each reading short."""
    for domain, usable in domains_at(inputs, probe, source.frequency) if probe.field is source.field else ():
        low, high = (source.frequency / 1.2, source.frequency * 1.2)
        if domain is Domain.TIME:
            low, high = FULL_BAND.low, 3 * source.frequency
        yield Task(
            key=f"{probe.name}/{domain}",
            condition=state_of(name),
            side=str(Side.TOP),
            field=probe.field,
            probe=probe.name,
            domain=domain,
            domain_reason="a system check",
            band=Band(max(low, usable.low, FULL_BAND.low), min(high, usable.high, FULL_BAND.high)),
            region=BodyRegion.HEAD_TORSO,
            environment=Environment.UNCONTROLLED,
            separation=0.0,
            surface=side_surface(source.size, Side.TOP, 0.0),
            waiver=None,
            setup=Setup(probe.name if inputs.bench.swaps else None, state=state_of(name)),
            landmark=Landmark(name, Box.standing(source.size), "its underside") if inputs.bench.by_hand else None,
        )


def _layouts(source: ReferenceSource, near: float) -> Iterator[tuple[Point, ...]]:
    """The best first. In each, the far points come before the near ones."""
    if not source.coil:
        yield tuple(sorted((raised(point.at, 0.0) for point in source.points), key=lambda at: -at[2]))
        return
    top, winding = source.size[2], source.coil.height
    choices = [[top + distance for distance in source.distances]] if source.distances else []
    for heights in choices or [[top + near, winding + far * (top + near - winding)] for far in _FAR]:
        yield tuple(point for height in sorted(heights, reverse=True) for point in _cross(source, height))


def _cross(source: ReferenceSource, height: float) -> list[Point]:
    """On the coil's axis the field lies along z, and at each of four arms nearly along x or y.

    Whole millimetres from the top, which a person can measure.
    """
    coil = coil_of(source)
    z = source.size[2] + np.ceil(round(1e3 * (height - source.size[2]), 3)) / 1e3
    radii = np.arange(1e-3, coil.diameter + 2 * z, 1e-3)
    field = np.abs(coil.at(np.column_stack([radii, 0 * radii, np.full_like(radii, z)])))
    arm = radii[np.argmax(field[:, 0] >= _ACROSS * np.linalg.norm(field, axis=1))]
    return [as_point(np.round((x, y, z), 6)) for x, y in ((0, 0), (arm, 0), (0, arm), (-arm, 0), (0, -arm))]


def _unreachable(
    points: tuple[Point, ...], source: ReferenceSource, room: float, workspace: Workspace | None
) -> Iterator[str]:
    for point in points:
        where = f"the point at ({', '.join(f'{1e3 * value:g}' for value in point)}) mm"
        if Box.standing(source.size).gap(Box.round([point])) < room - 1e-6:
            yield f"{where} is too close: while the z origin is unchecked, the probe keeps {format_length(room)} away"
        elif workspace and (why := workspace.forbids(point)):
            yield f"{where} cannot be reached: {why}"


def _placing(inputs: Inputs, name: str) -> str:
    source, bench = inputs.bench.reference_sources[name], inputs.bench
    where = "on the table" if bench.by_hand else "upright, with the centre of its underside at the EUT's origin"
    current = f" and {source.coil.current:g} A RMS" if source.coil else ""
    held = " Hold the probe with its x to the right, its y to the back and its z up, and use spacers." * bench.by_hand
    return (
        f"Take the EUT and its cables off the bench. Stand {name} {where}, and run it at "
        f"{format_frequency(source.frequency)}{current}.{held}"
    )
