"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

SessionFile = Annotated[Path, typer.Argument(metavar="SESSION", help="The session file.")]
RunFolder = Annotated[Path, typer.Argument(metavar="RUN", help="The run's folder.")]
BenchFile = Annotated[
    Path | None, typer.Option("--bench", metavar="FILE", help="A bench file in place of the session's own.")
]
Out = Annotated[Path | None, typer.Option("--out", metavar="RUN", help="A new folder; by default, one under runs/.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
Yes = Annotated[bool, typer.Option("--yes", help="Confirm every prompt.")]
Notify = Annotated[
    str | None,
    typer.Option(
        "--notify", metavar="COMMAND", help="Run this at the end and on a fault, with NSMEAS_* variables set."
    ),
]
FaultKinds = Annotated[
    str | None,
    typer.Option(
        "--faults", metavar="KINDS", help="Simulate faults: all, or a list such as timeout,alarm,eut-dropout."
    ),
]
FaultRate = Annotated[float, typer.Option("--fault-rate", help="The chance of a fault for each message.")]
FaultSeed = Annotated[int, typer.Option("--fault-seed", help="The same seed gives the same faults.")]
FAULT_RATE = 2e-4
