"""The commands that report a stored run. Each imports what it needs late, so that --help is quick."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from .options import RunFolder

_DIFFERS, _NOT_SEALED = 3, 4
_SHORTEST_DIGEST = 16  # as in the brief's footer


def brief(
    folder: RunFolder,
    session: Annotated[
        Path | None, typer.Option("--session", metavar="FILE", help="First take in this file's descriptions.")
    ] = None,
    bench: Annotated[Path | None, typer.Option("--bench", metavar="FILE", help="The same, for a bench file.")] = None,
) -> None:
    """Write the technical brief as RUN/brief.pdf and RUN/brief.docx, and its plots into RUN/plots."""
    from ..brief.writing import write
    from ..sessions.results.run import StoredRun
    from ..sessions.running.resume import amend, corrected_files
    from .output import say
    from .report import print_missing_items

    if session or bench:
        changed = amend(folder, session, bench)
        say("The corrected descriptions are stored with the run." if changed else "No description has changed.")
    run = StoredRun(folder)
    written = write(run)
    print_missing_items(written.checklist)
    # Not taken in unasked: the files may have been edited for the next unit on the bench.
    if corrected := corrected_files(run.inputs):
        options = " ".join(f'--{owner} "{path}"' for owner, path in corrected.items())
        _warn([f'This brief lacks changes made since the run. To take them in: nsmeas brief "{folder}" {options}'])
    _warn(written.warnings)
    say(f"\nBrief: {written.pdf}", "bold")
    say(f"To edit: {written.docx}")
    say(f"Plots: {written.plots}")
    items = f"{written.open_items} open item{'s' * (written.open_items != 1)}"
    say(f"Before you sign, read {written.sheet} ({items}).", "bold yellow" if written.open_items else None)


def export(
    folder: RunFolder,
    out: Annotated[Path | None, typer.Option("--out", metavar="DIR", help="By default, RUN/export.")] = None,
) -> None:
    """Write a run's results and points as CSV, XLSX and JSON."""
    from ..brief import exports
    from ..sessions.results.run import StoredRun
    from .output import say

    files, warnings = exports.export(StoredRun(folder), out or folder / "export")
    _warn(warnings)
    for file in files:
        say(str(file))


def verify(
    folder: RunFolder,
    digest: Annotated[
        str | None, typer.Option("--digest", metavar="HEX", help="From a brief; by default, the run's own seal.")
    ] = None,
) -> None:
    """Check that a run's readings are unchanged. Exit status: 0 they are, 3 they differ, 4 the run is not sealed."""
    import re

    from ..instruments.errors import InputError
    from ..sessions.results.evidence import seal_of
    from .output import say

    given = None if digest is None else "".join(digest.split()).lower()
    if given is not None and not re.fullmatch(f"[0-9a-f]{{{_SHORTEST_DIGEST},64}}", given):
        raise InputError.at("--digest", f"give the brief's 64 hexadecimal digits, or the first {_SHORTEST_DIGEST}.")
    seal = seal_of(folder)
    say(f"SHA-256: {seal.digest}")
    expected = {name: value for name, value in (("given", given), ("sealed in the run", seal.sealed)) if value}
    if not expected:
        say("The run has not finished, so it has no seal. Give a brief's digest with --digest.", "yellow")
        raise typer.Exit(_NOT_SEALED)
    matches = [known for known in (seal.digest, *seal.earlier) if known.startswith(given or "")]
    for name, differs in (("given", not matches), ("sealed in the run", seal.broken)):
        if differs:
            say(f"The readings DIFFER from the digest {name}: {expected[name]}", "bold red")
            raise typer.Exit(_DIFFERS)
    say(f"The readings match the digest {' and the one '.join(expected)}.", "bold green")
    if matches[0] != seal.digest:
        say("The digest given does not cover the run's latest amendments, which a new brief lists.", "yellow")


def _warn(warnings: Iterable[str]) -> None:
    from .output import errors

    for warning in warnings:
        errors.print(f"Warning: {warning}", style="yellow", soft_wrap=True)
