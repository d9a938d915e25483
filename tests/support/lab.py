"""Session, bench and scene files for a small EUT, and ways to run them."""

import copy
import io
import json
import math
import subprocess
import sys
import time
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import yaml

from nsmeas.cli.main import main
from nsmeas.procedures.scans import surface_scan
from nsmeas.sessions import open_bench
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.running.virtual import serving

SIDES = ("top", "front", "back", "left", "right", "bottom")
DROP = object()
EXAMPLE = Path(__file__).parents[1] / "fixtures" / "example"
NSMEAS = [sys.executable, "-m", "nsmeas.cli"]


def _probe(name, first, factor, unit):
    return {
        "model": f"Test {name} probe",
        "scope_channels": {axis: first + n for n, axis in enumerate("xyz")},
        "switch_routes": {axis: 100 + first + n for n, axis in enumerate("xyz")},
        "antenna_size": "10 mm",
        "centre_to_tip": "7 mm",
        "factor": factor,
        "frequency_range": ["3 kHz", "10 MHz"],
        "sensitivity": f"0.1 {unit}",
        "flatness": "0.5 dB",
        "linear_range": [f"1 {unit}", f"1000 {unit}"],
        "linearity_error": "0.3 dB",
        "isotropy": "0.5 dB",
        "centre_spread": "0 mm",
        "calibration": {"due": "2099-12-31"},
    }


BENCH = {
    "instruments": {
        "analyser": {
            "driver": "keysight-x-series",
            "model": "N9020B",
            "address": "TCPIP::127.0.0.1::5025::SOCKET",
            "coupling": "dc",
        },
        "scope": {"driver": "tektronix-mso", "model": "MSO56", "address": "TCPIP::127.0.0.1::4000::SOCKET"},
        "switch": {
            "driver": "scpi-switch",
            "address": "TCPIP::127.0.0.1::5026::SOCKET",
            "open_all": "ROUT:OPEN (@101:109)",
            "close": "ROUT:CLOS (@{route})",
            "is_closed": "ROUT:CLOS? (@{route})",
        },
        "positioner": {
            "driver": "grbl",
            "address": "/dev/nsmeas-no-such-port",
            "travel": {"x": ["-400 mm", "0 mm"], "y": ["-300 mm", "0 mm"], "z": ["-200 mm", "0 mm"]},
            "eut_origin": ["-200 mm", "-150 mm", "-150 mm"],
            "speed": "50 mm/s",
        },
    },
    "probes": {"H": _probe("H", 1, "50 dB(S/m)", "A/m"), "E": _probe("E", 4, "50 dB/m", "V/m")},
}
CARRIER = {"name": "Carrier", "frequency": "128 kHz"}
LOOP = {
    "kind": "loop",
    "centre": ["6 mm", "-4 mm", "7 mm"],
    "diameter": "44 mm",
    "turns": 10,
    "current": "0.5 A",
    "frequency": "128 kHz",
}
DIPOLE = {
    "kind": "dipole",
    "centre": ["0 mm", "0 mm", "5 mm"],
    "direction": [1, 0, 0],
    "length": "30 mm",
    "charge": "1 pC",
    "frequency": "128 kHz",
}


def on_axis(ampere_turns=5.0, radius=0.022, height=0.023):
    """Biot and Savart's field on a loop's axis, in A/m. The defaults are LOOP's, 20 mm above the top."""
    return ampere_turns * radius**2 / (2 * (radius**2 + height**2) ** 1.5)


def decibels(found, expected):
    return abs(20 * math.log10(found / expected))


def condition(name="On", sides=("top",), **more):
    hidden = {side: "Built in." for side in SIDES if side not in sides}
    return merged({"name": name, "sides": list(sides), "inaccessible": hidden, "separation": "20 mm"}, more)


