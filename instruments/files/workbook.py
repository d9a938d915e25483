"""The cells of an XLSX workbook, as text."""

import io
import re
import warnings
import zipfile
from itertools import islice

from ..errors import InputError
from .text import MAX_FILE_BYTES, SavedFile

MAX_ROWS = 1_048_576
MAX_COLUMNS = 64
MAX_CELLS = 5_000_000
_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"


def is_workbook(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", _OLD_OR_LOCKED))


def read_sheets(source: SavedFile) -> dict[str, list[list[str]]]:
    """Each visible sheet's rows. A formula gives the value that was saved with it."""
    data = source.read()
    if data.startswith(_OLD_OR_LOCKED):
        raise InputError.at(source.name, "this is an old or password-protected workbook. Save it as XLSX or CSV.")
    try:
        return _sheets(data, source.name)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError.at(source.name, "this is not a whole XLSX workbook. Save it again as XLSX or CSV.") from error


def _sheets(data: bytes, name: str) -> dict[str, list[list[str]]]:
    from openpyxl import load_workbook

    too_large = InputError.at(name, "the workbook is too large. Save the table as CSV, which has no limit.")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise too_large
    sheets: dict[str, list[list[str]]] = {}
    cells = 0
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
        for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            if sheet.sheet_state != "visible":
                continue
            sheet.reset_dimensions()  # type: ignore[union-attr,attr-defined,unused-ignore]  # some writers understate them
            rows = sheets[sheet.title] = []
            for values in islice(sheet.iter_rows(values_only=True), MAX_ROWS):
                rows.append([_text(value) for value in values[:MAX_COLUMNS]])
                if (cells := cells + len(values)) > MAX_CELLS:
                    raise too_large
    return sheets


def _text(value: object) -> str:
    text = "" if value is None else re.sub(r"\s+", " ", str(value))
    # A cell that is stored as a number is never in doubt, so its three decimals must not look like thousands.
    return f"{text}0" if isinstance(value, float) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
