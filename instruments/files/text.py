"""From a path to bytes, and from bytes to text, however the file was saved."""

import codecs
import io
import locale
import re
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError

MAX_FILE_BYTES = 256 * 2**20

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"


@dataclass(frozen=True)
class SavedFile:
    """A file that can be read more than once without being held in memory, or bytes under a name."""

    name: str
    content: Path | bytes

    @classmethod
    def at(cls, path: Path | str) -> "SavedFile":
        return cls(str(path), Path(path))

    def open(self) -> BinaryIO:
        if isinstance(self.content, bytes):
            return io.BytesIO(self.content)
        try:
            if self.content.is_dir():
                raise InputError.at(self.name, "this is a folder. Name a file in it.")
            if self.content.exists() and not self.content.is_file():
                raise InputError.at(self.name, "this is a device or a pipe. Name an ordinary file.")
            return self.content.open("rb")
        except (FileNotFoundError, NotADirectoryError, ValueError):
            raise InputError.at(self.name, "there is no such file. Check the name and the folder.") from None
        except OSError as error:
            remedy = "Close any program that holds it, and check its permissions."
            raise InputError.at(self.name, f"the file cannot be opened ({error.strerror}). {remedy}") from None

    @property
    def size(self) -> int:
        with self.open() as file:
            return file.seek(0, io.SEEK_END)

    def head(self, count: int) -> bytes:
        with self.open() as file:
            return file.read(count)

    def read(self) -> bytes:
        if (size := self.size) > MAX_FILE_BYTES:
            message = f"the file has {size / 2**20:.0f} MB, and the limit is {MAX_FILE_BYTES // 2**20} MB."
            raise InputError.at(self.name, f"{message} Check that it is the right file.")
        return self.head(size)


def read_bytes(path: Path | str) -> bytes:
    return SavedFile.at(path).read()


def ends_line(data: bytes) -> bool:
    return data.rstrip(b"\0\x1a").endswith((b"\n", b"\r"))


def encoding_of(data: bytes, name: str) -> str:
    """The encoding of a file that begins with `data`: by its mark, else UTF-16, UTF-8 or a Windows code page."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data.rstrip(b"\0"):
        even, odd = data[::2].count(0), data[1::2].count(0)
        if max(even, odd) > len(data) / 4 and min(even, odd) < len(data) / 50:
            return "utf-16-be" if even > odd else "utf-16-le"
        raise InputError.at(name, "this is not a text file. Save it as plain text (UTF-8).")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data, final=len(data) < 2**16)
    except UnicodeDecodeError:
        return _WESTERN
    return "utf-8"


def _code_page(data: bytes, name: str) -> str:
    """Names go into the brief, so a code page is never guessed: it is this PC's own, or the text is Western."""
    if (own := locale.getencoding().lower()).startswith("cp") and own not in (_WESTERN, "cp65001"):
        return own
    # A word in another script, or UTF-8 with a stray byte in it.
    if unclear := re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]", data):
        message = "the file is not UTF-8, and does not say which code page it uses. Save it again as UTF-8."
        raise InputError.at(name, message, data.count(b"\n", 0, unclear.start()) + 1)
    return _WESTERN


def decode(data: bytes, name: str) -> str:
    """The text, without a byte-order mark and with every line end as a line feed."""
    encoding = encoding_of(data, name)
    if encoding == _WESTERN:
        encoding = _code_page(data, name)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError.at(name, f"the text is not valid {encoding}. Save the file again as UTF-8.", line) from None
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\0\x1a")
