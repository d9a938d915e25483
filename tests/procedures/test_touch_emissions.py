"""Several emissions at touch position, on made-up readings. The truth is each reference coil's own field."""

from dataclasses import replace

import numpy as np
import pytest

from nsmeas.numerics.fields.continuation import AntennaHint, Continuation, continue_field
from nsmeas.numerics.fields.layers import Aperture, Patch
from nsmeas.numerics.fields.samples import FieldSamples
from nsmeas.procedures.scans.touch_estimate import sum_emissions
from nsmeas.procedures.scans.touch_samples import emissions_in
from nsmeas.standard.assessment import Assessment, CarrierLevel, Component, Phasor
from nsmeas.standard.geometry import Side, side_surface
from nsmeas.standard.touch import check_estimate
from nsmeas.standard.touch_result import TouchEstimate
from support.reference_devices import Device, coil

SIZE = (70, 30, 12)
TOP = Patch((-0.035, -0.015), (0.035, 0.015))
PLACES = TOP.grown(0.008, 0.008).places(0.0075)
PROBE = Aperture(0.01, True)
TASK = Continuation((TOP,), ((TOP,),), 0.003, (AntennaHint(0.026),), 0.3e-3, 0.25)
FLOOR = (CarrierLevel("Carrier", 0.0, 0.01),)


def winding(x, depth, diameter, level):
    return Device(SIZE, (coil((x, 0, SIZE[2] - depth), diameter, diameter - 4, 2),), diameter).scaled_to(level)


def read(device):
    return device.read(1e3 * PLACES + (0, 0, SIZE[2]), 10)


def truth(*devices):
    places = 1e3 * TOP.places(0.001) + (0, 0, SIZE[2])
    return sum(device.level(places) for device in devices).max()


def summed(readings):
    totals = np.array([reading.search_level for reading in readings])
    emissions = emissions_in(readings, PLACES, PROBE, np.eye(3))
    return sum_emissions(emissions, totals, 1.0, TASK, side_surface((0.07, 0.03, 0.012), Side.TOP, 0.008), True)


def spectra(lines):
    """`lines` has each frequency's magnitudes at every place."""
    readings = []
    for axes in zip(*lines.values(), strict=True):
        components = tuple(Component(at, tuple(np.abs(each)), at / 100) for at, each in zip(lines, axes, strict=True))
        level = sum(component.magnitude for component in components)
        readings.append(Assessment(level, level, components=components, carrier_levels=FLOOR))
    return readings


def records(lines, caught):
    """A line of a scope's spectrum has only the `caught` share of its peak, since a burst fills a part of a record."""
    readings = []
    for fields in zip(*lines.values(), strict=True):
        phasors = tuple(
            Phasor(at, tuple(share * np.abs(field)), tuple(np.angle(field)), 0.0)
            for at, field, share in zip(lines, fields, caught, strict=True)
        )
        level = float(np.linalg.norm(fields, axis=1).sum())
        readings.append(Assessment(level, level, phasors=phasors, phasor_noise=0.005))
    return readings


@pytest.mark.parametrize("caught", [(1, 0.3), (0.3, 1)])
def test_a_burst_beside_a_steady_carrier_is_bounded_at_its_peak(caught):
    deep, shallow = winding(-18, 9, 26, 60), winding(20, 3, 16, 100)
    assert np.linalg.norm(read(deep), axis=1).max() > np.linalg.norm(read(shallow), axis=1).max()
    [surface] = summed(records({128e3: read(deep), 210e3: read(shallow)}, caught)).surfaces
    assert surface.low < truth(deep, shallow) < surface.high < 1.5 * truth(deep, shallow)


def test_a_faint_ambient_signal_that_fades_blocks_nothing():
    device, random = winding(0, 3, 26, 45), np.random.default_rng(0)
    ambient = np.array([0.1, 0.2, 0.05]) * 10 ** (random.normal(0, 4, (len(PLACES), 3)) / 20)
    found = summed(spectra({128e3: read(device), 740e3: ambient}))
    [surface] = found.surfaces
    assert not list(check_estimate(TouchEstimate("continuation", surface, emissions=found.emissions), 90, "A/m", False))
    assert surface.low < truth(device) < surface.high < 90


def test_totals_of_two_carriers_are_not_taken_for_harmonics():
    large, small = winding(0, 9, 28, 70), winding(16, 3, 12, 100)
    lines = {at: np.linalg.norm(read(d), axis=1, keepdims=True) for at, d in ((128e3, large), (210e3, small))}
    found = summed(spectra(lines | {384e3: lines[128e3] / 1000}))
    assert found.surfaces[0].low < truth(large, small) < found.surfaces[0].high
    assert len(found.emissions) == 2


def test_a_meter_may_show_zero_over_a_whole_tile():
    face = Patch((-0.035, -0.015), (0.5, 0.015))
    places, device = face.grown(0.008, 0.008).places(0.011), winding(0, 3, 26, 45)
    totals = device.level(1e3 * places + (0, 0, SIZE[2])).round(1)
    [emission] = emissions_in([Assessment(level, level) for level in totals], places, PROBE, None)
    [found] = continue_field(emission.samples, replace(TASK, solids=(face,), surfaces=((face,),)))
    assert found.low < 45 < found.high and np.isfinite(found.field).all()


@pytest.mark.parametrize("separation", [0, 0.004])
def test_a_tall_client_on_a_wide_source_leaves_a_corner_of_the_side_empty(separation):
    source, client = Patch((-0.02, -0.015), (0.28, 0.0)), Patch((-0.02, 0.0), (0.02, 0.2), -0.002)
    places = Patch(source.low, (0.28, 0.2)).grown(0.008, 0.008).places(0.03)
    levels = np.abs(winding(0, 3, 26, 45).read(1e3 * places + (0, 0, SIZE[2]), 10)) + 0.01
    samples = FieldSamples(places, levels, np.full(len(places), 0.01), PROBE)
    faces = (Patch(source.low, (0.28, 0.2), separation),) if separation else (source, client)
    [found] = continue_field(samples, replace(TASK, solids=(source, client), surfaces=(faces,)))
    assert 0 < found.low < found.high < np.inf


def test_the_depth_of_the_first_layer_hardly_widens_the_bound_at_a_separation():
    device, top = Device((200, 200, 12), (coil((0, 0, 9), 180, 160, 2),), 180), Patch((-0.1, -0.1), (0.1, 0.1))
    places, wanted = top.grown(0.08, 0.08).places(0.045), top.grown(0.06, 0.06)
    levels = np.abs(device.read(1e3 * places + (0, 0, 12), 10))
    samples = FieldSamples(places, levels, np.full(len(places), levels.max() / 300), PROBE)
    [found] = continue_field(
        samples, replace(TASK, solids=(top,), surfaces=((wanted,),), antennas=(AntennaHint(0.18),))
    )
    true = device.level(1e3 * wanted.places(0.004) + (0, 0, 12)).max()
    assert found.low < true < found.high < 1.4 * true
