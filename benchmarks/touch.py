"""How well the touch estimate and its bounds do, in whole dry runs on devices that its model does not contain.

python benchmarks/touch.py reference [DEVICE...]     the 13 reference devices, top and front, from 8 and 17 mm
python benchmarks/touch.py random FIRST LAST [FILE]  seeded devices and benches; rows are added to FILE
python benchmarks/touch.py summary FILE              the figures from those rows
python benchmarks/touch.py cost                      CPU time for 400 points
python benchmarks/touch.py memory                    for a hob and a gate
"""

import json
import os
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np

from nsmeas.numerics.fields.continuation import continue_field
from support import touch
from support.random_devices import draw_device
from support.reference_devices import DEVICES, LIMIT

# By name, the depth in mm. The method was tuned on the first set alone.
TUNED = {
    "qi_a11": 3, "qi_a6": 3.3, "qi_phone_offset": 4, "watch": 1.8, "key_fob_rod": 4, "rfid_reader": 4,
    "coil_e_field": 3,
}  # fmt: skip
UNSEEN = {"qi_a11_board": 3, "qi_a6_pair": 3.3, "qi_phone": 4, "puck": 1.8, "rfid_square": 3, "coil_e_floating": 3}
# The probe, and whether waiver b lets it come as close as its housing allows.
BENCHES = [("10 mm", True), ("10 mm", False), ("10 mm", True), ("3 cm²", True), ("3 cm²", False), ("92 mm", True)]
RATIOS = (0.5, 0.7, 1.1)


def dry_run(device, depth, errors=None, **options):
    with tempfile.TemporaryDirectory() as folder:
        return touch.assess(Path(folder), device, depth, errors, **options)


def reference(names):
    print("Errors in dB: lower bound, estimate, upper bound")
    for name in names or [*TUNED, *UNSEEN]:
        device = touch.at_ratio(DEVICES[name](), 0.7)
        truth = {"top": 0.7, "front": device.maximum("front")[0] / LIMIT[device.field]}
        cells = []
        for close in (True, False):
            run = dry_run(device, (TUNED | UNSEEN)[name], touch.Errors(scatter=0.02), sides=truth, close=close)
            for side, ratio in truth.items():
                errors = " ".join(f"{error:+5.1f}" for error in touch.errors_db(run, side, ratio))
                valid = "" if run.result(side, device.field).valid else " NOT VALID"
                cells.append(f"{side} from {8 if close else 17}: {errors}{valid}")
        print(f"{name:16} {'tuned ' if name in TUNED else 'unseen'}", *cells, sep=" | ", flush=True)


def random_row(seed):
    """Each seed has one of the three true ratios. Only its own field is measured, and the other is taken to comply."""
    kind, device, depth = draw_device(seed)
    random = np.random.default_rng([seed, 7])
    (probe, close), ratio = BENCHES[random.integers(len(BENCHES))], RATIOS[random.integers(len(RATIOS))]
    gains, further = random.uniform(-0.5, 0.5, 3), random.choice([-0.3, 0.3])
    errors, declared = touch.Errors(tuple(gains), 0.1, further, seed), depth + random.choice([-1, 1])
    device = touch.at_ratio(device, ratio)
    run = dry_run(device, declared, errors, probe=probe, close=close)
    blocking = sorted({finding.rule for finding in run.findings if finding.blocking} - {"missing-field"})
    verdict = "exceeds" if run.verdict == "exceeds" else "incomplete" if blocking else "complies"
    bench = f"{probe} probe, {'waiver b' if close else 'at 1.7 Dp'}"
    found = touch.errors_db(run, "top", ratio, device.field)
    case = {"seed": seed, "kind": kind, "bench": bench, "ratio": ratio}
    return case | {"errors": found, "verdict": verdict, "blocking": blocking}


def random_rows(first, last, file=os.devnull):
    rows = []
    for seed in range(int(first), int(last) + 1):
        rows.append(random_row(seed))
        print(rows[-1], flush=True)
        with Path(file).open("a", encoding="utf-8") as stream:
            print(json.dumps(rows[-1]), file=stream)
    summarise(rows)


def summarise(rows):
    def count(own, ratio, verdict):
        verdicts = [row["verdict"] for row in own if row["ratio"] == ratio]
        return f"{verdicts.count(verdict)} of {len(verdicts)}"

    print("| Bench | Within bounds | Error, 5 to 95 % | Upper bound, median | 0.5 complies | 0.7 exceeds |", end="")
    print(" 1.1 complies | 1.1 exceeds |")
    for bench in [*sorted({row["bench"] for row in rows}), "all"]:
        own = [row for row in rows if bench in ("all", row["bench"])]
        low, best, high = np.array([row["errors"] for row in own]).T
        cells = [
            bench,
            f"{((low <= 0) & (high >= 0)).sum()} of {len(own)}",
            "{:+.1f} to {:+.1f} dB".format(*np.percentile(best, [5, 95])),
            f"{np.median(high):+.1f} dB",
            *(count(own, *case) for case in [(0.5, "complies"), (0.7, "exceeds"), (1.1, "complies"), (1.1, "exceeds")]),
        ]
        print("", *cells, "", sep=" | ")


def cost():
    """The baseline is 100 Cholesky factorisations of 720 rows, which is most of the work."""
    matrix, began = np.eye(720) + 0.5, time.process_time()
    for _ in range(100):
        np.linalg.cholesky(matrix)
    baseline = time.process_time() - began
    continue_field(*touch.plane_of(DEVICES["watch"]().scaled_to(60), 2))  # loads the libraries
    for name, depth, pitch in [("qi_a11", 3, 5.6), ("qi_phone_offset", 4, 6.3)]:
        samples, task = touch.plane_of(DEVICES[name]().scaled_to(60), depth, 8, pitch, scatter=0.1)
        began = time.process_time()
        continue_field(samples, task)
        seconds = time.process_time() - began
        print(f"{name}: {len(samples.places)} points, {seconds:.1f} s of CPU, {seconds / baseline:.1f} baselines")


def memory():
    for name, depth in [("hob", 4), ("eas_gate", 25)]:
        samples, task = touch.plane_of(DEVICES[name]().scaled_to(60), depth, 8, 10)
        tracemalloc.start()
        continue_field(samples, task)
        print(f"{name}: {len(samples.places)} points, {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB at most")
        tracemalloc.stop()


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["reference", *names]:
            reference(names)
        case ["random", *arguments]:
            random_rows(*arguments)
        case ["summary", file]:
            summarise([json.loads(line) for line in Path(file).read_text(encoding="utf-8").splitlines()])
        case ["cost"]:
            cost()
        case ["memory"]:
            memory()
        case _:
            sys.exit(__doc__)
