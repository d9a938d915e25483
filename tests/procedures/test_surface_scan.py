"""What a scan makes of its readings, on made-up ones."""

import pytest

from nsmeas.procedures.scans.surface_scan import SurfaceScan
from nsmeas.standard.assessment import Assessment, Component
from nsmeas.standard.geometry import Side, side_surface

STEADY, RARE = Component(128e3, (40.0, 0.0, 0.0), 3e3), Component(360e3, (3.0, 0.0, 0.0), 10e3)


def reading(*lines):
    level = sum(line.magnitude for line in lines)
    return Assessment(level, level, components=lines)


@pytest.mark.parametrize(("searched", "rules"), [([STEADY], {"search-missed-emission"}), ([STEADY, RARE], set())])
def test_an_emission_that_only_the_full_reading_shows_blocks(searched, rules):
    scan = SurfaceScan(side_surface((0.02, 0.02, 0.01), Side.TOP, 0.02), pitch=0.02, plain_raster=True)
    steps = scan.steps()
    step = next(steps)
    with pytest.raises(StopIteration) as end:
        while True:
            step = steps.send(reading(*searched) if step.purpose.quick else reading(STEADY, RARE))
    assert {finding.rule for finding in end.value.value.findings if finding.blocking} == rules
