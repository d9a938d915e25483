"""The bounds of a touch estimate from an imported sheet, against the true maximum of known devices.

python benchmarks/imported_touch.py line|totals|axes FIRST LAST [reference]

Each device, drawn with the seeds FIRST to LAST, is read with a 10 mm probe on the sheet that `check --sheet` writes,
from 7 mm (under waiver b) for an even seed and from 17 mm for an odd one.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from nsmeas.sessions.running.importing.importer import import_run
from support.imports import at_touch, bounds_db, filled_in
from support.random_devices import draw_device
from support.reference_devices import DEVICES, LIMIT

RATIO = 0.7
DEPTHS = {"qi_a11": 3, "qi_phone_offset": 4, "watch": 1.8, "key_fob_rod": 4, "rfid_reader": 4, "coil_e_field": 3}


def main(kind: str, first: str, last: str, reference: str = "") -> None:
    cases = [(*draw_device(seed), seed) for seed in range(int(first), int(last) + 1)]
    cases += [(name, DEVICES[name](), depth, n) for name, depth in DEPTHS.items() if reference for n in (0, 1)]
    found: dict[int, list[tuple[float, ...]]] = {7: [], 17: []}
    for name, drawn, depth, seed in cases:
        device, distance = drawn.scaled_to(RATIO * LIMIT[drawn.field]), 17 if seed % 2 else 7
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            session = at_touch(folder, device, depth, close=distance == 7, aligned=kind == "axes")
            sheet = filled_in(session, device, plane=kind != "line", axes=kind == "axes", seed=seed)
            (folder / "sheet.csv").write_text(sheet, encoding="utf-8")
            run = import_run(session, [folder / "sheet.csv"], folder / "run")
        found[distance].append(errors := bounds_db(run, RATIO))
        blocking = {finding.rule for finding in run.findings if finding.blocking} - {"missing-field"}
        figures = " ".join(f"{error:+6.1f}" for error in errors)
        print(f"{name:16} {distance:2} mm {run.results[0].points:4} points {figures} dB", *blocking, flush=True)
    for distance, rows in found.items():
        low, best, high = np.array(rows).T
        print(
            f"From {distance} mm, {len(rows)} devices: estimate {best.min():+.1f} to {best.max():+.1f} dB, upper bound "
            f"{high.min():+.1f} to {high.max():+.1f} dB (median {np.median(high):+.1f}), "
            f"lower at most {low.max():+.1f} dB"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
