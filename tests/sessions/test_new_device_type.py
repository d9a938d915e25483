"""A type of device takes one new file and one line. This adds one to a copy of the product."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import nsmeas.sessions
from support import lab

PROFILE = '''
from ....standard.findings import note
from ....standard.geometry import Side
from ....standard.limits import BodyRegion
from .profile import DeviceProfile, Particular
from .zones import Face

SESSION = """
eut: {name: Seat, type: car-seat, size: [60 mm, 40 mm, 10 mm], emissions: [{name: Carrier, frequency: 128 kHz}]}
conditions: [{name: Heating, separation: 40 mm, fields: [H]}]
"""
SCENE = """
sources: [{kind: loop, centre: [0 mm, 0 mm, 7 mm], diameter: 44 mm, turns: 10, current: 0.5 A, frequency: 128 kHz}]
"""


class CarSeat(DeviceProfile):
    clause = "X.1"
    exempt_sides = tuple(Side)

    def zones(self, layout):
        yield Face("thighs", BodyRegion.LEG, Side.TOP, layout.condition.separation)

    def check_condition(self, session, condition):
        if condition.separation > 0.05:
            yield ("separation",), "no cushion is that thick."

    def review(self, session):
        yield note("X.1", "cushion", "Describe the cushion.")

    def particulars(self, session):
        yield Particular("Cushion", None, "eut: description")

    def starter(self, device, kind):
        return SESSION if kind == "session" else SCENE


PROFILE = CarSeat()
'''
USE = """
import json, pathlib
from typer.testing import CliRunner
from nsmeas.cli.main import app

def nsmeas(line):
    return CliRunner().invoke(app, line)

told = {"help": nsmeas("init --help").output, "init": nsmeas("init . --type car-seat").exit_code}
told["check"] = nsmeas("check session.yaml").output
nsmeas("run session.yaml --dry-run --out run")
told["shown"] = json.loads(nsmeas("show run --json").stdout)
session = pathlib.Path("session.yaml")
session.write_text(session.read_text().replace("separation: 40 mm", "separation: 60 mm"))
told["refused"] = str(nsmeas("check session.yaml").exception)
print(json.dumps(told))
"""


@pytest.mark.slow
def test_a_type_takes_one_file_and_one_registration(tmp_path):
    source, copy = Path(nsmeas.sessions.__file__).parents[1], tmp_path / "source" / "nsmeas"
    for package in source.glob("*/__init__.py"):
        shutil.copytree(package.parent, copy / package.parent.name)
    (copy / "sessions" / "inputs" / "devices" / "car_seat.py").write_text(PROFILE)
    registry = copy / "standard" / "device_types.py"
    registry.write_text(registry.read_text().replace("    OTHER =", '    CAR_SEAT = "car-seat"\n    OTHER ='))

    environment = os.environ | {"PYTHONPATH": str(copy.parent), "COLUMNS": "300"}
    done = subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    told = json.loads(done.stdout)
    assert (told["init"], "car-seat" in told["help"]) == (0, True)
    [result] = told["shown"]["results"]
    assert (result["side"], result["reference_level"]) == ("thighs", 135)
    assert lab.decibels(result["level"], lab.on_axis(height=0.043)) < 0.2
    assert "cushion" in {finding["rule"] for finding in told["shown"]["findings"]}
    assert "X.1" in told["check"] and "eut: description" in told["check"]
    assert "no cushion is that thick" in told["refused"]
