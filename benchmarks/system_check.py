"""How often the system check passes a sound bench, and names each fault: python benchmarks/system_check.py [SEEDS]

Each seed has its own noise, and its own flaws within a sound bench's bounds: up to 0.4 dB of gain on each axis,
0.4 mm of z error, a source up to 1 mm off centre and 2 degrees askew, and a probe that may average over its antenna.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.reference import COIL, TRUE_COIL, bench_with, checked, faults


def found_with(folder: Path, seed: int, fault: str | None) -> set[str]:
    random = np.random.default_rng(seed)
    gains, z_error = random.uniform(-0.4, 0.4, 3), random.uniform(-0.4, 0.4)
    x, y, *tilt = random.uniform(-0.7, 0.7, 4).tolist()
    coil = TRUE_COIL | {"centre": [f"{x:.4f} mm", f"{y:.4f} mm", "7 mm"], "normal": [tilt[0] / 28, tilt[1] / 28, 1]}
    sign, axes = random.choice([-1, 1]), random.permutation(list("xyz")).tolist()
    if fault == "gain":
        gains += 2 * sign * (np.array(list("xyz")) == axes[0] if seed % 2 else 1)
    errors = {"swapped-axes": {"swapped": axes[:2]}, "dead-axis": {"unplugged": axes[0]}}.get(fault or "", {})
    session = bench_with(
        folder,
        COIL,
        scene={"seed": seed, "aperture_averaging": seed % 3 == 0, "reference_sources": {"Coil": [coil]}},
        gain={axis: f"{gain:.4f} dB" for axis, gain in zip("xyz", gains, strict=True)},
        z_error=f"{2 * sign if fault == 'z-origin' else z_error:.4f} mm",
        **errors,
    )
    return set(faults(checked(session)))


def main(seeds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        passed = sum(not found_with(Path(folder), seed, None) for seed in range(seeds))
        print(f"A sound bench passes in {passed} of {seeds} seeds.")
        for fault in ("gain", "swapped-axes", "dead-axis", "z-origin"):
            found = [found_with(Path(folder), seed, fault) for seed in range(seeds, seeds + seeds // 5)]
            print(f"{fault}: named, and nothing else, in {found.count({fault})} of {len(found)}.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
