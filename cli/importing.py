"""The commands' work for readings that are taken without nsmeas."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import BenchFile, Out, SessionFile

if TYPE_CHECKING:
    from ..sessions.inputs.load import Inputs
    from ..standard.findings import Finding


def import_readings(
    session: SessionFile,
    tables: Annotated[list[Path], typer.Argument(metavar="TABLE...", help="The readings, as CSV or XLSX.")],
    bench: BenchFile = None,
    out: Out = None,
) -> None:
    """Make a run from readings that were taken elsewhere. Exit status: 0 complies, 3 exceeds, 4 incomplete."""
    from ..sessions.running.importing.importer import import_run
    from ..sessions.running.queue import new_folder
    from .output import EXIT_STATUS, say
    from .report import print_run

    folder = out or new_folder(session.stem)
    run = import_run(session, tables, folder, bench)
    print_run(run)
    say(f"Run: {folder}")
    raise typer.Exit(EXIT_STATUS[run.verdict])


def check_for_import(inputs: "Inputs", sheet: Path | None) -> "list[Finding]":
    """Prints what must be read, and writes the empty sheet if one is named."""
    from datetime import date

    from rich.text import Text

    from ..brief.attachments import Attachments
    from ..brief.checklist import annex_a
    from ..numerics.units import format_length
    from ..sessions.planning.imported import import_tasks
    from ..sessions.results.review import review_plan
    from ..sessions.running.importing.blank_sheet import write_blank_sheet
    from .output import console, print_findings, say
    from .report import print_missing_items
    from .tables import plain_table

    inputs = inputs.as_imported()
    tasks = import_tasks(inputs)
    count = write_blank_sheet(inputs, tasks, sheet) if sheet else 0
    say(f"Readings to take for {inputs.session.eut.name}", "bold")
    table = plain_table("Measure", "Domain", "Distance")
    for task in tasks:
        fitted = f", fitted to {format_length(task.separation)}" * (task.surface.distance > task.separation)
        table.add_row(*map(Text, (task.label, task.domain, format_length(task.surface.distance) + fitted)))
    console.print(table)
    findings = review_plan(inputs, tasks, date.today(), inputs.bench.simulated)
    print_findings(findings)
    print_missing_items(annex_a(inputs, tasks, Attachments(inputs).problems))
    if not sheet:
        say("\nThis bench has no instrument that nsmeas can read. Add --sheet readings.xlsx for a sheet to fill in.")
        return findings
    say(
        f"\nWrote {sheet}, with {count} rows. Distances run to the probe's measurement centre. Where a row has no "
        "position, read at the side's highest place. Add a row for each harmonic above 1 V/m or 1 A/m, and write <1 "
        f"for a level under that. Then: nsmeas import {inputs.session_document.name} {sheet}"
    )
    return findings
