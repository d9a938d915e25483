"""Traces and logs take less room, and nothing of them is lost."""

import json
import lzma
import shutil
from collections import Counter
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest

from nsmeas.procedures.captures import assessing
from nsmeas.procedures.procedure import Purpose
from nsmeas.sessions import InputError, open_run, resume_run
from nsmeas.sessions.results.evidence import seal_of
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.running import traffic_log
from nsmeas.sessions.running.traffic_log import TrafficLog, archive_if_long, read_traffic
from nsmeas.sessions.storage.arrays import pack, unpack
from support import lab
from support.old_runs import sql

FORMAT_2 = Path(__file__).parents[1] / "fixtures" / "format-2"
NOISE = np.random.default_rng(1).normal(-100, 3, (3, 1001)).astype("f4")


@pytest.fixture
def old(tmp_path):
    (tmp_path / "run.sqlite").write_bytes(lzma.decompress((FORMAT_2 / "run.sqlite.xz").read_bytes()))
    return tmp_path


@pytest.mark.parametrize(
    "arrays",
    [
        {},
        {"none": np.zeros((3, 0))},
        {"trace": NOISE, "turned": NOISE.T, "odd": np.array([np.nan, -0.0, np.inf, 5e-324])},
        {"file": np.frombuffer(b"Hz,dBm\n", "u1"), "big-endian": NOISE.astype(">f4"), "flags": np.array([True])},
    ],
)
def test_arrays_come_back_bit_for_bit(arrays):
    def described(each):
        return [(name, array.dtype, array.shape, array.tobytes()) for name, array in each.items()]

    assert described(unpack(*pack(arrays))) == described(arrays)


def test_even_noise_shrinks():
    """Of its 32 bits, the sign, the exponent and the top of the fraction hardly vary."""
    assert len(pack({"trace": NOISE})[1]) < 0.75 * NOISE.nbytes


def test_a_run_of_format_2_opens_and_verifies_unchanged(old):
    then, run = json.loads((FORMAT_2 / "shown.json").read_text(encoding="utf-8")), StoredRun(old)
    assert [result.exposure_ratio for result in run.results] == pytest.approx(then["ratios"], rel=1e-3)
    assert (run.verdict, seal_of(old).sealed, run.digest()) == (then["verdict"], then["digest"], then["digest"])
    assert sql(old, "PRAGMA user_version") == [(2,)]


@lab.short_search()
def test_a_run_of_format_2_goes_on_in_format_3(old):
    before = sql(old, "SELECT * FROM steps")
    run = resume_run(old, again=["H"])
    assert sql(old, "SELECT * FROM steps")[: len(before)] == before != sql(old, "SELECT * FROM steps")
    assert (run.verdict, seal_of(old).broken, sql(old, "PRAGMA user_version")) == ("complies", False, [(3,)])
    assert lab.decibels(StoredRun(old).results[0].level, lab.on_axis()) < 0.2

    sql(old, "UPDATE steps SET arrays = substr(arrays, 1, 100) WHERE id > ?", len(before))
    assert seal_of(old).broken
    with pytest.raises(InputError, match=r"reading \d+ is damaged"):
        open_run(old)


def test_each_line_of_the_log_is_in_the_file_at_once(tmp_path):
    log = TrafficLog()
    log.write("while connecting\n")
    log.open(tmp_path)
    log.write("the last before a kill\n")
    assert (tmp_path / "traffic.log").read_text(encoding="utf-8") == "while connecting\nthe last before a kill\n"
    log.close()


def test_long_logs_are_zipped_in_turn_and_a_short_one_stays(tmp_path):
    sittings = [b"first\n" * 700_000, b"second\n" * 700_000, b"third\n"]
    for text in sittings:
        (tmp_path / "traffic.log").write_bytes(text)
        archive_if_long(tmp_path)
    with ZipFile(tmp_path / "traffic.zip") as zipped:
        assert [zipped.read(f"traffic-{n}.log") for n in (1, 2)] == sittings[:2]
    assert read_traffic(tmp_path).encode() == b"".join(sittings)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["traffic.log", "traffic.zip"]


def test_a_full_disk_leaves_the_log_and_the_archive_as_they_were(tmp_path, monkeypatch):
    def full(source, draft):
        draft.write_bytes(b"PK")
        raise OSError("No space left on device")

    monkeypatch.setattr(traffic_log, "_LONGEST_PLAIN", 0)
    monkeypatch.setattr(shutil, "copyfile", full)
    for text in (b"first\n", b"second\n"):
        (tmp_path / "traffic.log").write_bytes(text)
        archive_if_long(tmp_path)
    assert read_traffic(tmp_path) == "first\nsecond\n"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["traffic.log", "traffic.zip"]


def test_a_finished_run_zips_its_log(tmp_path, monkeypatch):
    monkeypatch.setattr(traffic_log, "_LONGEST_PLAIN", 1000)
    lab.spot_check(tmp_path, lab.condition(fields=["H"]))
    assert not (tmp_path / "run" / "traffic.log").exists()
    assert "analyser\t>\t*IDN?" in read_traffic(tmp_path / "run")


@pytest.mark.slow
def test_showing_a_run_assesses_hardly_any_of_its_search(tmp_path, monkeypatch):
    """A few points show that every axis is alive. The rest count by their stored levels."""
    lab.rehearse(tmp_path, lab.condition(fields=["H"]))
    assessed, original = Counter(), assessing._assess

    def counted(reading, measurand):
        assessed[tuple(reading.facts["clock"])] += 1
        return original(reading, measurand)

    monkeypatch.setattr(assessing, "_assess", counted)
    assert "Verdict" in lab.nsmeas_here("show", tmp_path / "run").stdout
    shown, run = dict(assessed), StoredRun(tmp_path / "run")
    searched = [tuple(run.reading(step).facts["clock"]) for step in run.steps if step.purpose is Purpose.SEARCH]
    assert set(shown.values()) == {1}
    assert len(shown.keys() & set(searched)) < len(searched) / 4
