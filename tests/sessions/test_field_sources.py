"""A script's own sources in a dry run."""

import math

import numpy as np
import pytest

from nsmeas.procedures.procedure import SinglePoint
from nsmeas.sessions import FieldSource, InputError, InstrumentConfig, open_bench, resume_run
from nsmeas.sessions.inputs.field_source import simulated_sources
from nsmeas.simulator.clock import VirtualClock
from nsmeas.simulator.scene import Scene, aperture_points
from nsmeas.simulator.twins.meters import NardaTwin
from nsmeas.simulator.world import SimulatedProbe, World
from support import lab


def one_point(surface):
    return SinglePoint((0.0, 0.0, 0.03))


def uniform(*vector, field="H"):
    return FieldSource(field, 128e3, lambda points: np.tile(vector, (len(points), 1)))


def level(folder, sources, field="H", averaging=False, condition=None, **changes):
    session = lab.write(folder, condition or lab.condition(), **changes)
    (folder / "scene.yaml").write_text(f"aperture_averaging: {averaging}\n" + (folder / "scene.yaml").read_text())
    run = open_bench(session, dry_run=True, sources=sources).run_procedure(one_point, "top", field, out=folder / "run")
    return run.result("top", field).level.magnitude


@pytest.mark.parametrize(
    ("sources", "expected"),
    [
        ([uniform(30, 40j, 0)], 50),
        ([uniform(0, 0, 30), uniform(0, 0, 40j)], 50),
        ([uniform(0, 0, 30 + 5j), uniform(0, 0, -20 - 5j)], 10),
    ],
)
def test_sources_replace_the_scene_and_add_as_phasors(tmp_path, sources, expected):
    assert lab.decibels(level(tmp_path, sources), expected) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(("y", "peak"), [(30j, 30 * math.sqrt(2)), (30, 60)])
def test_a_scope_tells_a_turning_field_from_a_straight_one(tmp_path, y, peak):
    found = level(tmp_path, [uniform(30, y, 0)], condition=lab.condition(domain="time"), scene=lab.DROP)
    assert lab.decibels(found, peak) < 0.15


def test_the_scenes_aperture_applies_in_one_call(tmp_path):
    calls = []

    def bowl(points):
        calls.append(len(points))
        return np.outer((points[:, 0] ** 2 + points[:, 1] ** 2) * 1e6, [0, 0, 1])

    # The mean of r² over a disc of radius 5 mm is 12.5 mm².
    assert lab.decibels(level(tmp_path, [FieldSource("H", 128e3, bowl)], averaging=True), 12.5) < 0.1
    assert set(calls) == {24}


def test_a_dipole_weights_the_field_by_its_triangular_current():
    along = np.linspace(-1, 1, 2001)
    for power in (2, 4):
        expected = np.average(along**power, weights=1 - np.abs(along))
        assert np.mean(aperture_points("E", 1, 2.0)[:, 1] ** power) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("at", "words"),
    [
        (lambda points: np.ones(len(points)), r"sources\[0\] \(H, 128 kHz\): `at` returned the shape \(1,\)"),
        (lambda points: points * np.nan, r"NaN or infinity at \(0.0, 0.0, 30.0\) mm"),
        (lambda points: float("outside the mesh"), "`at` failed near .*ValueError"),
    ],
)
def test_a_bad_field_stops_the_run_and_is_named(tmp_path, at, words):
    with pytest.raises(InputError, match=words):
        level(tmp_path, [FieldSource("H", 128e3, at)])


@lab.short_search()
def test_a_run_goes_on_only_with_the_same_sources(tmp_path):
    def fails_low(points):
        return np.where(points[:, 1:2] > 0, np.nan, [0.0, 0.0, 45.0])

    session, out = lab.write(tmp_path, lab.condition(fields=["H"]), scene=lab.DROP), tmp_path / "run"
    with pytest.raises(InputError, match="NaN"):
        open_bench(session, dry_run=True, sources=[FieldSource("H", 128e3, fails_low)]).run_session(out)
    with pytest.raises(InputError, match=r"resume_run\(folder, sources="):
        resume_run(out)
    with pytest.raises(InputError, match="Give the same sources"):
        resume_run(out, sources=[FieldSource("H", 130e3, fails_low)])
    run = resume_run(out, sources=[uniform(0, 0, 45)])
    assert (run.status, run.total_exposure_ratio) == ("finished", pytest.approx(0.5, rel=0.01))


def test_a_meter_reads_a_turning_field():
    probe = SimulatedProbe("E", "E", dict.fromkeys("xyz", np.ones_like), {}, {})
    world = World(VirtualClock(), Scene(simulated_sources([uniform(30, 40j, 0, field="E")])), [probe], (0.1, 0.1, 0.01))
    meter = NardaTwin(InstrumentConfig("meter", "narda-ep600", ""), world)
    assert meter.field() == pytest.approx([30, 40, 0], abs=0.05)


def test_bad_arguments_are_refused(tmp_path):
    for arguments in (("B", 1e5, abs), ("H", "128 kHz", abs), ("H", math.nan, abs), ("H", 1e5, None)):
        with pytest.raises(InputError, match="FieldSource"):
            FieldSource(*arguments)
    session = lab.write(tmp_path)
    with pytest.raises(InputError, match="dry_run=True"):
        open_bench(session, sources=[uniform(1, 0, 0)])
    with pytest.raises(InputError, match="list of FieldSource"):
        open_bench(session, dry_run=True, sources=uniform(1, 0, 0))
