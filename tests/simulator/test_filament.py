import numpy as np
import pytest

from nsmeas.simulator.filament import filament_field


def test_field_agrees_with_magpylib_from_the_axis_to_the_wire():
    from magpylib.core import current_circle_Hfield

    random = np.random.default_rng(1)
    radius = 10 ** random.uniform(-3, 0, 3000)
    radial = radius * np.concatenate([10 ** random.uniform(-6, 2, 2000), 1 + random.normal(0, 1e-3, 1000)])
    axial = radius * random.choice([-1, 1], 3000) * 10 ** random.uniform(-5, 2, 3000)
    expected = current_circle_Hfield(radius, radial, axial, np.ones(3000))[::2]
    error = np.hypot(*(filament_field(radius, radial, axial) - expected)) / np.hypot(*expected)
    assert error.max() < 1e-7


def test_field_on_the_axis_follows_biot_and_savart():
    axial = np.linspace(-0.1, 0.1, 11)
    h_radial, h_axial = filament_field(0.02, np.zeros(11), axial)
    assert not h_radial.any()
    assert h_axial == pytest.approx(0.02**2 / (2 * (0.02**2 + axial**2) ** 1.5), rel=1e-12)


def test_field_on_the_wire_is_finite():
    assert np.isfinite(filament_field(0.02, np.array([0.02]), np.zeros(1))).all()
