import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from nsmeas.instruments import registry
from nsmeas.instruments.registry import check_config, driver_names
from nsmeas.simulator.twins.registry import make_twin
from support.rig import CONFIGS, make_rig, make_world


@pytest.mark.parametrize("name", CONFIGS)
@pytest.mark.parametrize("serial", [None, "0012"])
def test_every_driver_checks_connects_and_is_seen_to_be_simulated(name, serial):
    config = replace(CONFIGS[name], serial=serial)
    assert config.driver in driver_names(config.name)
    assert check_config(config.name, config) == []
    driver = make_rig(name, serial=serial).driver
    identity = driver.connect()
    assert "SIMULATED" in identity.serial + identity.firmware
    assert json.loads(json.dumps(driver.snapshot()))
    assert driver.unconfirmed


@pytest.mark.parametrize(
    ("name", "changes", "key", "words"),
    [
        ("mxa", {"driver": "keysight-xseries"}, "driver", "Did you mean keysight-x-series?"),
        ("mxa", {"driver": "grbl"}, "driver", "role positioner"),
        ("mxa", {"model": "E4440A"}, "model", "N9020A/B"),
        ("mxa", {"address": "192.168.1.5"}, "address", "TCPIP::"),
        ("mxa", {"address": "TCPIP::host::99999::SOCKET"}, "address", "TCPIP::"),
        ("mxa", {"address": "TCPIP::host::5025"}, "address", "SOCKET"),
        ("mxa", {"options": {"colour": "red"}}, "colour", "Remove"),
        ("ssa", {"coupling": "dc"}, "coupling", "no DC"),
        ("fpl", {"coupling": "dc"}, "coupling", "no DC"),
        ("grbl", {"address": ""}, "address", "COM3"),
        ("grbl", {"travel": None}, "travel", "needs its travel"),
        ("grbl", {"travel": ((0, 0.1),) * 3}, "travel", "machine coordinates"),
        ("marlin", {"options": {}}, "z_homes", "Add it"),
        ("marlin", {"options": {"z_homes": "down"}}, "z_homes", "upward"),
        ("zaber", {"options": {"z_homes": "up", "steps_per_mm": "2015,75"}}, "steps_per_mm", "one number"),
        ("zaber", {"options": {"z_homes": "up", "steps_per_mm": "0"}}, "steps_per_mm", "one number"),
        ("zaber", {"options": {"z_homes": "up", "steps_per_mm": "1", "axes": "1 1, 1 1, 2 1"}}, "axes", "device"),
        ("rotary", {"options": {"axis": "xy"}}, "axis", "x, y or z"),
        ("rotary", {"options": {"axes": "x"}}, "axes", "Did you mean axis?"),
        ("scpi", {"options": CONFIGS["scpi"].options | {"close": "ROUT:CLOS (@101)"}}, "close", "{route}"),
    ],
)
def test_a_fault_in_the_bench_file_names_its_key_and_remedy(name, changes, key, words):
    ((found, message),) = check_config(CONFIGS[name].name, replace(CONFIGS[name], **changes))
    assert found == key and words in message


def test_another_package_can_add_a_driver_and_a_twin(tmp_path, monkeypatch, request):
    (tmp_path / "lab_meter.py").write_text(
        "from nsmeas.instruments.driver import Driver\n"
        "class Meter(Driver):\n    role = 'meter'\n    baud = 9600\n"
        "def twin(config, world):\n    return config.name\n"
    )
    (info := tmp_path / "lab_meter-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: lab-meter\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[nsmeas.drivers]\nlab = lab_meter:Meter\nbroken = lab_meter:Missing\n[nsmeas.twins]\nlab = lab_meter:twin\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    registry._plugins.cache_clear()
    request.addfinalizer(registry._plugins.cache_clear)
    config = replace(CONFIGS["ep601"], driver="lab")
    assert "lab" in driver_names("meter")
    assert check_config("meter", config) == []
    assert make_twin(config, make_world()) == "meter"
    broken = replace(config, driver="broken")
    assert "cannot be loaded" in check_config("meter", broken)[0][1]
    with pytest.raises(LookupError, match="no simulated twin"):
        make_twin(broken, make_world())


def test_no_driver_name_is_compared_outside_the_registry():
    root, names = Path(__file__).parents[2], {name for role in registry.ROLES for name in driver_names(role)}
    folders = ("brief", "cli", "instruments", "procedures", "sessions", "simulator", "standard")
    for file in (file for folder in folders for file in (root / folder).rglob("*.py")):
        for line in file.read_text(encoding="utf-8").splitlines():
            if re.search(r"\bdriver\b.*(==|!=| in |startswith|removeprefix)", line):
                assert not names & set(re.findall(r'"([^"]*)"', line)), f"{file}: {line}"
