"""What the first release stored must open in every later one. Never write these fixtures again."""

import json
import lzma
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from nsmeas.brief import write_brief
from nsmeas.sessions import InputError, open_bench, open_run
from nsmeas.sessions.results.run import StoredRun
from support import lab

FROZEN = Path(__file__).parents[1] / "fixtures" / "format-1"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "run.sqlite").write_bytes(lzma.decompress((FROZEN / "run.sqlite.xz").read_bytes()))
    return tmp_path


def same(value):
    return pytest.approx(value, rel=1e-3) if isinstance(value, float) else value


@pytest.mark.slow
def test_the_run_opens_whole(folder):
    then, now = json.loads((FROZEN / "shown.json").read_text(encoding="utf-8")), open_run(folder).to_json()
    for key in ("status", "simulated", "verdict", "total_exposure_ratio"):
        assert now[key] == same(then[key])
    for old, new in zip(then["results"], now["results"], strict=True):
        for key, value in old.items():
            assert new[key] == same(value), key
    assert lab.decibels(now["results"][0]["exposure_ratio"], lab.on_axis(height=0.063) / 90) < 0.1
    stored = StoredRun(folder)
    assert (stored.digest(), len(stored.steps)) == (then["digest"], then["steps"])
    assert {stored.reading(step).kind for step in stored.steps} == {"spectrum", "waveform"}
    assert write_brief(folder).is_file()


def test_its_input_files_are_still_accepted():
    assert open_bench(FROZEN / "session.yaml", dry_run=True).identities()["analyser"]["model"] == "N9020B"


def test_a_newer_format_asks_for_an_upgrade(folder):
    with closing(sqlite3.connect(folder / "run.sqlite")) as db:
        db.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="newer nsmeas"):
        open_run(folder)
