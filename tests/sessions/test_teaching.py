"""Teaching the origin on a bench whose true origin is not the stored one, and writing it to the bench file."""

import os
import sys

import numpy as np
import pytest

from nsmeas.instruments.errors import InputError
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.inputs.rewriting import write_origin
from nsmeas.sessions.running.manual import FACES, RefusedError
from support import lab
from support.by_hand import at_the_bench, attended, close_in

TOP = lab.condition(fields=["H"])
STORED = (-0.2, -0.15, -0.15)
SIMULATED = {"simulated": True, "support_height": "30 mm"}


def stored_origin(session):
    return load_inputs(session).bench.instruments.positioner.eut_origin


def taught(session, error, faces=FACES, radius=0.007, told=None, size=None):
    with at_the_bench(session, told) as (manual, bench):
        bench.world.origin = true = tuple(np.add(STORED, error))
        bench.world.eut_size = size or bench.world.eut_size
        manual.home(), manual.begin_teaching()
        for face in faces:
            close_in(manual, bench.world, face, radius=0.007 if face == "top" else radius)
            teaching = manual.touch(face)
        manual.save_origin()
        assert manual.position.eut == pytest.approx(np.subtract(manual.position.machine, stored_origin(session)))
    return true, teaching


@pytest.mark.parametrize(
    "error", [(0.00432, -0.00617, 0.00785), pytest.param((-0.0088, 0.0088, -0.00864), marks=pytest.mark.slow)]
)
def test_the_taught_origin_is_the_true_one(tmp_path, error):
    session = lab.write(tmp_path, TOP, bench=SIMULATED)
    true, teaching = taught(session, error)
    assert (stored_origin(session), teaching.notes) == (pytest.approx(true, abs=1e-4), [])


@pytest.mark.slow
def test_opposite_faces_cancel_a_slim_probes_radius(tmp_path):
    session = lab.write(tmp_path, TOP, bench=SIMULATED)
    true, teaching = taught(session, (0.003, 0, -0.002), FACES[:3], radius=0.004)
    assert stored_origin(session) == pytest.approx(true, abs=1e-4)
    assert "6 mm less" in teaching.notes[0]


def test_an_eut_that_is_wider_than_declared_is_refused(tmp_path):
    session = lab.write(tmp_path, TOP, bench=SIMULATED)
    with pytest.raises(RefusedError, match="4 mm more"):
        taught(session, (0, 0, 0), FACES[:3], size=(0.064, 0.04, 0.01))
    assert stored_origin(session) == STORED


def test_a_charger_is_taught_without_its_client(tmp_path):
    power = {"client": {"size": ["120 mm", "60 mm", "12 mm"]}, "user_interacts": False}
    session, told = (
        lab.write(tmp_path, TOP, bench=SIMULATED, eut={"type": "wireless-power", "wireless_power": power}),
        [],
    )
    true, _ = taught(session, (0.002, 0, -0.003), FACES[:3], told=told)
    assert stored_origin(session) == pytest.approx(true, abs=1e-4) and "Take the client away" in told[-1]


def test_a_touch_at_the_wrong_place_is_refused(tmp_path):
    with attended(lab.write(tmp_path, TOP), dry_run=True) as manual:
        manual.home(), manual.begin_teaching()
        for before, call, why in [
            (manual.park, lambda: manual.touch("top"), "does not face the top"),
            (manual.approach, lambda: manual.touch("left"), "top first"),
            (manual.park, lambda: manual.touch("top"), "10 mm is the most"),
            (manual.approach, lambda: manual.touch("top"), "came here in one long move"),
            (manual.park, manual.save_origin, "Nothing is touched off"),
            (manual.park, lambda: manual.begin_teaching(0.0), "2 mm to 50 mm"),
        ]:
            before()
            with pytest.raises(RefusedError, match=why):
                call()


def test_a_top_that_was_found_higher_is_kept_clear_at_once(tmp_path):
    with at_the_bench(lab.write(tmp_path, TOP)) as (manual, bench):
        bench.world.origin = (-0.2, -0.15, -0.145)
        manual.home(), manual.begin_teaching(), close_in(manual, bench.world, "top"), manual.touch("top")
        with pytest.raises(RefusedError, match="would hit the EUT"):
            for _ in range(20):
                manual.jog("z", -0.001)


