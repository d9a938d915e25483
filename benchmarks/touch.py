"""The touch estimate against the true surface maximum, over seeded scenes.

python benchmarks/touch.py [--scenes N] [--only TEXT] [--json]
"""

import argparse
import json
import sys
import time
from itertools import product
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from nsmeas.standard.findings import blocked
from nsmeas.standard.touch import Hint, Method
from support.touch import AWKWARD, MM, Bench, charge_pair, charger, decibels, estimate, inner_coil, single_coil

TRUE_RATIO = 1.02  # every scene just exceeds, so any that comes out as complying is a false pass
BENCHES = {
    "usual": Bench(),
    "levels only": Bench(axes=False),
    "0.01 dB scatter": Bench(scatter_db=0.01, noise=0.003),
    "0.1 dB scatter": Bench(scatter_db=0.1),
    "noisy, levels only": Bench(scatter_db=0.1, noise=0.05, axes=False),
    "0.2 dB scatter": Bench(scatter_db=0.2, noise=0.05),
    "aperture averaging": Bench(aperture=10 * MM),
    "0.3 mm random position error": Bench(jitter=0.3 * MM),
    "probe 0.3 mm further than thought": Bench(offset=0.3 * MM),
    "axes +0.4, −0.4 and 0 dB": Bench(axis_gains_db=(0.4, -0.4, 0)),
    "harmonics lost in the noise": Bench(harmonics=(0.1, 0.04), noise=0.05),
    "plane at 8 mm": Bench(nearest=8 * MM),
    "plane at 35 mm": Bench(nearest=35 * MM),
}
DECLARED = ", sizes declared"
STUDIES = [
    *((single_coil, bench) for bench in BENCHES),
    *product((charge_pair, *AWKWARD, charger), ("usual", "0.1 dB scatter", "levels only")),
    *product((inner_coil,), (bench + DECLARED for bench in ("usual", "0.1 dB scatter", "levels only"))),
    (charger, "noisy, levels only"),
    (charger, "0.2 dB scatter"),
    (charger, "harmonics lost in the noise"),
    (charger, "0.3 mm random position error"),
]


def sides(family, count, harmonics):
    """Chargers as they are, and every other scene scaled to just exceed."""
    share = 8 if family is charger else 4 if family in AWKWARD else 1  # these take longer
    for seed in range(max(count // share, 1)):
        scene = family(np.random.default_rng(seed))
        yield from scene if family is charger else [scene.scaled_to(TRUE_RATIO * scene.limit / harmonics)]


def study(family, bench, count):
    errors, stopped, passed, spent, baseline = [], [], [], [], []
    used = BENCHES[bench.removesuffix(DECLARED)]
    harmonics = 1 + sum(used.harmonics)
    for seed, side in enumerate(sides(family, count, harmonics)):
        started = time.process_time()
        samples = used.scan(side, seed)
        scanned = time.process_time()
        hints = [Hint(coil.diameter) for tone in side.tones for coil, _ in tone] if DECLARED in bench else []
        result = estimate(side, *samples, hints=hints)
        spent.append(time.process_time() - scanned)
        baseline.append(scanned - started)
        truth = side.true_maximum() * harmonics
        stopped.append(blocked(result.findings))
        passed.append(result.level <= side.limit < truth and not stopped[-1])
        if not stopped[-1] and result.method != Method.NOISE_BOUND:
            errors.append(decibels(result.level / truth))
    lowest, median, highest = np.percentile(errors, [0, 50, 100]).round(2) if errors else [None] * 3
    return {
        "scenes": family.__name__.replace("_", " "),
        "bench": bench,
        "count": len(spent),
        "blocked": sum(stopped),
        "false_passes": int(sum(passed)),
        "lowest_db": lowest,
        "median_db": median,
        "highest_db": highest,
        "median_cpu_s": round(np.median(spent), 2),
        "longest_cpu_s": round(max(spent), 2),
        "cpu_over_simulated_scan": round(np.median(spent) / np.median(baseline)),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--scenes", type=int, default=40, help="single coils in each study; the slower scenes are fewer"
    )
    parser.add_argument("--only", default="", help="the studies whose 'family: bench' holds this text")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    results = []
    for family, bench in STUDIES:
        if options.only in f"{family.__name__}: {bench}":
            results.append(study(family, bench, options.scenes))
            if not options.json:
                if len(results) == 1:
                    print(*results[0], sep=" | ")
                print(*results[-1].values(), sep=" | ", flush=True)
    if options.json:
        print(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
