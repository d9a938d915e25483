"""The run's log of instrument traffic: plain text, line by line, which is zipped when a long run has finished."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import TextIO
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from ..storage.store import storage_error

FILE_NAME, ARCHIVE_NAME = "traffic.log", "traffic.zip"
_LONGEST_PLAIN = 4_000_000  # bytes


class TrafficLog:
    """Holds what is said while connecting, until there is a run to keep it in."""

    def __init__(self) -> None:
        self._early: list[str] = []
        self._file: TextIO | None = None
        self._folder = Path()

    def open(self, folder: Path) -> None:
        """Each line is handed to the system at once, so that a kill leaves the last exchange in the file."""
        self._folder = folder
        try:
            self._file = (folder / FILE_NAME).open("a", buffering=1, encoding="utf-8")
        except OSError as error:
            raise storage_error(folder, error) from error
        self.write("".join(self._early))

    def write(self, text: str, /) -> None:
        if self._file is None:
            self._early.append(text)
            return
        try:
            self._file.write(text)
        except OSError as error:
            # Raises once only, so that the bench can still be brought to a stop.
            self.close()
            raise storage_error(self._folder, error) from error

    def close(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()
        self._file, self._early = None, []


def archive_if_long(folder: Path) -> None:
    """The caller holds the run's lock. The log goes only once its copy is on the disk, and stays if anything fails."""
    log, archive, draft = folder / FILE_NAME, folder / ARCHIVE_NAME, folder / f"{ARCHIVE_NAME}.new"
    with suppress(OSError, BadZipFile):
        if log.stat().st_size <= _LONGEST_PLAIN:
            return
        try:
            draft.unlink(missing_ok=True)
            if archive.exists():
                shutil.copyfile(archive, draft)
            with ZipFile(draft, "a", ZIP_DEFLATED, strict_timestamps=False) as zipped:
                zipped.write(log, f"traffic-{len(zipped.namelist()) + 1}.log")
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            draft.replace(archive)
        finally:
            draft.unlink(missing_ok=True)
        log.unlink()


def read_traffic(folder: Path) -> str:
    """All of a run's log, oldest first."""
    parts = []
    if (folder / ARCHIVE_NAME).exists():
        with ZipFile(folder / ARCHIVE_NAME) as zipped:
            parts = [zipped.read(name) for name in zipped.namelist()]
    if (folder / FILE_NAME).exists():
        parts.append((folder / FILE_NAME).read_bytes())
    return b"".join(parts).decode("utf-8")
