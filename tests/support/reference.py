"""Reference sources for the test bench, and their system checks."""

import numpy as np
import yaml

from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.running.lifecycle import Conduct
from nsmeas.sessions.running.system_check import check_system
from support import lab

HOUSING = {"size": ["60 mm", "60 mm", "10 mm"], "frequency": "100 kHz"}
WINDING = {"diameter": "44 mm", "turns": 10, "current": "0.5 A"}
COIL = HOUSING | {"coil": WINDING | {"height": "7 mm"}}
TRUE_COIL = WINDING | {"kind": "loop", "centre": ["0 mm", "0 mm", "7 mm"], "frequency": "100 kHz"}
ANALYSER_ONLY = {"instruments": {"scope": lab.DROP}}
BY_HAND = {"instruments": {"positioner": dict.fromkeys(("address", "travel", "eut_origin", "speed"), lab.DROP)}}
BY_HAND["instruments"]["positioner"]["driver"] = "manual"


def biot_savart(x, y, z):
    """The field of TRUE_COIL in A/m at a point in millimetres, summed over 720 short pieces of wire."""
    angles = np.arange(720) * np.pi / 360
    wire = 0.022 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    pieces = np.cross([0, 0, np.pi / 360], wire)
    away = np.array([x, y, z - 7]) / 1e3 - wire
    return 5 / (4 * np.pi) * (np.cross(pieces, away) / np.linalg.norm(away, axis=1, keepdims=True) ** 3).sum(axis=0)


def certificate(places=((0, 0, 30), (30, 0, 30), (0, 30, 30), (0, 0, 75)), *, by_axis=True):
    def point(place):
        field = abs(biot_savart(*place))
        levels = dict(zip("xyz", field, strict=True)) if by_axis else {"level": (field @ field) ** 0.5}
        return {"at": [f"{value} mm" for value in place]} | {key: f"{value:.4f} A/m" for key, value in levels.items()}

    return HOUSING | {"points": [point(place) for place in places]}


def bench_with(folder, source=COIL, *, bench=ANALYSER_ONLY, scene=None, condition=None, **errors):
    """The session file. The source truly is TRUE_COIL, unless `scene` says otherwise."""
    session = lab.write(folder, condition or lab.condition(), bench=bench | {"reference_sources": {"Coil": source}})
    file = folder / "scene.yaml"
    more = {"bench_errors": errors, "reference_sources": {"Coil": [TRUE_COIL]}} | (scene or {})
    file.write_text(yaml.safe_dump(yaml.safe_load(file.read_text()) | more))
    return session


def checked(session):
    outcome = check_system(load_inputs(session, with_scene=True), Conduct(dry_run=True))
    assert not outcome.unfinished, outcome.unfinished
    return outcome.check


def faults(check):
    return {f.rule: f.message for chain in check.chains for f in chain.findings if f.blocking}
