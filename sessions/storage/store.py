"""The run store: one SQLite file that only ever grows, committed durably step by step."""

import hashlib
import json
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ...instruments.errors import InputError
from ...numerics.arrays import Point
from ...procedures.procedure import Purpose
from ...procedures.reading import Reading
from ..inputs.load import InputFile, restore_inputs
from .arrays import pack, unpack
from .codec import FORMAT, decode, encode
from .events import Event, RunCreated, TaskEvent

FILE_NAME = "run.sqlite"
_APPLICATION_ID = 0x4E534D53
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE inputs (id INTEGER PRIMARY KEY, amended INTEGER NOT NULL, key TEXT NOT NULL, path TEXT, data BLOB);
CREATE TABLE events (id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, task TEXT, facts TEXT NOT NULL);
CREATE TABLE steps (
    id INTEGER PRIMARY KEY, task TEXT NOT NULL, attempt INTEGER NOT NULL, purpose TEXT NOT NULL, x REAL, y REAL, z REAL,
    level REAL, search_level REAL, carriers INTEGER, flagged INTEGER, via TEXT, baseline INTEGER, time REAL,
    kind TEXT NOT NULL, facts TEXT NOT NULL, layout TEXT NOT NULL, arrays BLOB NOT NULL
);
"""
_SUMMARY = "id, task, attempt, purpose, x, y, z, level, search_level, carriers, flagged, via, baseline, time"
_SEALED_EVENTS = "('created', 'replanned', 'concluded', 'again', 'finding')"


class StorageError(Exception):
    """Something could not be written, so the run cannot go on."""


class StepRecord(NamedTuple):
    """A stored step, without its reading. The levels are a summary for searches, maps and progress."""

    id: int
    task: str
    attempt: int
    purpose: Purpose
    position: Point
    level: float
    search_level: float
    carriers: int  # a bit for each declared emission that was seen
    flagged: bool  # its assessment has a blocking finding
    via: str | None = None  # a reference reading is taken as this task takes its own
    baseline: int | None = None  # and is compared with this step
    time: float = 0.0


class Seal(NamedTuple):
    """The run's digest now, and as it was stored. A run that is unfinished, or has gone on since, has no seal."""

    digest: str
    sealed: str | None
    earlier: tuple[str, ...]  # the digests that it had before each amendment
    broken: bool


