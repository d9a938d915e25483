"""The command that writes starter files."""

from pathlib import Path
from typing import Annotated

import typer

from ..standard.device_types import DeviceType

_TYPES = f"one of {', '.join(DeviceType)}."
_BENCHES = "What the lab owns: meter-by-hand, meter-on-gantry, loops-analyser, loops-scope or analyser-and-scope."
_PROBES = "A known probe, such as ehp-200ac, whose size and band are filled in for you to confirm."


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write into.")],
    device_type: Annotated[str, typer.Option("--type", metavar="TYPE", help=_TYPES)] = "other",
    bench: Annotated[str | None, typer.Option("--bench", metavar="KIND", help=_BENCHES)] = None,
    probe: Annotated[str | None, typer.Option("--probe", metavar="MODEL", help=_PROBES)] = None,
) -> None:
    """Write commented session, bench and scene files to start from. Nothing is overwritten."""
    from ..instruments.errors import InputError
    from ..sessions.inputs.spelling import fold
    from ..sessions.inputs.starter_benches import BENCHES, KNOWN_PROBES
    from ..sessions.inputs.starters import write_starter
    from .output import say

    device = next((known for known in DeviceType if fold(known) == fold(device_type)), None)
    if device is None:
        raise InputError.at("--type", f"there is no type {device_type}. Use {_TYPES}")
    known = next((entry for name, entry in KNOWN_PROBES.items() if fold(name) == fold(probe or "")), None)
    if probe and not known:
        raise InputError.at("--probe", f"{probe} is not known. Leave it out, or use one of {', '.join(KNOWN_PROBES)}.")
    bench = bench or ("meter-by-hand" if known and known.is_meter else "analyser-and-scope")
    owned = next((entry for name, entry in BENCHES.items() if fold(name) == fold(bench)), None)
    if owned is None:
        raise InputError.at("--bench", f"there is no bench {bench}. Use one of {', '.join(BENCHES)}.")
    if known and known.is_meter != ("meter" in owned.roles):
        raise InputError.at("--probe", f"the {known.name} does not go with the bench {bench}. Leave one of them out.")
    session, *others = write_starter(folder, device, owned, known)
    say(f"Wrote {session}, and beside it {', '.join(file.name for file in others)}.")
    if device is DeviceType.OTHER:
        say("A charger, a wall-mounted device and others have rules of their own: see --type in `nsmeas init --help`.")
    if known:
        say(f"Confirm the {known.name}'s size and band in the bench file, and copy the rest from its certificate.")
    say("Edit the session and the bench, and make the scene match for a dry run. Then try:")
    say(f"  nsmeas check {session}\n  nsmeas run {session} --dry-run")
