"""An axis that stays in the noise, without a system check."""

import numpy as np
import pytest

from nsmeas.numerics.fields.silent_axes import must_have_every_axis
from nsmeas.sessions import open_bench
from nsmeas.sessions.results.dead_axes import CROSSTALK
from nsmeas.simulator.scene import Dipole, Loop
from nsmeas.standard.geometry import Side, side_surface
from support import lab
from support.reference import bench_with

U, V = (values.ravel() for values in np.meshgrid(*[np.linspace(-0.05, 0.05, 9)] * 2))
HILL = 40 / (1 + (U**2 + V**2) / 0.025**2) ** 1.5


@pytest.mark.parametrize(
    ("magnitudes", "kept", "must"),
    [
        (HILL, U < 1, True),
        (HILL, V == 0, False),  # a line
        (HILL, (U == 0) | (V == 0), False),  # two lines of symmetry
        (HILL / 200, U < 1, False),  # too near the noise
        (30 + 0 * U, U < 1, False),  # uniform
        (1 / np.hypot(V, 0.01), U < 1, False),  # a long, straight wire
    ],
)
def test_where_a_field_may_truly_lack_an_axis(magnitudes, kept, must):
    assert must_have_every_axis(np.column_stack([U, V])[kept], magnitudes[kept], np.full(kept.sum(), 0.1)) == must


@pytest.mark.slow
@pytest.mark.parametrize(("axis", "method"), [("z", "adaptive"), ("x", "sparse")])
def test_an_unplugged_axis_blocks(axis, method, tmp_path):
    session = bench_with(tmp_path, condition=lab.condition(fields=["H"], search={"method": method}), unplugged=axis)
    [result] = open_bench(session, dry_run=True).run_session(tmp_path / "run").results
    assert not result.valid and [
        f"noise on {axis} " in f.message for f in result.findings if f.rule == "dead-axis"
    ] == [True]


def scans(seed):
    """A grid near one to three coils or dipoles, symmetric for odd seeds. The noise is 1, and the peak 3 to 300."""
    random = np.random.default_rng(seed)
    size, square = random.uniform(0.02, 0.3, 3), seed % 2
    elements = []
    for _ in range(random.integers(1, 4)):
        centre = (0, 0, size[2] / 2) + size * random.uniform(-0.25, 0.25, 3) * (not square)
        way = np.eye(3)[random.integers(3)] if square else random.normal(size=3)
        across = random.uniform(0.1, 0.5) * size.min()
        elements.append(Loop(centre, way, across, 1, 1.0) if seed % 4 < 2 else Dipole(centre, way, across, 1e-12))
    surface = side_surface(size, list(Side)[random.integers(6)], random.uniform(0.008, 0.1))
    count = random.choice([3, 5, 8, 12])
    places = np.array([(u, v) for u in np.linspace(-1, 1, count) for v in np.linspace(-1, 1, count)])
    places *= (surface.half_u, surface.half_v)
    levels = abs(sum(element.at(np.array([surface.point(*place) for place in places])) for element in elements))
    return places, levels / np.linalg.norm(levels, axis=1).max() * 10 ** random.uniform(0.5, 2.5)


def blocks(places, levels):
    magnitudes = np.linalg.norm(levels, axis=1)
    silent = (levels <= 1 + CROSSTALK * magnitudes[:, None]).all(axis=0)
    return silent.any() and must_have_every_axis(places, magnitudes, np.ones(len(places)))


def test_no_sound_scan_is_blocked_and_most_with_a_dead_axis_are():
    drawn = [scans(seed) for seed in range(200)]
    assert not any(blocks(places, levels) for places, levels in drawn)
    clear = [(places, levels) for places, levels in drawn if len(places) > 25 and levels.max() > 30]
    caught = [blocks(places, levels * (np.arange(3) != n % 3)) for n, (places, levels) in enumerate(clear)]
    assert sum(caught) > 0.9 * len(caught) > 30
