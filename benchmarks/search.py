"""How close the surface search comes to the true maximum, beside the coarsest plain raster that is as accurate.

The levels come straight from the scene, with 0.02 dB of scatter. Bench time is the motion model's, plus a quick
reading for each point.
"""

import argparse
import json
import math
from itertools import pairwise

import numpy as np
from scipy.optimize import minimize

from nsmeas.instruments.positioners.base import move_time
from nsmeas.instruments.probe import AnalogueProbe
from nsmeas.procedures.captures.spectrum import spectrum_duration
from nsmeas.procedures.reading import Measurand
from nsmeas.procedures.scans.search import PITCH_PER_DISTANCE, Grid, adaptive
from nsmeas.simulator.scene import Loop
from nsmeas.standard.limits import Field

FACE = (0.1, 0.05)
SCATTER = 10 ** (0.02 / 20) - 1
SPEED, ACCELERATION, SETTLE = 0.05, 0.2, 0.2
READING = spectrum_duration(Measurand(Field.H, AnalogueProbe({})), quick=True)


def places_of(grid):
    return np.array([grid.place(cell) for cell in grid.cells()])


def random_field(seed, separation):
    """One to three coils, some tilted or opposed, whose own hot spots are within 5 % of each other."""
    random, coils = np.random.default_rng(seed), []

    def level(places, sources):
        points = np.column_stack([places, np.full(len(places), separation)])
        return np.linalg.norm(sum(source.at(points) for source in sources), axis=1)

    for _ in range(random.integers(1, 4)):
        tilt, turn = random.choice([0, random.uniform(0, 0.7)]), random.uniform(0, 2 * math.pi)
        diameter = random.uniform(0.02, 0.06)
        depth = random.uniform(0.002, 0.006) + diameter / 2 * math.sin(tilt)
        centre = (*random.uniform(-0.85, 0.85, 2) * FACE, -depth)
        normal = random.choice([-1, 1]) * np.array(
            [*np.sin(tilt) * np.array([np.cos(turn), np.sin(turn)]), np.cos(tilt)]
        )
        own = level(places_of(Grid(0.04, 0.04, 0.002)) + centre[:2], [Loop(centre, normal, diameter, 1, 1.0)]).max()
        coils.append(Loop(centre, normal, diameter, 1, 40 * random.uniform(0.95, 1.05) / own))
    return lambda places: level(np.atleast_2d(places), coils)


def true_maximum(field, half, separation):
    places = places_of(Grid(*half, separation / 8))
    starts = places[np.argsort(field(places))[-40::8]]
    bounds = [(-h, h) for h in half]
    options = {"xatol": 1e-5, "fatol": 1e-4}
    return max(
        -minimize(lambda p: -field(p)[0], s, method="Nelder-Mead", bounds=bounds, options=options).fun for s in starts
    )


def bench_minutes(places):
    moves = sum(move_time(math.dist(a, b), SPEED, ACCELERATION) + SETTLE for a, b in pairwise(places))
    return (moves + READING * len(places)) / 60


def searched(field, half, separation, random):
    """The places visited, and the true level at the one that read highest."""
    search, seen = adaptive(Grid(*half, PITCH_PER_DISTANCE * separation), separation, 0.33), []
    place = next(search)
    while True:
        level = field(place)[0]
        seen.append((level * (1 + SCATTER * random.normal()), level, place))
        try:
            place = search.send(seen[-1][0])
        except StopIteration:
            return [place for *_, place in seen], max(seen)[1]


def study(separation, scenes):
    half, random = (FACE[0] + separation, FACE[1] + separation), np.random.default_rng(0)
    fields = [random_field(seed, separation) for seed in range(scenes)]
    truths = np.array([true_maximum(field, half, separation) for field in fields])
    paths, found = zip(*(searched(field, half, separation, random) for field in fields), strict=True)
    worst = float(20 * np.log10(truths / found).max())
    pitch = separation
    while True:
        places = places_of(Grid(*half, pitch))
        raster_worst = float(20 * np.log10(truths / [field(places).max() for field in fields]).max())
        if raster_worst <= max(worst, 0.02):
            break
        pitch *= 0.85
    return {
        "separation_mm": 1e3 * separation,
        "scenes": scenes,
        "worst_miss_db": round(worst, 3),
        "median_points": float(np.median([len(path) for path in paths])),
        "most_points": max(map(len, paths)),
        "median_minutes": round(float(np.median([bench_minutes(path) for path in paths])), 1),
        "raster_pitch_mm": round(1e3 * pitch, 2),
        "raster_worst_miss_db": round(raster_worst, 3),
        "raster_points": len(places),
        "raster_minutes": round(bench_minutes(places), 1),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=200)
    scenes = parser.parse_args().scenes
    print(json.dumps([study(separation, scenes) for separation in (0.020, 0.008)], indent=2))
