"""A run's results and points as CSV, XLSX and JSON."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from io import BytesIO
from math import isfinite
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from ..numerics.arrays import Point
from ..sessions.results.evidence import Purpose
from ..sessions.results.measurements import Measurement
from ..sessions.results.run import StoredRun
from ..standard.limits import AXES
from .files import FORMULA_STARTS, csv_bytes, save, save_editable
from .wording import local_time

Record = dict[str, Any]


def export(run: StoredRun, folder: Path) -> tuple[list[Path], list[str]]:
    """The files that were written, and any warnings."""
    summary = {key: value for key, value in run.to_json().items() if not isinstance(value, list)}
    summary = {"eut": run.inputs.session.eut.name, **summary, "digest": run.digest()}
    tables = {
        "results": list(_results(run)),
        "points": list(_points(run)),
        "curve_fits": list(_curve_fits(run)),
        "other_limits": list(_other_limits(run)),
        "findings": [asdict(finding) for finding in run.findings],
    }
    tables = {name: [{k: _finite(v) for k, v in row.items()} for row in rows] for name, rows in tables.items()}
    files = [save(folder / "run.json", json.dumps(summary | tables, indent=1).encode())]
    # Every row says what it is, since rows get copied out of their file.
    mark = {"data": "SIMULATED" if run.simulated else "imported" if run.inputs.imported else "measured"}
    sheets = {name: [mark | row for row in rows] for name, rows in {"summary": [summary], **tables}.items() if rows}
    files += [save(folder / f"{name}.csv", csv_bytes(rows)) for name, rows in sheets.items()]
    return [*files, folder / "run.xlsx"], save_editable(folder / "run.xlsx", _workbook(sheets))


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not isfinite(value) else value


def _place(point: Point | None) -> Record:
    return {f"{axis}_mm": round(1e3 * point[index], 3) if point else None for index, axis in enumerate(AXES)}


def _subject(part: Measurement) -> Record:
    task = part.task
    return {"condition": task.condition, "side": task.side, "field": str(task.field), "probe": task.probe}


def _results(run: StoredRun) -> Iterator[Record]:
    """One that was not measured has empty figures."""
    for result in run.results:
        yield {
            "condition": result.condition,
            "side": result.side,
            "field": result.field,
            "domain": result.domain,
            "exposure_ratio": result.exposure_ratio,
            "level": result.level,
            "highest_reading": result.highest_reading,
            "reference_level": result.task.limit,
            "unit": result.task.field.unit,
            **_place(result.position),
            "points": result.points,
            "method": result.method,
            "below_sensitivity": result.below_sensitivity,
            "valid": result.valid,
        }


def _points(run: StoredRun) -> Iterator[Record]:
    for part in run.measurements:
        for step in part.readings:
            if step.purpose is Purpose.SHUTDOWN:  # it measures no exposure
                continue
            no_number = step.flagged and not step.search_level
            yield {
                **_subject(part),
                "purpose": "ambient" if part.task.kind == "ambient" else str(step.purpose),
                **_place(step.position),
                "level": None if no_number else step.level,
                "level_without_threshold": None if no_number else step.search_level,
                "unit": part.task.field.unit,
                "exposure_ratio": None if no_number else step.level / part.task.limit,
                "valid": not step.flagged,
                "time": local_time(step.time).isoformat(timespec="milliseconds"),
            }


def _other_limits(run: StoredRun) -> Iterator[Record]:
    for other in run.other_limits:
        for result in other.results:
            task, rating = result.task, result.rating
            yield {
                "limits": other.limits.name,
                "condition": task.condition,
                "side": task.side,
                "field": str(task.field),
                "exposure_ratio": rating and rating.ratio,
                "lower_bound": rating and rating.low,
                "upper_bound": rating and rating.high,
                **_place(result.position),
                "valid": result.valid,
                "separation_mm": round(1e3 * task.separation, 3),
                "standing_of_the_limits": str(other.standing),
            }


def _curve_fits(run: StoredRun) -> Iterator[Record]:
    for part in run.measurements:
        if part.conclusion and part.conclusion.estimate:
            for fit in part.conclusion.estimate.table:
                figures = {name: value for name, value in asdict(fit).items() if name != "curve"}
                yield _subject(part) | figures | {"unit": part.task.field.unit}


def _workbook(sheets: dict[str, list[Record]]) -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.append(list(rows[0]))
        sheet.freeze_panes = "A2"
        for column, heading in enumerate(rows[0], 1):
            sheet.cell(1, column).font = Font(bold=True)
            longest = max(len(row[heading]) if isinstance(row[heading], str) else 10 for row in rows)
            sheet.column_dimensions[get_column_letter(column)].width = min(max(longest, len(heading)) + 3, 100)
        for row in rows:
            sheet.append([_text_cell(sheet, value) if isinstance(value, str) else value for value in row.values()])
    saved = BytesIO()
    book.save(saved)
    return saved.getvalue()


def _text_cell(sheet: Any, text: str) -> Cell:
    cell = WriteOnlyCell(sheet, value=ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
    cell.data_type = "s"
    if text.startswith(FORMULA_STARTS):
        cell.quotePrefix = True
    return cell