def test_a_rehearsal_leaves_a_real_benchs_file_alone(tmp_path):
    session = lab.write(tmp_path, TOP)
    before = (tmp_path / "bench.yaml").read_bytes()
    with attended(session, dry_run=True) as manual:
        manual.home(), manual.begin_teaching(), manual.approach("top")
        for _ in range(8):
            manual.jog("z", -0.001)
        manual.touch("top")
        saved = manual.save_origin()
    assert (tmp_path / "bench.yaml").read_bytes() == before and "simulated" in saved.message
    assert (tmp_path / "bench.rehearsed.yaml").read_bytes() == before.replace(
        b"-150 mm\n    speed", b"-148 mm\n    speed"
    )


FILE = """\
# Bench at the café: it was eut_origin: [-200 mm, -150 mm, -150 mm]
instruments:
  positioner:
    driver: grbl
    travel: {{x: [-200 mm, 0 mm], y: [-150 mm, 0 mm], z: [-150 mm, 0 mm]}}
    {}
probes:
  H: {{model: Loop, antenna_size: 10 mm, centre_to_tip: 7 mm, frequency_range: [3 kHz, 10 MHz]}}
"""
NEW = (-0.20125, -0.15, -0.1475)
FLOW = ("eut_origin: [-200 mm, -150 mm, -150 mm]\t# µ", "eut_origin: [-201.25 mm, -150 mm, -147.5 mm]\t# µ")


@pytest.mark.parametrize(
    ("before", "after", "encoding", "ending"),
    [
        (*FLOW, "utf-8", "\n"),
        (*FLOW, "utf-8-sig", "\r\n"),
        (*FLOW, "utf-16", "\r\n"),
        (*FLOW, "utf-16-be", "\r"),
        (*FLOW, "cp1252", "\r\n"),
        (
            "EUT Origin:\n    - −20,0\xa0cm # x\n    - '-0.15m'\n    - -0.15m",
            "EUT Origin:\n    - -20,1250\xa0cm # x\n    - '-0.15m'\n    - -0.1475m",
            "utf-8",
            "\n",
        ),
    ],
)
def test_only_the_numbers_change(tmp_path, before, after, encoding, ending):
    file = tmp_path / "bench.yaml"
    file.write_bytes(FILE.format(before).replace("\n", ending).encode(encoding))
    write_origin(file, STORED, NEW, file)
    assert file.read_bytes() == FILE.format(after).replace("\n", ending).encode(encoding)
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("eut_origin: [-200 mm, &same -150 mm, *same]", r"Type it in yourself: .*-201.25 mm, -150 mm, -147.5 mm"),
        ("eut_origin: [-200 mm, -150 mm, -140 mm]", "changed while it was being taught"),
    ],
)
def test_a_file_is_refused_rather_than_damaged(tmp_path, line, why):
    file = tmp_path / "bench.yaml"
    file.write_text(FILE.format(line), encoding="utf-8")
    with pytest.raises(InputError, match=why):
        write_origin(file, STORED, NEW, file)
    assert file.read_text(encoding="utf-8") == FILE.format(line)


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    file = tmp_path / "bench.yaml"
    file.write_text(FILE.format(FLOW[0]), encoding="utf-8")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"No space.*-201.25 mm"):
        write_origin(file, STORED, NEW, file)
    assert (file.read_text(encoding="utf-8"), list(tmp_path.iterdir())) == (FILE.format(FLOW[0]), [file])


@pytest.mark.skipif(sys.platform == "win32", reason="a link needs special rights on Windows")
def test_a_linked_file_stays_linked(tmp_path):
    (shared := tmp_path / "shared.yaml").write_text(FILE.format(FLOW[0]), encoding="utf-8")
    (link := tmp_path / "bench.yaml").symlink_to(shared)
    write_origin(link, STORED, NEW, link)
    assert link.is_symlink() and shared.read_text(encoding="utf-8") == FILE.format(FLOW[1])
