"""The runs that the page can open. It names them by an id, and never by a path."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from threading import Lock

from ..instruments.errors import InputError
from ..sessions.storage.locks import being_written
from ..sessions.storage.store import FILE_NAME, StorageError
from .following import Follower
from .report import Json

_DOWNLOADS = {"brief.pdf": "Brief (PDF)", "brief.docx": "To edit (DOCX)", "before-you-sign.pdf": "Before you sign"}
_KEPT_OPEN = 6


class Shelf:
    """Runs are looked for in each of `places`, and one folder deeper, where a queue puts them."""

    def __init__(self, places: Sequence[Path]) -> None:
        self._places = places
        self._folders: dict[str, Path] = {}
        self._followers = lru_cache(_KEPT_OPEN)(Follower)
        self._plotting = Lock()  # matplotlib's style is global

    def add(self, folder: Path) -> str:
        folder = folder.resolve()
        name = hashlib.sha256(bytes(folder)).hexdigest()[:16]
        self._folders[name] = folder
        return name

    def folder(self, run: str) -> Path:
        if run not in self._folders:
            raise InputError.at("", "The console does not know this run. Choose one from the list.")
        return self._folders[run]

    def follower(self, run: str) -> Follower:
        return self._followers(self.folder(run))

    def listing(self) -> list[Json]:
        """The latest first."""
        for folder in self._found():
            self.add(folder)
        found = []
        for run, folder in list(self._folders.items()):
            with suppress(OSError):
                written = (folder / FILE_NAME).stat().st_mtime
                entry = {"id": run, "name": f"{folder.parent.name}/{folder.name}", "running": self._running(run)}
                found.append((written, entry | {"date": f"{datetime.fromtimestamp(written):%Y-%m-%d %H:%M}"}))
        return [entry for _, entry in sorted(found, key=lambda pair: -pair[0])]

    def _running(self, run: str) -> bool:
        """The page turns to a run that is going on, and `nsmeas amend` locks an old one too."""
        with suppress(InputError, StorageError):
            return being_written(self.folder(run)) and self.follower(run).running
        return False

    def _found(self) -> Iterator[Path]:
        for place in self._places:
            for depth in (1, 2):
                with suppress(OSError):
                    yield from (file.parent for file in place.glob("*/" * depth + FILE_NAME))

    def write_brief(self, run: str) -> Json:
        from ..brief.writing import write

        with self._plotting:
            written = write(self.follower(run).stored())
        return {"files": _DOWNLOADS, "open_items": written.open_items, "warnings": written.warnings}

    def download(self, run: str, name: str) -> Path | None:
        """Only the brief's own files, and not through a link that leads out of the run's folder."""
        if run not in self._folders or name not in _DOWNLOADS:
            return None
        file = (self._folders[run] / name).resolve()
        return file if file.parent == self._folders[run] and file.is_file() else None
