import re

import pytest

from nsmeas.cli import level
from support import lab
from support.mishaps import standing_bench

CENTRED = lab.LOOP | {"centre": ["0 mm", "0 mm", "7 mm"]}


@pytest.fixture(autouse=True)
def hurry(monkeypatch, tmp_path):
    monkeypatch.setattr(level, "_SHORTEST_ROUND", 0.0)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def levels(text):
    return [tuple(map(float, pair)) for pair in re.findall(r"(?m)^H +([\d.]+) A/m.*highest +([\d.]+) A/m", text)]


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_rehearsal_reads_the_middle_of_the_surface(tmp_path, by_hand):
    held = dict.fromkeys(("address", "travel", "eut_origin", "speed"), lab.DROP) | {"driver": "manual"}
    session = lab.write(tmp_path, sources=[CENTRED], bench={"instruments": {"positioner": held if by_hand else {}}})
    done = lab.nsmeas_here("live", session, "--dry-run", "--count", 1)
    assert (done.returncode, "SIMULATED" in done.stdout, "V/m" in done.stdout) == (0, True, True)
    assert lab.decibels(levels(done.stdout)[0][0], lab.on_axis()) < 0.3


def test_the_maximum_is_held_and_the_positioner_is_never_opened(tmp_path, monkeypatch):
    session, heights = lab.write(tmp_path, sources=[CENTRED]), [-0.12, -0.1]
    with standing_bench(session) as bench:
        place, opened = [-0.2, -0.15, -0.08], []
        bench.world.locate = lambda: tuple(place)
        bench.doors["positioner"].connect = lambda: opened.append(True)

        def carry_and_read(*arguments, read=level._Meter.read):
            if not heights:
                raise KeyboardInterrupt
            place[2] = heights.pop(0)
            read(*arguments)

        monkeypatch.setattr(level._Meter, "read", carry_and_read)
        done = lab.nsmeas_here("live", session, "--field", "h")
    assert (done.returncode, opened) == (0, [])
    near, far = lab.on_axis(), lab.on_axis(height=0.043)
    assert levels(done.stdout)[1:] == [pytest.approx(pair, rel=0.03) for pair in ((near, near), (far, near))]


def test_an_unknown_condition_is_bad_input(tmp_path):
    done = lab.nsmeas_here("live", lab.write(tmp_path), "--dry-run", "--condition", "Of")
    assert (done.returncode, "H in 'On'" in done.stderr) == (2, True)
