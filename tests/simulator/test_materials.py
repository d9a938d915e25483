"""Windings, ferrite and metal, against closed forms, and against the reference devices as a separate oracle."""

import math

import numpy as np
import pytest
from pydantic import ValidationError

from nsmeas.sessions.inputs.scene_file import SceneFile
from nsmeas.simulator.induction import Arrangement
from nsmeas.simulator.materials import FerriteRod, Metal, Outline
from support import reference_devices as reference

UP, ORIGIN = (0, 0, 1), (0, 0, 0)


def mm(*values):
    return [f"{value} mm" for value in values] if len(values) > 1 else f"{values[0]} mm"


def part(kind, centre, **keys):
    lengths = ("diameter", "inner_diameter", "size", "inner_size", "length", "thickness", "cell", "corner_radius")
    return {"kind": kind, "centre": mm(*centre)} | {k: mm(*np.ravel(v)) if k in lengths else v for k, v in keys.items()}


def coil(kind, centre, **keys):
    return part(kind, centre, **({"current": "1 A", "frequency": "128 kHz"} | keys))


def field(points_mm, sources, materials=(), client=None):
    scene = SceneFile.model_validate({"sources": sources, "materials": materials}).scene()
    points, offset = np.array(points_mm) / 1e3, None if client is None else np.array(client) / 1e3
    present = [source for source in scene.sources if client is not None or not source.on_client]
    return sum(np.exp(1j * s.signal.phase) * scene.field_of(s, points, offset) for s in present)


def error(found, expected):
    """The largest, as a share of the strongest field."""
    return np.linalg.norm(found - expected, axis=1).max() / np.linalg.norm(expected, axis=1).max()


def plane(z, half=40):
    return [(x, y, z) for x in np.linspace(-half, half, 9) for y in np.linspace(-half, half, 7)]


def test_a_rectangle_at_its_centre():
    found = field([(5, 6, 7)], [coil("rectangle", (5, 6, 7), size=(70, 40), turns=3, normal=[1, 0, 0])])
    assert found[0] == pytest.approx([3 * 2 * math.hypot(0.07, 0.04) / (math.pi * 0.07 * 0.04), 0, 0])


def test_a_round_oval_is_a_loop():
    oval = coil("oval", ORIGIN, size=(44, 44), inner_size=(20, 20), turns=10)
    loop = coil("loop", ORIGIN, diameter=44, inner_diameter=20, turns=10)
    assert error(field(plane(4), [oval]), field(plane(4), [loop])) < 0.003


def test_a_solenoid_at_its_centre():
    found = field([ORIGIN], [coil("loop", ORIGIN, diameter=10, length=40, turns=200)])
    assert found[0, 2] == pytest.approx(200 / math.hypot(0.04, 0.01), rel=0.001)


@pytest.mark.parametrize(
    ("sheet", "sign"), [({"kind": "ferrite", "thickness": 1, "permeability": 1e5}, 1), ({"kind": "metal"}, -1)]
)
@pytest.mark.parametrize("axis", [2, 1])
def test_a_wide_sheet_is_a_mirror(sheet, sign, axis):
    normal = np.eye(3)[axis]
    loop, image = (coil("loop", side * 4 * normal, diameter=16, normal=normal.tolist()) for side in (1, -1))
    points = np.roll([(4, 3, 9), (0, 0, 8), (9, 0, 8)], axis + 1, axis=1)
    mirror = part(centre=ORIGIN, size=(60, 60), cell=2.5, normal=normal.tolist(), **sheet)
    assert error(field(points, [loop], [mirror]), field(points, [loop]) + sign * field(points, [image])) < 0.03


def moment_along_z(added, distance=2.0):
    return added(np.array([[0, 0, distance]]))[0, 2] * 2 * math.pi * distance**3


def uniform(points):
    return np.tile(np.array(UP, float), (len(points), 1))


def test_the_moments_of_a_metal_disc_and_a_ferrite_rod():
    disc = Arrangement([Metal(Outline(ORIGIN, UP, (0.06, 0.06), True, 0.002))], None).magnetic(uniform)
    assert moment_along_z(disc) == pytest.approx(-8 / 3 * 0.03**3, rel=0.08)
    # A very permeable cylinder four diameters long has a polarisability of about 15.1 times its volume.
    rod = Arrangement([FerriteRod(ORIGIN, UP, 0.04, (0.00886, 0.00886), 1e5)], None).magnetic(uniform)
    assert moment_along_z(rod) == pytest.approx(15.1 * 0.04 * 0.00886**2, rel=0.05)


def test_a_weakly_permeable_rod_is_magnetised_evenly():
    rod = Arrangement([FerriteRod(ORIGIN, UP, 0.06, (0.008, 0.003), 1.01)], None).magnetic(uniform)
    assert moment_along_z(rod) == pytest.approx(0.01 * 0.06 * 0.008 * 0.003, rel=0.02)


def test_a_disc_at_one_volt_has_its_capacitance():
    disc = part("winding-voltage", ORIGIN, diameter=60, voltage="1 V", inner_voltage="1 V", frequency="1 MHz")
    assert field([(0, 0, 2000)], [disc])[0, 2] == pytest.approx(8 * 0.03 / (4 * math.pi * 2**2), rel=0.02)


