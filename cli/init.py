"""The command that writes starter files."""

from pathlib import Path
from typing import Annotated

import typer

from ..standard.device_types import DeviceType

_TYPES = f"one of {', '.join(DeviceType)}."


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write into.")],
    device_type: Annotated[str, typer.Option("--type", metavar="TYPE", help=_TYPES)] = "other",
) -> None:
    """Write commented session, bench and scene files to start from. Nothing is overwritten."""
    from ..instruments.errors import InputError
    from ..sessions.inputs.spelling import fold
    from ..sessions.inputs.starters import write_starter
    from .output import say

    device = next((known for known in DeviceType if fold(known) == fold(device_type)), None)
    if device is None:
        raise InputError.at("--type", f"there is no type {device_type}. Use {_TYPES}")
    session, *others = write_starter(folder, device)
    say(f"Wrote {session}, and beside it {', '.join(file.name for file in others)}.")
    if device is DeviceType.OTHER:
        say("A charger, a wall-mounted device and others have rules of their own: see --type in `nsmeas init --help`.")
    say("Edit the session and the bench, and make the scene match for a dry run. Then try:")
    say(f"  nsmeas check {session}\n  nsmeas run {session} --dry-run")
