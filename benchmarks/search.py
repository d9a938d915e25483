"""How close the surface search comes to the true maximum, beside the coarsest plain raster that is as accurate.

The levels come straight from the scenes of tests/support/search_scenes.py. Bench time is the motion model's, plus a
quick reading for each point. The search was tuned on seeds under 7000.
"""

import argparse
import math
import os
import sys
import time
from itertools import pairwise
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np

from nsmeas.instruments.positioners.base import move_time
from nsmeas.procedures.scans.search import Grid
from support.search_scenes import KINDS, draw_scene, searched

SPEED, ACCELERATION, SETTLE = 0.05, 0.2, 0.2
READING = 0.35  # seconds for a quick reading, as `benchmarks/prediction.py --parts` shows


def bench_minutes(places):
    moves = sum(move_time(math.dist(a, b), SPEED, ACCELERATION) + SETTLE for a, b in pairwise(places))
    return (moves + READING * len(places)) / 60


def raster_as_good(scenes, worst):
    pitch = scenes[0].distance
    while True:
        grid = Grid(*scenes[0].half, pitch)
        lines = [np.linspace(-half, half, count) for half, count in zip(scenes[0].half, grid.shape, strict=True)]
        miss = max(20 * math.log10(scene.maximum / scene.highest_on(*lines)) for scene in scenes)
        if miss <= max(worst, 0.02):
            return (
                f"raster of {1e3 * pitch:.1f} mm | {miss:.2f} dB | {grid.size} | {bench_minutes(grid.places):.0f} min"
            )
        pitch *= 0.85


def summary(results):
    misses, paths = zip(*results, strict=True)
    counts, minutes = [len(path) for path in paths], np.median([bench_minutes(path) for path in paths])
    return f"{max(misses):.2f} dB | {np.median(counts):.0f} ({max(counts)}) | {minutes:.1f} min"


def study(distance, seeds, scatter):
    random, on_top, results, seconds = np.random.default_rng(0), [], [], 0.0
    for kind in KINDS:
        scenes, began = [draw_scene(kind, seed, distance) for seed in seeds], time.process_time()
        own = [searched(scene, random, scatter) for scene in scenes]
        seconds += time.process_time() - began
        print(f"| {1e3 * distance:.0f} mm | {kind} | {summary(own)} |", flush=True)
        if kind != "edge-on":
            on_top, results = on_top + scenes, results + own
    print(f"| {1e3 * distance:.0f} mm | all on the top | {summary(results)} |")
    print(f"| {1e3 * distance:.0f} mm | {raster_as_good(on_top, max(miss for miss, _ in results))} |")
    print(f"{1e3 * seconds / len(seeds) / len(KINDS):.0f} ms of CPU a search")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=200, help="of each kind")
    parser.add_argument("--first", type=int, default=7000, help="the first seed")
    parser.add_argument("--scatter", type=float, default=0.02, help="in dB")
    parser.add_argument("--separation", type=float, action="append", help="in mm")
    arguments = parser.parse_args()
    print("| Separation | Scenes | Worst miss | Points, median (most) | Bench time |")
    for separation in arguments.separation or (20, 8):
        study(separation / 1e3, range(arguments.first, arguments.first + arguments.scenes), arguments.scatter)