class RunStore:
    def __init__(self, folder: Path, connection: sqlite3.Connection, writable: bool) -> None:
        self.folder = folder
        self._db = connection
        self._writable = writable
        self._environment = cache(lambda: restore_inputs(self.files()).session.environment)

    @classmethod
    def create(cls, folder: Path, files: Mapping[str, InputFile], created: RunCreated) -> "RunStore":
        """The file appears whole or not at all. The caller holds the run's lock."""
        draft = folder / f"{FILE_NAME}.new"
        with _storing(folder):
            for leftover in folder.glob(f"{draft.name}*"):
                leftover.unlink()
            with closing(sqlite3.connect(draft, isolation_level=None)) as connection:
                connection.executescript(_SCHEMA)
                store = cls(folder, connection, writable=True)
                store.add_inputs(files, amended=False)
                store.add_event(created)
            draft.rename(folder / FILE_NAME)
        return cls.open(folder, writable=True)

    @classmethod
    def open(cls, folder: Path, *, writable: bool = False) -> "RunStore":
        file = folder / FILE_NAME
        if not file.is_file():
            raise InputError.at(folder, f"there is no run here ({FILE_NAME} is missing). Give a run's folder.")
        connection = sqlite3.connect(file, isolation_level=None, timeout=30)
        try:
            marks = [connection.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")]
            if marks[0] != _APPLICATION_ID:
                raise sqlite3.DatabaseError("it is not an nsmeas run")
            if marks[1] > FORMAT:
                raise InputError.at(file, f"this run has format {marks[1]}, from a newer nsmeas. Upgrade to open it.")
            if writable:
                with _storing(folder):
                    connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
        except BaseException as error:
            connection.close()
            if isinstance(error, sqlite3.Error):
                raise InputError.at(file, f"the file cannot be read ({error}). Restore it from a backup.") from None
            raise
        return cls(folder, connection, writable)

    def skip_syncs(self) -> None:
        """From now on a power cut may lose the latest steps. It cannot damage the file, and a kill loses nothing."""
        self._db.execute("PRAGMA synchronous = NORMAL")

    def close(self) -> None:
        if self._writable:
            # Back to one plain file, which can be copied or opened read-only. A reader may stand in the way.
            with suppress(sqlite3.Error):
                self._db.executescript("PRAGMA busy_timeout = 200; PRAGMA journal_mode = DELETE")
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Writes that are stored together, or reads that see one moment of a running run."""
        self._db.execute("SAVEPOINT whole")
        try:
            yield
            with _storing(self.folder):
                self._db.execute("RELEASE whole")
        except BaseException:
            self._db.rollback()
            raise

    def add_inputs(self, files: Mapping[str, InputFile], *, amended: bool) -> None:
        rows = [(amended, key, *file) for key, file in files.items()]
        with _storing(self.folder), self.transaction():
            self._db.executemany("INSERT INTO inputs VALUES (NULL, ?, ?, ?, ?)", rows)

    def add_event(self, event: Event) -> None:
        row = (time.time(), event.kind, event.task if isinstance(event, TaskEvent) else None, encode(event))
        with _storing(self.folder), self.transaction():
            self._db.execute("INSERT INTO events VALUES (NULL, ?, ?, ?, ?)", row)
            if self._format() < FORMAT:  # an earlier release would now misread the run
                self._db.execute(f"PRAGMA user_version = {FORMAT}")

    def _format(self) -> int:
        return int(self._db.execute("PRAGMA user_version").fetchone()[0])

    def add_step(self, step: StepRecord, reading: Reading, taken: float | None = None) -> StepRecord:
        """Returns the step with its id and time, once it is on the disk. It was `taken` now, unless that is given."""
        now, (layout, data) = taken or time.time(), pack(reading.arrays)
        row = (*step[1:4], *step.position, *step[5:11], now, reading.kind, json.dumps(reading.facts), layout, data)
        try:
            cursor = self._db.execute("INSERT INTO steps VALUES (NULL,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?)", row)
        except sqlite3.Error as error:
            raise storage_error(self.folder, error) from error
        return StepRecord._make((cursor.lastrowid, *step[1:11], now))

    def files(self) -> dict[str, InputFile]:
        """The latest version of each."""
        rows = self._db.execute("SELECT key, path, data FROM inputs ORDER BY id")
        return {key: InputFile(path, data) for key, path, data in rows}

    def events(self) -> list[Event]:
        rows = self._db.execute("SELECT time, kind, task, facts FROM events ORDER BY id")
        try:
            return [decode(when, kind, task, facts, self._environment) for when, kind, task, facts in rows.fetchall()]
        except (ValueError, KeyError) as error:
            message = "its record is damaged, or from a newer nsmeas. Upgrade, or restore it from a backup."
            raise InputError.at(self.folder / FILE_NAME, message) from error

    def event_count(self) -> int:
        """Without decoding any."""
        return int(self._db.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()[0])

    def steps(self, where: str = "1", *values: object) -> list[StepRecord]:
        """`where` is SQL written in this package, with `?` for each value."""
        rows = self._db.execute(f"SELECT {_SUMMARY} FROM steps WHERE {where} ORDER BY id", values)
        return [StepRecord._make((*row[:3], Purpose(row[3]), row[4:7], *row[7:])) for row in rows]

    def reading(self, step_id: int) -> Reading:
        query = "SELECT kind, facts, layout, arrays FROM steps WHERE id = ?"
        kind, facts, layout, data = self._db.execute(query, (step_id,)).fetchone()
        try:
            return Reading(kind, json.loads(facts), unpack(layout, data))
        except (ValueError, KeyError, TypeError) as error:
            message = f"reading {step_id} is damaged. Restore the run from a backup."
            raise InputError.at(self.folder / FILE_NAME, message) from error

    def digest(self) -> str:
        """SHA-256 of the inputs, the plan, every reading, every conclusion and every amendment."""
        return self._digests()[-1]

    def seal(self) -> Seal:
        """Nothing is decoded or assessed, so this works on a run that was damaged too."""
        digests = self._digests()
        turns = "kind IN ('created', 'resumed', 'stopped', 'finished', 'resealed')"
        last = self._db.execute(f"SELECT facts FROM events WHERE {turns} ORDER BY id DESC").fetchone()
        sealed = json.loads(last[0]).get("digest") if last else None
        # Format 1 sealed a run without its amendments.
        due = digests[0] if self._format() == 1 else digests[-1]
        return Seal(digests[-1], sealed, tuple(digests[:-1]), sealed not in (None, due))

    def _digests(self) -> list[str]:
        """Without amendments, and then after each."""
        digest = hashlib.sha256()

        def fed(*tables: Iterable[Sequence[object]]) -> str:
            for value in (value for rows in tables for row in rows for value in row):
                data = value if isinstance(value, bytes) else json.dumps(value).encode()
                digest.update(len(data).to_bytes(8, "big") + data)
            return digest.hexdigest()

        select = self._db.execute
        digests = [
            fed(
                select("SELECT key, data FROM inputs WHERE NOT amended ORDER BY id"),
                select(f"SELECT kind, task, facts FROM events WHERE kind IN {_SEALED_EVENTS} ORDER BY id"),
                select(f"SELECT {_SUMMARY}, kind, facts, layout, arrays FROM steps ORDER BY id"),
            )
        ]
        files = select("SELECT key, data FROM inputs WHERE amended ORDER BY id")
        for (facts,) in select("SELECT facts FROM events WHERE kind = 'amended' ORDER BY id").fetchall():
            digests.append(fed([(facts,)], islice(files, len(json.loads(facts)["files"]))))
        if unrecorded := files.fetchall():
            return [fed(unrecorded)]  # no earlier digest vouches for a file that no amendment brought
        return digests


def storage_error(folder: Path, error: Exception) -> StorageError:
    return StorageError(
        f"Writing to {folder} failed ({error}). Free some space or mend the drive, then resume the run."
    )


@contextmanager
def _storing(folder: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise storage_error(folder, error) from error
