"""A person at a ManualBench, who confirms every prompt and has a gauge block."""

from contextlib import contextmanager
from unittest.mock import patch

from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.planning.planner import make_plan
from nsmeas.sessions.running.manual import ManualBench

from .mishaps import standing_bench


def attended(session, told=None, bench=None, **options):
    def confirm(prompt):
        if told is not None:
            told.append(prompt.text)
        manual.answer(prompt.id)

    manual = ManualBench(make_plan(load_inputs(session, bench, with_scene=True)), on_event=confirm, **options)
    return manual


@contextmanager
def at_the_bench(session, told=None, faults=None):
    """No dry run, but on twins that a test can reach. A collision fails the test."""
    with (
        standing_bench(session, faults) as standing,
        patch("nsmeas.sessions.running.manual.bench_lock"),
        attended(session, told) as manual,
    ):
        yield manual, standing
    assert not standing.world.collisions


def close_in(manual, world, face, gauge=0.01, radius=0.007):
    """Steps until the block just fits. The true gap comes from the simulated world alone."""
    axis, sign = {"top": (2, 1), "left": (0, -1), "right": (0, 1), "front": (1, -1), "back": (1, 1)}[face]
    reach = world.eut_size[axis] / (1 if face == "top" else 2)
    manual.approach(face)
    for step in (0.001, 0.0001):
        while sign * (world.locate()[axis] - world.origin[axis]) - reach - radius - step > gauge - 1e-6:
            manual.jog("xyz"[axis], -sign * step)
