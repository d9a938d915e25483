"""More current, one more source or one more transmitter never turns `exceeds` into `complies`."""

import random
from dataclasses import replace

import numpy as np
import pytest

from nsmeas.procedures.scans.averaging import GridAverage, LineAverage
from nsmeas.procedures.scans.surface_scan import SurfaceScan
from nsmeas.standard.averaging import HEIGHTS, Area
from nsmeas.standard.geometry import Side, side_surface
from nsmeas.standard.total_exposure import Contribution, totals
from support.devices import drive
from support.false_pass import loop_field

PEDESTAL = (0.45, 0.06, 1.8)
SCAN = SurfaceScan(side_surface(PEDESTAL, Side.FRONT, 0.2))
SEARCH_ERROR = 0.98


def coil(height, diameter, on_axis, across=0.0):
    """It faces the front, and gives `on_axis` A/m at the evaluation surface."""
    centre = np.array([across, 0, height])
    unit = np.linalg.norm(loop_field(centre, (0, 1, 0), diameter, np.array([centre - (0, 0.23, 0)])))
    area = Area(across - diameter / 2, across + diameter / 2, height - diameter / 2, height + diameter / 2)
    return area, lambda points: on_axis / unit * loop_field(centre, (0, 1, 0), diameter, points)


def averaged(coils, declared=None):
    """Each coil has its own frequency, so their magnitudes add."""
    antennas = tuple(area for area, _ in coils[:declared])

    def level(point):
        return sum(np.linalg.norm(field(np.array([point]))) for _, field in coils)

    conclusion, steps = drive(GridAverage(SCAN, 0.0, 0.01, antennas, True), level)
    return conclusion.level or max(level(step.position) for step in steps)


@pytest.mark.parametrize("seed", range(6))
def test_more_current_or_one_more_coil_never_lowers_an_average(seed):
    chance = random.Random(seed)
    large = (chance.uniform(1.0, 1.1), chance.uniform(0.3, 0.42))
    small = coil(chance.uniform(1.6, 1.7), chance.uniform(0.08, 0.14), 112.0, chance.uniform(-0.1, 0.1))
    declared = (None, 1)[seed % 2]  # the small coil may not be
    alone = averaged([small])
    levels = [averaged([coil(*large, on_axis), small], declared) for on_axis in (60.0, 125.0, 140.0)]
    assert alone > 90
    assert all(higher > SEARCH_ERROR * lower for lower, higher in zip([alone, *levels], levels, strict=False))


def test_a_broad_e_field_counts_beside_a_higher_and_narrower_one():
    def broad(point):
        return 95 * np.exp(-((point[0] + 0.3) ** 2) / 0.15**2 - (point[2] - 1) ** 2 / 3**2)

    def narrow(point):
        return np.exp(-((point[0] - 0.3) ** 2) / 0.15**2) * (50 + 55 * np.exp(-((point[2] - 1) ** 2) / 0.3**2))

    line = LineAverage(SCAN, 0.0, 0.01, HEIGHTS)
    alone, other = (drive(line, field)[0].level for field in (broad, narrow))
    assert other < 83 < alone
    assert drive(line, lambda point: broad(point) + narrow(point))[0].level > SEARCH_ERROR * alone


def _draw(chance, names):
    """Some transmitters, measured as one."""
    members = frozenset(chance.sample(names, chance.choice([1, 1, 2, 3])))
    return Contribution(members, *(chance.choice([0, 1, 1]) * chance.uniform(0, 0.6) for _ in range(3)))


@pytest.mark.parametrize(
    "change",
    ["stronger", "another result", "another transmitter", "another combination"],
)
def test_a_total_never_falls(change):
    names = list("ABCDE")
    for seed in range(400):
        chance = random.Random(seed)
        before = [_draw(chance, names) for _ in range(chance.randint(1, 5))]
        together = chance.choice([None, [chance.sample(names, chance.randint(1, 4)) for _ in range(2)]])
        after, later = list(before), together
        if change == "stronger":
            n = chance.randrange(len(before))
            old, more = before[n], _draw(chance, names)
            sums = (old.e + more.e, old.h + more.h, old.basic_restriction + more.basic_restriction)
            after[n] = Contribution(old.transmitters, *sums)
        elif change == "another result":
            after.append(replace(_draw(chance, names), transmitters=chance.choice(before).transmitters))
        elif change == "another transmitter":
            after.append(Contribution(frozenset("F"), h=chance.uniform(0, 0.6)))
            later = together and [[*together[0], "F"], *together[1:]]
        else:
            later = together and [[*together[0], chance.choice(names)], *together[1:]]
        assert totals(after, later)[0].ratio >= totals(before, together)[0].ratio - 1e-12, seed


def test_a_total_is_never_under_the_true_sum_however_the_transmitters_were_grouped():
    names = list("ABCDE")
    for seed in range(400):
        chance = random.Random(seed)
        true = {name: np.array([chance.uniform(0, 0.5) for _ in range(3)]) for name in names}
        groups = [frozenset(chance.sample(names, chance.randint(1, 3))) for _ in range(chance.randint(1, 5))]
        measured = sorted(frozenset().union(*groups))
        together = [chance.sample(measured, chance.randint(1, len(measured))) for _ in range(2)]
        contributions = [Contribution(group, *sum(true[name] for name in group)) for group in groups]
        for combinations in (None, together):
            e, h, basic = np.transpose([sum(true[name] for name in on) for on in combinations or [measured]])
            assert totals(contributions, combinations)[0].ratio >= max(basic + np.maximum(e, h)) - 1e-12, seed
