"""Starters to edit, a scene's true levels, and procedures run against a formula."""

import numpy as np
import pytest
import yaml

from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.inputs.starters import write_starter
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.standard.assessment import Assessment
from nsmeas.standard.device_types import DeviceType
from support.lab import decibels, merged


def starter(folder, device, *, condition=None, bench=None, scene=None, **session):
    """The session file of a starter with these changes. `condition` changes its first condition."""
    write_starter(folder, DeviceType(device))
    for name, changes in {"session": session, "bench": bench, "scene": scene}.items():
        if changes or (name == "session" and condition):
            file = folder / f"{name}.yaml"
            content = merged(yaml.safe_load(file.read_text(encoding="utf-8")), changes)
            if name == "session" and condition:
                content["conditions"][0] = merged(content["conditions"][0], condition)
            file.write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
    return folder / "session.yaml"


def plan_of(session):
    return make_plan(load_inputs(session, with_scene=True))


def true_levels(inputs, task, points):
    """Equations 4 and 5 at these points, for sources of one frequency, and without the threshold."""
    scene, client = inputs.scene.scene(), task.setup.client
    offset = np.array(client.offset) if client and client.offset else None
    tones = {}
    for source in (source for source in scene.sources if not source.on_client or client.offset):
        if source.element.field == task.field and task.setup.state in (source.states or [task.setup.state]):
            vectors = scene.field_of(source, np.array(points), offset)
            for tone in source.signal.tones:
                tones[tone.order] = tones.get(tone.order, 0) + tone.amplitude * np.exp(1j * tone.phase) * vectors
    return np.array([np.linalg.norm(vectors, axis=1) for vectors in tones.values()])


def true_maximum(inputs, task):
    """By brute force over the task's surface at its separation, with and without the 1 A/m or 1 V/m threshold."""
    surface = task.surface
    past = surface.distance - task.separation
    low, high = np.array([-surface.half_u, -surface.half_v]) + past, np.array([surface.half_u, surface.half_v]) - past
    centre, half = np.zeros(2), high
    for _ in range(2):
        axes = [
            np.clip(np.linspace(c - h, c + h, 41), a, b) for c, h, a, b in zip(centre, half, low, high, strict=True)
        ]
        places = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
        points = surface.origin + np.column_stack([places, np.full(len(places), task.separation)]) @ surface.frame
        levels = true_levels(inputs, task, points)
        centre, half = places[levels.sum(axis=0).argmax()], half / 15
    return (levels * (levels > 1)).sum(axis=0).max(), levels.sum(axis=0).max()


def drive(procedure, level_at):
    """Returns the conclusion and the steps, which must stay within the procedure's reach."""
    steps, taken = procedure.steps(), []
    low, high = np.min(procedure.reach(), axis=0) - 2e-6, np.max(procedure.reach(), axis=0) + 2e-6
    try:
        step = next(steps)
        while True:
            assert (low <= step.position).all() and (step.position <= high).all()
            taken.append(step)
            level = float(level_at(step.position))
            step = steps.send(Assessment(level if level > 1 else 0.0, level))
    except StopIteration as end:
        return end.value, taken


def check_against_the_scene(run):
    """Every result of a dry run, and its total, against the scene's true levels."""
    ratios = []
    for result in run.results:
        counted, whole = true_maximum(run.inputs, result.task)
        if result.method == "average":
            points = [point.position for point in result.parts[0].conclusion.average.points]
            counted = whole = true_levels(run.inputs, result.task, points).sum(axis=0).mean()
        ratios.append(counted / result.task.limit)
        if result.method == "estimate":
            # A level under the threshold counts for nothing.
            low, high = np.multiply(result.bounds, result.task.limit)
            assert low <= whole and counted <= high, result.task.label
        elif abs(whole - 1) > 0.05:
            assert result.level == pytest.approx(counted, rel=0.023), result.task.label  # 0.2 dB
    assert decibels(run.total_exposure_ratio, max(ratios)) < 1.5
