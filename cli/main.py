"""The `nsmeas` command."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from . import brief, commands, compare, console, exports, importing, init, level, system_check, walk

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
for command in (
    commands.demo,
    init.init,
    commands.check,
    walk.walk,
    level.live,
    system_check.system_check,
    console.console,
    commands.run,
    commands.resume,
    commands.show,
    compare.compare,
    brief.brief,
    brief.export,
    brief.verify,
    exports.inspect,
    exports.evaluate,
):
    app.command()(command)
app.command("import")(importing.import_readings)
sim = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Rehearse on simulated instruments.")
sim.command()(commands.serve)
app.add_typer(sim, name="sim")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"nsmeas {version('nsmeas')}")
        raise typer.Exit


@app.callback()
def _nsmeas(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Nerve-stimulation compliance from 3 kHz to 10 MHz, by ISED's RSS-102.NS.MEAS."""


def main() -> None:
    # The matrices here are small, and a BLAS thread pool slows them many times over on a busy PC.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and little garbage, which the collector would search over and over.
    gc.set_threshold(50_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page lacks some of the symbols
    try:
        app(prog_name="nsmeas")
    except Exception as error:
        from ..instruments.errors import InputError
        from ..sessions.storage.store import StorageError

        if not isinstance(error, InputError | StorageError):
            raise
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
