"""How another process asks a run to stop: by a file in the run's folder."""

import time
from contextlib import suppress
from pathlib import Path

from ...instruments.errors import InputError

BUTTON = "the console's Stop button"
_NAME = "stop.request"
_LOOK_EVERY = 0.1


def request_stop(folder: Path) -> None:
    try:
        (folder / _NAME).touch()
    except OSError as error:
        message = f"the run was NOT asked to stop ({error.strerror}). Press Ctrl-C in its window."
        raise InputError.at(folder, message) from None


class StopFile:
    """A request that an earlier sitting left unheard is dropped."""

    def __init__(self, folder: Path) -> None:
        self._file, self._looked = folder / _NAME, 0.0
        self._taken()

    def appeared(self) -> bool:
        """It is asked before each command, so it seldom looks at the disk."""
        if (now := time.monotonic()) - self._looked < _LOOK_EVERY:
            return False
        self._looked = now
        return self._taken()

    def _taken(self) -> bool:
        with suppress(OSError):
            self._file.unlink()
            return True
        return False
