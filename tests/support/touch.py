"""Whole dry runs of a reference device at touch position, on benches with errors."""

import math
from dataclasses import dataclass
from zlib import crc32

import numpy as np

from nsmeas.sessions import FieldSource, open_bench
from support import lab
from support.reference_devices import LIMIT

# The antenna's size, and from its centre to the housing's surface, in mm.
PROBES = {"10 mm": (10, 7), "3 cm²": (19.5, 13), "92 mm": (92, 54)}
_TRAVEL = {"x": ["-2000 mm", "0 mm"], "y": ["-2000 mm", "0 mm"], "z": ["-1200 mm", "0 mm"]}


@dataclass(frozen=True)
class Errors:
    """The axes' gains in dB, each reading's scatter in dB, and how much further off the probe is, in mm."""

    gains: tuple = (0.0, 0.0, 0.0)
    scatter: float = 0.0
    further: float = 0.0
    seed: int = 0


def source_of(device, errors=None, frequency=128e3, outward=(0, 0, 1)):
    errors = errors or Errors()

    def at(points):
        random = np.random.default_rng([errors.seed, crc32(points.round(6).tobytes())])
        gains = 10 ** (np.add(errors.gains, random.normal(0, errors.scatter, 3)) / 20)
        return gains * device.at(1e3 * points + errors.further * np.array(outward))

    return FieldSource(device.field, frequency, at)


def session_for(folder, device, depth, sides=("top",), probe="10 mm", close=True, **more):
    """`close` declares waiver b, so that only the housing keeps the probe away."""
    size, tip = PROBES[probe]
    figures = {"antenna_size": f"{size} mm", "centre_to_tip": f"{tip} mm"}
    positioner = {"travel": _TRAVEL, "eut_origin": ["-1000 mm", "-1000 mm", "-700 mm"]}
    bench = {"probes": {"H": figures, "E": figures}, "instruments": {"positioner": positioner}}
    eut = {
        "size": [f"{length:.2f} mm" for length in device.size],
        "antennas": [{"name": "Antenna", "size": f"{device.antenna:.1f} mm", "depth": f"{depth:.2f} mm"}],
    }
    keys = {"separation": "0 mm", "fields": [device.field]} | ({"nearest_metal": "500 mm"} if close else {})
    condition = lab.condition(sides=sides, **keys | more.pop("condition", {}))
    session = lab.write(
        folder, condition, sources=[lab.LOOP], bench=bench, eut=lab.merged(eut, more.pop("eut", {})), **more
    )
    scene = folder / "scene.yaml"
    scene.write_text(scene.read_text(encoding="utf-8") + "aperture_averaging: true\n", encoding="utf-8")
    return session


def assess(folder, device, depth, errors=None, sources=None, **options):
    session = session_for(folder, device, depth, **options)
    sources = sources or [source_of(device, errors, device.frequency if device.frequency < 135e3 else 128e3)]
    return open_bench(session, dry_run=True, sources=sources).run_session(folder / "run")


def at_ratio(device, ratio):
    return device.scaled_to(ratio * LIMIT[device.field])


def errors_db(run, side, true_ratio):
    """The lower bound, the estimate and the upper bound, against the truth."""
    [result] = [result for result in run.to_json()["results"] if result["side"] == side]
    ratios = (result["bounds"][0], result["exposure_ratio"], result["bounds"][1])
    return tuple(20 * math.log10(max(ratio, 1e-9) / true_ratio) for ratio in ratios)
