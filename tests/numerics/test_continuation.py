"""The continuation to the surface, against true fields from Biot and Savart's law and the method of moments."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from nsmeas.numerics.fields.continuation import AntennaHint, Continuation, continue_field
from nsmeas.numerics.fields.layers import Aperture, Patch, unit_readings
from nsmeas.numerics.fields.samples import FieldSamples
from support.random_devices import draw_device
from support.reference_devices import Device, Panels, coil, key_fob_rod, with_materials
from support.touch import plane_of

TRUE = 60.0
PRINTED = Device((50, 36, 8), (coil((0, 0, 4.5), (40, 26), (34, 20), 3, corner=3),), 40).scaled_to(TRUE)
_CROSSED = coil((-9, 0, 4), 26, 18, 2) + coil((9, 2, 4.5), 22, 14, 2, 0.8j)
QUADRATURE = Device((50, 36, 8), (_CROSSED,), 26).scaled_to(TRUE)
_ENDS = np.array([[-11.0, 2, 4], [12, -3, 4]])
TERMINALS = Device((40, 30, 8), (Panels(_ENDS, 1.0, np.array([1.0, -1.0])),), 24, field="E").scaled_to(TRUE)


def errors(samples, task):
    [found] = continue_field(samples, task)
    return (*(20 * np.log10(np.array([found.low, found.best, found.high]) / TRUE)), found)


@pytest.mark.parametrize("device", [PRINTED, QUADRATURE, TERMINALS, key_fob_rod().scaled_to(TRUE)])
def test_magnitudes_from_8_mm_give_the_surface_within_a_decibel(device):
    low, best, high, found = errors(*plane_of(device, 4, pitch=6))
    assert low < 0 < high < 3 and abs(best) < 1
    assert found.elliptical is (device is QUADRATURE)
    assert device.level(1e3 * np.array(found.place) + (0, 0, device.size[2]))[0] > 0.85 * TRUE


def test_totals_alone_have_wider_bounds_that_still_hold():
    samples, task = plane_of(PRINTED, 3.5, pitch=6)
    low, _, high, _ = errors(replace(samples, magnitudes=samples.levels[:, None]), task)
    with_axes = errors(samples, task)
    assert low < 0 < high and high - low > with_axes[2] - with_axes[0]


def test_a_scopes_phases_hold_only_within_each_place():
    samples, task = plane_of(QUADRATURE, 3.5, pitch=6)
    turns = np.random.default_rng(2).uniform(0, 7, (len(samples.places), 1))
    phases = np.angle(QUADRATURE.read(1e3 * samples.places + (0, 0, 8), 10)) + turns
    low, best, high, found = errors(replace(samples, phases=phases), task)
    assert low < 0 < high and abs(best) < 1 and found.elliptical


def test_phases_that_get_stuck_at_the_first_try_are_not_taken_for_scatter(monkeypatch):
    """These readings have no scatter. Stuck phases gave 0.7 dB of it, and bounds 20 dB apart."""
    monkeypatch.setattr("nsmeas.numerics.fields.continuation._SCREENED", 0)  # which widens any fit's bounds
    read = np.loadtxt(Path(__file__).parents[1] / "fixtures" / "pad-under-phone.csv", delimiter=",")
    phone, pad = Patch((-0.062, -0.032), (0.062, 0.032)), Patch((-0.028, -0.028), (0.028, 0.028), -0.007)
    task = Continuation((phone, pad), ((phone,),), 0.003, (AntennaHint(0.044, (0, 0, -0.011)),), 0.3e-3, 0.2)
    [found] = continue_field(FieldSamples(read[:, :3], read[:, 3:6], read[:, 6], Aperture(0.01, True)), task)
    assert found.scatter_db < 0.05 and found.high < 2 * found.low


def test_true_scatter_on_an_elliptical_field_is_not_explained_away():
    low, _, high, found = errors(*plane_of(QUADRATURE, 3.5, pitch=7, scatter=0.5))
    assert low < 0 < high and found.elliptical and found.scatter_db > 0.35


def test_an_imbalance_of_the_axes_is_fitted():
    samples, task = plane_of(PRINTED, 3.5, pitch=6)
    low, best, high, found = errors(replace(samples, magnitudes=samples.magnitudes * [1.06, 0.94, 1]), task)
    assert low < 0 < high and abs(best) < 1 and found.scatter_db < 0.05


def test_the_bounds_allow_for_the_declared_error_in_distance():
    samples, task = plane_of(PRINTED, 3.5, pitch=6, further=1.5)
    assert (
        errors(samples, replace(task, distance_error=0))[2] < 0 < errors(samples, replace(task, distance_error=2e-3))[2]
    )


def test_a_large_probe_far_away_gives_wide_bounds_that_hold():
    low, _, high, _ = errors(*plane_of(PRINTED, 3.5, height=55, pitch=16, aperture=92))
    assert low < 0 < high and high - low > 12


def test_a_declared_small_antenna_that_cannot_be_resolved_raises_the_upper_bound():
    hot = coil((0, 0, 4.5), 44, 30, 4) + coil((3, 1, 6), 6, 6, 1, 2.5)
    device = Device((56, 56, 8), (hot,), 44).scaled_to(TRUE)
    samples, task = plane_of(device, 2, height=17, pitch=10, scatter=0.1)
    assert errors(samples, replace(task, antennas=(*task.antennas, AntennaHint(0.006))))[2] > 0


@pytest.mark.slow
def test_a_long_face_is_taken_in_tiles_and_its_hottest_end_found():
    wires = coil((-110, 0, 4), 24, 16, 2, 0.5) + coil((115, 0, 4), 24, 16, 2)
    device = Device((280, 30, 8), (wires,), 24).scaled_to(TRUE)
    low, best, high, found = errors(*plane_of(device, 4, pitch=8))
    assert low < 0 < high and abs(best) < 1 and found.place[0] > 0.1


@pytest.mark.parametrize("height", [0.008, 0.02])
def test_a_loop_reads_the_flux_of_a_pole_through_its_disc(height):
    radius = 0.005
    solid_angle = 2 * np.pi * (1 - height / np.hypot(height, radius))
    read = unit_readings(np.array([[0, 0, height]]), np.zeros((1, 3)), Aperture(2 * radius, True))
    assert read[0, 2, 0] == pytest.approx(solid_angle / (np.pi * radius**2), rel=1e-3)


def test_what_one_patch_leaves_of_another():
    left = Patch((0, 0), (4, 4)).without(Patch((1, -1), (3, 3)))
    assert sum(np.prod(np.subtract(part.high, part.low)) for part in left) == 16 - 6
    assert not Patch((0, 0), (4, 4)).without(Patch((-1, -1), (5, 5)))


def test_a_probe_that_is_smaller_than_its_stated_size_is_found_out():
    samples, task = plane_of(PRINTED, 3.5, pitch=6, aperture=4)
    low, best, high, found = errors(replace(samples, aperture=Aperture(0.012, True)), task)
    assert low < 0 < high < 3 and abs(best) < 1 and found.scatter_db < 0.05


@pytest.mark.parametrize("seed", [107, 116])
def test_totals_from_17_mm_still_bound_small_terminals(seed):
    _, device, depth = draw_device(seed)
    samples, task = plane_of(device.scaled_to(TRUE), depth, height=17, pitch=11)
    assert errors(replace(samples, magnitudes=samples.levels[:, None]), task)[2] > 0


@pytest.mark.parametrize(("separation", "height", "aperture"), [(100, 156, 92), (40, 61, 36)])
def test_a_large_probe_bounds_a_surface_at_a_separation_closely(separation, height, aperture):
    """The winding's image in a metal plate makes its field fall faster than a dipole's."""
    device = Device((56, 56, 10), (coil((0, 0, 7), 44, 30, 2) + coil((0, 0, 1), 44, 30, 2, -1),), 44)
    samples, task = plane_of(device.scaled_to(TRUE, "top", separation), 3, height, height / 3, aperture=aperture)
    surface = task.solids[0].grown(separation / 1e3, separation / 1e3)
    low, best, high, _ = errors(samples, replace(task, surfaces=((surface,),)))
    assert low < 0 < high < 8 and abs(best) < 1.5


@pytest.mark.parametrize("screened", [False, True])
def test_a_bare_top_beside_a_client_lies_within_its_bounds(screened):
    wires = coil((0, 0, 6), 44, 22, 4) + coil((0, -8, 12), 34, 20, 3, 0.5 * screened * np.exp(2.6j))
    ferrites = [((0, 0, 4.5), 50, 800), *[((0, -8, 13.2), 38, 150)] * screened]
    device = Device((60, 60, 17), with_materials(wires, ferrites, pitch=4), 44)
    samples, task = plane_of(device, 3, height=17, pitch=11)
    client, pad = Patch((-0.025, -0.03), (0.025, 0.014)), task.solids[0].grown(0, -0.007)
    bare = tuple(pad.without(client))
    found = continue_field(samples, replace(task, solids=(client, pad), surfaces=((client,), bare)))[1]
    true = device.level(1e3 * np.vstack([part.places(0.002) for part in bare]) + (0, 0, 17)).max()
    assert found.low < true < found.high
    assert screened or abs(20 * np.log10(found.best / true)) < 1.5
