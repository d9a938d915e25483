"""The empty sheet for a session, to be filled in at the bench."""

import csv
import io
from pathlib import Path

from ....instruments.errors import InputError
from ....standard.emissions import Domain
from ....standard.limits import AXES, Field
from ...inputs.load import Inputs
from ...planning.imported import blank_rows
from ...planning.plan import Task

Cells = list[str | float | None]


def write_blank_sheet(inputs: Inputs, tasks: list[Task], path: Path) -> int:
    """As XLSX or CSV, by its name. Returns the number of rows. A file that exists may hold readings, and is kept."""
    rows = _rows(inputs, tasks)
    data = _workbook(rows) if path.suffix.lower() == ".xlsx" else _csv(rows)
    try:
        with path.open("xb") as file:
            file.write(data)
    except FileExistsError:
        raise InputError.at(path, "this file exists, and may hold readings. Choose another name.") from None
    except OSError as error:
        raise InputError.at(path, f"this cannot be written ({error.strerror}). Choose another name.") from None
    return len(rows) - 1


def _rows(inputs: Inputs, tasks: list[Task]) -> list[Cells]:
    fields = sorted({task.field for task in tasks})
    waveforms = {(task.condition, task.field) for task in tasks if task.domain is Domain.TIME}
    places = ["Distance (mm)", *(f"{axis.upper()} (mm)" for axis in AXES)]
    levels = [f"{field} ({field.unit})" for field in fields]
    rows: list[Cells] = [["Condition", "Side", *places, "Frequency (kHz)", *levels, "Date", "Remarks"]]
    for row, wanted in blank_rows(inputs, tasks).items():
        lengths = [row.distance, *(dict(row.coordinates).get(axis) for axis in AXES)]
        hints = [f"{wanted[0]} only."] * (len(wanted) < len(fields))
        if any((row.condition, field) in waveforms for field in Field) and row.frequency is None:
            hints.append("Name the waveform's file in place of a level.")
        elif row.frequency is None:
            hints.append("Give the carrier's frequency.")
        rows.append(
            [
                row.condition,
                row.side,
                *(None if length is None else round(1e3 * length, 2) + 0.0 for length in lengths),
                row.frequency and row.frequency / 1e3,
                *[None] * (len(fields) + 1),
                " ".join(hints) or None,
            ]
        )
    return rows


def _csv(rows: list[Cells]) -> bytes:
    def written(cell: str | float | None) -> str:
        if isinstance(cell, str):
            return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell
        return "" if cell is None else f"{cell:.10g}"

    text = io.StringIO()
    csv.writer(text).writerows(map(written, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel misreads accents


def _workbook(rows: list[Cells]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = "Readings", "A2"
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = sheet.cell(line, column, value)
            if isinstance(value, str):
                cell.data_type = "s"
            if line == 1:
                cell.font = Font(bold=True)
                longest = max(len(str(other[column - 1] or "")) for other in rows)
                sheet.column_dimensions[chr(ord("A") + column - 1)].width = min(max(longest, 9) + 3, 50)
    book.save(saved := io.BytesIO())
    return saved.getvalue()
