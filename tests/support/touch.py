"""Whole dry runs of a reference device at touch position, on benches with errors."""

import math
from dataclasses import dataclass
from zlib import crc32

import numpy as np

from nsmeas.numerics.fields.continuation import AntennaHint, Continuation
from nsmeas.numerics.fields.layers import Aperture, Patch
from nsmeas.numerics.fields.samples import FieldSamples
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


def session_for(
    folder, device, depth, sides=("top",), probe="10 mm", close=True, scene=(lab.LOOP,), scope=True, **more
):
    """`close` declares waiver b, so that only the housing keeps the probe away."""
    size, tip = PROBES[probe]
    figures = {"antenna_size": f"{size} mm", "centre_to_tip": f"{tip} mm"} | more.pop("probe_keys", {})
    positioner = {"travel": _TRAVEL, "eut_origin": ["-1000 mm", "-1000 mm", "-700 mm"]}
    bench = {"probes": {"H": figures, "E": figures}, "instruments": {"positioner": positioner}}
    bench["instruments"] |= {} if scope else {"scope": lab.DROP}
    eut = {
        "size": [f"{length:.2f} mm" for length in device.size],
        "antennas": [{"name": "Antenna", "size": f"{device.antenna:.1f} mm", "depth": f"{depth:.2f} mm"}],
    }
    keys = {"separation": "0 mm", "fields": [device.field]} | ({"nearest_metal": "500 mm"} if close else {})
    condition = lab.condition(sides=sides, **keys | more.pop("condition", {}))
    session = lab.write(folder, condition, sources=scene, bench=bench, eut=lab.merged(eut, more.pop("eut", {})), **more)
    scene = folder / "scene.yaml"
    scene.write_text(scene.read_text(encoding="utf-8") + "aperture_averaging: true\n", encoding="utf-8")
    return session


def assess(folder, device, depth, errors=None, sources=None, **options):
    session = session_for(folder, device, depth, **options)
    sources = sources or [source_of(device, errors, device.frequency if device.frequency < 135e3 else 128e3)]
    return open_bench(session, dry_run=True, sources=sources).run_session(folder / "run")


def at_ratio(device, ratio):
    return device.scaled_to(ratio * LIMIT[device.field])


def errors_db(run, side, true_ratio, field=None):
    """The lower bound, the estimate and the upper bound, against the truth."""
    [result] = [r for r in run.to_json()["results"] if r["side"] == side and field in (None, r["field"])]
    ratios = (result["bounds"][0], result["exposure_ratio"], result["bounds"][1])
    return tuple(20 * math.log10(max(ratio, 1e-9) / true_ratio) for ratio in ratios)


def plane_of(device, depth, height=8, pitch=7, scatter=0.02, aperture=10, further=0.0):
    """A grid of magnitudes over the top, and what the estimate is told, with no instruments in between."""
    half, random = np.array(device.size[:2]) / 2e3, np.random.default_rng(1)
    top = Patch(tuple(-half), tuple(half))
    places = top.grown(height / 1e3, height / 1e3).places(pitch / 1e3)
    read = device.read(1e3 * places + (0, 0, device.size[2] + further), aperture)
    read = read * 10 ** (random.normal(0, scatter, read.shape) / 20) + random.normal(0, 0.004, read.shape)
    probe = Aperture(aperture / 1e3, device.field == "H")
    task = Continuation((top,), ((top,),), depth / 1e3, (AntennaHint(device.antenna / 1e3),), 0.3e-3, 0.25)
    return FieldSamples(places, np.abs(read), np.full(len(places), 0.004), probe), task
