"""The run's log of instrument traffic."""

from contextlib import suppress
from pathlib import Path
from typing import TextIO

from ..storage.store import storage_error

FILE_NAME = "traffic.log"


class TrafficLog:
    """Holds what is said while connecting, until there is a run to keep it in."""

    def __init__(self) -> None:
        self._early: list[str] = []
        self._file: TextIO | None = None
        self._folder = Path()

    def open(self, folder: Path) -> None:
        self._folder = folder
        try:
            self._file = (folder / FILE_NAME).open("a", encoding="utf-8")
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
            self._fail(error)

    def flush(self) -> None:
        try:
            if self._file:
                self._file.flush()
        except OSError as error:
            self._fail(error)

    def close(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()
        self._file, self._early = None, []

    def _fail(self, error: OSError) -> None:
        """Raises once only, so that the bench can still be brought to a stop."""
        self.close()
        raise storage_error(self._folder, error) from error