def test_earthed_metal_mirrors_a_dipole_and_floating_metal_stays_neutral():
    dipole, image = (
        part("dipole", (0, 0, 6 * side), direction=[0, 0, 1], length=4, charge="1 pC", frequency="1 MHz")
        for side in (1, -1)
    )
    points, ground = [(5, 0, 14), (10, 5, 6)], part("metal", ORIGIN, size=(80, 80))
    assert error(field(points, [dipole], [ground]), field(points, [dipole, image])) < 0.03
    near, far = field([(0, 0, 2000), (0, 0, 4000)], [dipole], [ground | {"earthed": False}])[:, 2]
    assert near / far == pytest.approx(8, rel=0.02)


# The reference's turns lie in the middles of equal strips of the winding.
PAD = coil("loop", (0, 0, 7), diameter=42.825, inner_diameter=21.675, turns=10)
PAD_FERRITE = part("ferrite", (0, 0, 5.5), diameter=50, thickness=1, permeability=801)
RECEIVER = coil("loop", (0, 0, 11.5), diameter=41, inner_diameter=23, turns=10, current="0.7 A", phase="150 deg")
PHONE = [
    part("ferrite", (0, 0, 12.7), diameter=48, thickness=0.3, permeability=501, on_client=True),
    part("metal", (0, 0, 14), size=(55, 90), on_client=True),
]
A6 = coil("rectangle", (0, 0, 9.7), size=(44.13, 52.13), inner_size=(20.57, 28.57), corner_radius=15.5, turns=12)
VOLTS = part("winding-voltage", (0, 0, 7), diameter=44, inner_diameter=20, voltage="1 V", frequency="128 kHz")
DEVICES = {
    "qi_a11_board": (
        [PAD],
        [part("ferrite", (0, 0, 5.5), size=(50, 50), thickness=1), part("metal", (0, 0, 2), size=(75, 75))],
        0.02,
    ),
    "qi_a6": ([A6], [part("ferrite", (0, 0, 7), size=(99, 57), thickness=1)], 0.02),
}


@pytest.mark.parametrize("name", DEVICES)
def test_against_a_reference_device(name):
    sources, materials, tolerance = DEVICES[name]
    device = reference.DEVICES[name]()
    points = plane(device.size[2] + 5)
    assert error(field(points, sources, materials), device.at(points)) < tolerance


def test_a_windings_voltage_over_a_ground_plane():
    """The reference's usual mesh is itself 7 % off for this field."""
    winding = reference.cells((0, 0, 7), 44, 1.5)
    radius = np.hypot(*winding[:, :2].T)
    groups = [(winding[radius > 10], (radius[radius > 10] - 10) / 12), (reference.cells((0, 0, 2), (48, 48), 1.5), 0.0)]
    expected = reference.Device((), reference.conductors(groups, 1.5), 44, field="E").at(plane(15))
    assert error(field(plane(15), [VOLTS], [part("metal", (0, 0, 2), size=(48, 48))]), expected) < 0.05


def test_a_phones_coil_ferrite_and_metal_move_and_leave_with_it():
    sources, materials = [PAD, RECEIVER | {"on_client": True}], [PAD_FERRITE, *PHONE]
    points = plane(24) + [(x, 0, 13) for x in (-40, -32, -26)]
    assert error(field(points, sources, materials, (8, 0, 0)), reference.qi_phone_offset().at(points)) < 0.1
    assert error(field(points, sources, materials), reference.qi_a11().at(points)) < 0.02


def test_a_wound_bar_against_the_references_thin_one():
    winding = coil("rectangle", (0, 0, 6), normal=[1, 0, 0], size=(10, 4), length=30, turns=21)
    bar = part("ferrite-rod", (0, 0, 6), direction=[1, 0, 0], length=60, size=(8, 3), permeability=2001)
    found, thin = field(plane(22), [winding], [bar]), reference.key_fob_rod().at(plane(22))
    # A bar with thickness gathers more flux than a strip of its width, in the same pattern.
    gain = np.linalg.norm(found) / np.linalg.norm(thin)
    assert 1 < gain < 1.35
    assert error(found / gain, thin) < 0.08


@pytest.mark.parametrize(
    ("sources", "materials", "words"),
    [
        ([], [part("metal", ORIGIN)], "either `diameter`"),
        ([], [part("metal", ORIGIN, size=(100, 100), cell=1)], "larger `cell`"),
        ([], [part("ferrite-rod", ORIGIN, direction=[1, 0, 0], length=5)], "either `diameter`"),
        ([coil("oval", ORIGIN, size=(40, 30), inner_size=(20, 35))], [], "inner turn must be smaller"),
        ([VOLTS | {"inner_diameter": "43 mm"}], [], "narrower than a cell"),
    ],
)
def test_impossible_parts_are_refused(sources, materials, words):
    with pytest.raises(ValidationError, match=words):
        SceneFile.model_validate({"sources": sources, "materials": materials})
