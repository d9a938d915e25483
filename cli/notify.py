"""The lab's own command, run at the end or on a fault. Facts go in its environment, never through a shell."""

import os
import shlex
import shutil
import subprocess

from ..instruments.errors import InputError
from .output import errors

_PATIENCE = 120


class Notifier:
    def __init__(self, command: str | None) -> None:
        self._words: list[str] = []
        if command is None:
            return
        try:
            self._words = [word.strip('"') for word in shlex.split(command, posix=os.name != "nt")]
        except ValueError as error:
            raise InputError.at("--notify", f"the command cannot be read ({error}). Check its quotes.") from None
        if not (self._words and shutil.which(self._words[0])):
            raise InputError.at("--notify", f"the program in {command!r} was not found. Give its full path.")

    def send(self, event: str, **facts: object) -> None:
        """A command that fails is reported, and changes nothing else."""
        if not self._words:
            return
        told = {f"NSMEAS_{name.upper()}": "" if value is None else str(value) for name, value in facts.items()}
        try:
            environment = os.environ | {"NSMEAS_EVENT": event} | told
            subprocess.run(self._words, env=environment, stdin=subprocess.DEVNULL, timeout=_PATIENCE, check=True)
        except (OSError, ValueError, subprocess.SubprocessError) as error:
            errors.print(f"The --notify command failed: {error}", soft_wrap=True)