def merged(base, changes):
    """Mappings merge key by key; DROP removes one."""
    result = copy.deepcopy(base)
    for key, value in changes.items():
        if value is DROP:
            result.pop(key, None)
        elif isinstance(value, dict) and isinstance(result.get(key), dict):
            result[key] = merged(result[key], value)
        else:
            result[key] = value
    return result


def write(folder, *conditions, sources=(LOOP, DIPOLE), bench=None, **session):
    """Returns the session file."""
    eut = {"name": "Pad", "size": ["60 mm", "40 mm", "10 mm"], "emissions": [CARRIER]}
    base = {"bench": "bench.yaml", "scene": "scene.yaml", "eut": eut, "conditions": list(conditions or [condition()])}
    files = {
        "session": merged(base, session),
        "bench": merged(BENCH, bench or {}),
        "scene": {"seed": 1, "sources": list(sources)},
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        plain = json.loads(json.dumps(content))
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(plain, sort_keys=False), encoding="utf-8")
    return folder / "session.yaml"


def example_top(folder, bench=None, **changes):
    """The example, cut down to its top side's H-field. Returns the session file."""
    for name, own in {"session": {}, "bench": bench or {}, "scene": {}}.items():
        content = merged(yaml.safe_load((EXAMPLE / f"{name}.yaml").read_text(encoding="utf-8")), own)
        if name == "session":
            content["conditions"][0] |= {"sides": ["top"], "fields": ["H"], **changes}
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(content), encoding="utf-8")
    return folder / "session.yaml"


@contextmanager
def short_search(peak=(0.006, -0.004)):
    """For a test that is not about the search: each visits only this place, by default LOOP's axis, and three near it.

    It is also a decorator. It does not reach into another process.
    """

    def search(grid, *_):
        for across, along in ((0, 0), (0.008, 0), (0, 0.008), (-0.008, -0.008)):
            u, v = peak[0] + across, peak[1] + along
            yield (min(max(u, -grid.half_u), grid.half_u), min(max(v, -grid.half_v), grid.half_v))

    with mock.patch.object(surface_scan, "adaptive", search):
        yield


def rehearse(folder, *conditions, **changes):
    run = open_bench(write(folder, *conditions, **changes), dry_run=True).run_session(folder / "run")
    assert "collision" not in rules(run)
    return run


spot_check = short_search()(rehearse)


def rules(run, blocking=None):
    return {finding.rule for finding in run.findings if blocking in (None, finding.blocking)}


def nsmeas(*words, **options):
    return subprocess.run([*NSMEAS, *map(str, words)], capture_output=True, text=True, timeout=200, **options)


def nsmeas_here(*words, cwd="."):
    """As `nsmeas`, but in this process, which saves a second."""
    out, errors, command = io.StringIO(), io.StringIO(), ["nsmeas", *map(str, words)]
    with chdir(cwd), redirect_stdout(out), redirect_stderr(errors), mock.patch.object(sys, "argv", command):
        try:
            main()
        except SystemExit as end:
            return subprocess.CompletedProcess(command, end.code, out.getvalue(), errors.getvalue())
    raise AssertionError("the command gave no exit status")


def wait_for(ready, seconds=60):
    deadline = time.monotonic() + seconds
    while not ready():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


@contextmanager
def served_here(session, speed=500, faults=None):
    """As `served`, but from a thread of this process."""
    bench = session.with_name("served.yaml")
    with serving(load_inputs(session, with_scene=True), bench, speed, faults) as world:
        yield bench
    assert not world.collisions


@contextmanager
def served(session, *words):
    """`nsmeas sim serve` in its own process. Yields the bench file; a collision fails the test."""
    bench = session.with_name("served.yaml")
    bench.unlink(missing_ok=True)
    command = [*NSMEAS, "sim", "serve", str(session), "--bench-out", str(bench), "--speed", "500", *words]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as server:
        try:
            wait_for(lambda: bench.exists() or server.poll() is not None)
            yield bench
        finally:
            server.terminate()
            complaints = server.communicate(timeout=30)[1]
    assert server.returncode == 0 or sys.platform == "win32", complaints
