"""What release 0.1.0 stored, wrote and documented. Never write these fixtures again."""

import json
import lzma
import sqlite3
from contextlib import closing
from pathlib import Path

FROZEN = Path(__file__).parents[1] / "fixtures" / "release-0.1.0"


def unpacked(name, folder):
    (folder / "run.sqlite").write_bytes(lzma.decompress((FROZEN / f"{name}.sqlite.xz").read_bytes()))
    return folder


def as_shown(name):
    """What its `show --json` printed, with the digest, the count of steps, and the rules that blocked."""
    return json.loads((FROZEN / f"{name}.json").read_text(encoding="utf-8"))


def starters():
    return json.loads(lzma.decompress((FROZEN / "starters.json.xz").read_bytes()))


def scripts(page):
    return json.loads((FROZEN / "manual.json").read_text(encoding="utf-8"))[page]


def sql(folder, statement, *values):
    with closing(sqlite3.connect(folder / "run.sqlite")) as database, database:
        return database.execute(statement, values).fetchall()
