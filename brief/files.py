"""Writing into a run's folder without leaving half a file, and without losing a user's edits."""

import csv
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import BytesIO, StringIO
from itertools import count
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from ..sessions.results.records import InputError

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_bytes(rows: Sequence[Mapping[str, object]]) -> bytes:
    """A CSV file has no types, so text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0])
    for row in rows:
        writer.writerow(f"'{v}" if isinstance(v, str) and v.startswith(FORMULA_STARTS) else v for v in row.values())
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel misreads accents


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        remedy = "Close any program that has it open, and check the folder's rights and free space."
        raise InputError.at(path, f"this cannot be written ({error.strerror}). {remedy}") from None


def save(path: Path, data: bytes) -> Path:
    draft = path.with_name(f"{path.name}.new")
    with writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(data)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    return path


def save_editable(path: Path, data: bytes) -> list[str]:
    """Save a DOCX or XLSX. One that was edited since it was written is first renamed, which the result tells."""
    told = []
    with writing_to(path):
        if path.is_file() and _edited(path):
            names = (path.with_stem(f"{path.stem}-edited-{number}") for number in count(1))
            kept = path.rename(next(name for name in names if not name.exists()))
            told.append(f"{path} had been edited, and is kept as {kept.name}. The new one does not have those edits.")
    stamped = BytesIO(data)
    with ZipFile(stamped, "a") as archive:
        archive.comment = _fingerprint(archive)
    save(path, stamped.getvalue())
    return told


def _fingerprint(archive: ZipFile) -> bytes:
    members = [(member.filename, member.CRC, member.file_size) for member in archive.infolist()]
    return hashlib.sha256(repr(members).encode()).hexdigest().encode()


def _edited(path: Path) -> bool:
    try:
        with ZipFile(path) as archive:
            return archive.comment != _fingerprint(archive)
    except BadZipFile:
        return True
