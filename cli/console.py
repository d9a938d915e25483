"""The command that serves the bench's page."""

from pathlib import Path
from typing import Annotated

import typer

from .options import BenchFile

_DEMO_FOLDER = Path("nsmeas-demo")


def console(
    target: Annotated[
        Path | None, typer.Argument(metavar="[SESSION or RUN]", help="By default, the demo.", show_default=False)
    ] = None,
    bench: BenchFile = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Never open a real instrument.")] = False,
    port: Annotated[int, typer.Option("--port", min=0, max=65535, metavar="N", help="By default, any free one.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Set up, run and review from a page in this PC's browser, until stopped."""
    import sys
    import time
    import webbrowser
    from contextlib import suppress
    from threading import Thread

    from ..console.desk import Desk
    from ..console.server import SWITCH_INTERVAL, serving
    from ..sessions.running.stopping import Stopped, StopRequest
    from .output import errors

    desk, stop = Desk(target or _demo_session(), bench=bench, dry_only=dry_run or not target), StopRequest()
    sys.setswitchinterval(SWITCH_INTERVAL)
    with suppress(Stopped), stop.on_signals(), serving(desk, port) as address:
        print(address, flush=True)
        errors.print("Keep this window open. Ctrl-C stops the bench, and closes the console.")
        if not no_browser:
            Thread(target=webbrowser.open, args=[address], daemon=True).start()
        with stop.at_once():
            while True:
                time.sleep(0.2)


def _demo_session() -> Path:
    """A copy, which can be edited. An earlier copy's edits are kept."""
    import shutil

    from ..instruments.errors import InputError

    try:
        _DEMO_FOLDER.mkdir(exist_ok=True)
        for file in (Path(__file__).parents[1] / "sim_configs" / "demo").iterdir():
            if file.is_file() and not (_DEMO_FOLDER / file.name).exists():
                shutil.copyfile(file, _DEMO_FOLDER / file.name)
    except OSError as error:
        message = f"the demo cannot be copied here ({error.strerror}). Start in another folder."
        raise InputError.at(_DEMO_FOLDER, message) from None
    return _DEMO_FOLDER / "session.yaml"
