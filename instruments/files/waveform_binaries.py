"""Scopes' binary files: Keysight and Rigol .bin, Tektronix .isf and .wfm, and Rigol .wfm.

RigolWFM loads a whole record as floats and drops the acquisition mode, so it serves for the two .wfm layouts alone.
"""

import re
import struct
from collections.abc import Callable
from contextlib import redirect_stderr
from dataclasses import dataclass
from importlib import import_module
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

from ...numerics.arrays import Floats
from ...standard.findings import Finding, blocker
from ..errors import InputError
from .export import Export, ExportedRecord, cut_off, envelope, rate_of
from .text import SavedFile

MAX_RIGOL_WFM_BYTES = 2**26  # these alone are read whole
_CLAUSE = "5.4.3.2"
_BIN_UNITS = {0: "", 1: "V", 4: "A", 5: "dB"}
_TEK_TYPES = ("i2", "i4", "u4", "u8", "f4", "f8", "u1", "i1")
_ISF_KEYS = ("BYT_N", "BN_F", "BYT_O", "PT_F", "WFI", "XIN", "XZE", "XUN", "YMU", "YZE", "YOF", "YUN")


@dataclass(frozen=True)
class _Samples:
    """A run of codes in a file; a sample is `code * scale + zero`."""

    source: SavedFile
    offset: int
    length: int  # in bytes, as the header states it
    dtype: "np.dtype[Any]"
    scale: float = 1.0
    zero: float = 0.0

    def read(self, first: int, count: int) -> Floats:
        with self.source.open() as file:
            file.seek(self.offset + first * self.dtype.itemsize)
            codes = np.frombuffer(file.read(count * self.dtype.itemsize), self.dtype)
        with np.errstate(all="ignore"):
            samples: Floats = codes.astype(np.float64) * self.scale + self.zero
        return samples

    def record(self, name: str, unit: str, interval: float, start: float, flaws: list[Finding]) -> ExportedRecord:
        stated = self.length // self.dtype.itemsize
        points = min(stated, (self.source.size - self.offset) // self.dtype.itemsize)
        if points < 2 or self.offset < 0 or not rate_of(interval) > 0 or not 0 < abs(self.scale) < np.inf:
            raise ValueError("no usable samples")
        if points < stated:
            flaws.append(cut_off(self.source.name, _CLAUSE, f"{name} holds {points} of its {stated} samples"))
        return ExportedRecord(name, unit, points, rate_of(interval), self.read, start, self._rails())

    def _rails(self) -> tuple[float, float] | None:
        if self.dtype.kind == "f":
            return None
        codes = np.iinfo(self.dtype)
        margin = (codes.max - codes.min) / 255  # an 8-bit digitiser's last code, however wide the word
        low, high = sorted(code * self.scale + self.zero for code in (codes.min + margin, codes.max - margin))
        return low, high


def read_binary_file(source: SavedFile) -> Export | None:
    """None when the file is in none of these formats."""
    start = source.head(4096)
    readers: dict[bytes, Callable[[SavedFile], Export]] = {
        rb"(AG|RG)\d\d": _read_bin,
        rb"(\x0f\x0f|\xf0\xf0):WFM#00[123]": _read_tektronix_wfm,
        rb"(?i):?WFM(P|O)\w*:": _read_isf,
        rb"\x01\xff\xff\xff|[\xa1\xa5]\xa5|\x02\0\0\0": _read_rigol_wfm,
    }
    reader = next((reader for magic, reader in readers.items() if re.match(magic, start)), None)
    try:
        return reader(source) if reader else None
    except InputError:
        raise
    except Exception as error:  # the library's parsers raise whatever a damaged header leads to
        message = "this waveform file is damaged, cut off or of an unknown version. Export it again, as CSV if need be."
        raise InputError.at(source.name, message) from error


def _label(raw: bytes) -> str:
    return "".join(filter(str.isprintable, raw.partition(b"\0")[0].decode("latin-1"))).strip()


def _not_a_waveform(source: SavedFile) -> InputError:
    return InputError.at(source.name, "this holds no analogue waveform against time. Export the probe's channels.")


def _averaged(name: str) -> Finding:
    return blocker("5.4.3.1", "averaged", f"{name} is an average, which lowers peaks. Acquire again in sample mode.")


def _read_bin(source: SavedFile) -> Export:
    records: list[ExportedRecord] = []
    flaws: list[Finding] = []
    size, model = source.size, b""
    with source.open() as file:
        magic = file.read(4)
        length = "Q" if magic.endswith(b"03") else "I"  # version 3 has 64-bit lengths
        # The stated file size is skipped: the MSO5000 gets it wrong.
        _, count = struct.unpack(f"<{length}I", file.read(struct.calcsize(f"<{length}I")))
        for number in range(1, count + 1):
            position = file.tell()
            if position + 156 > size and records:
                flaws.append(cut_off(source.name, _CLAUSE, f"it holds {number - 1} of its {count} waveforms"))
                break
            header = struct.unpack("<3I20x2d2I32x24s16s", file.read(128))
            header_size, mode, buffers, interval, origin, x_unit, y_unit, model, label = header
            position += max(header_size, 128)
            for buffer in range(min(buffers, 2)):
                file.seek(position)
                skip, kind, _, stored = struct.unpack(f"<IHH{length}", file.read(struct.calcsize(f"<IHH{length}")))
                if kind in (1, 2, 3) and x_unit == 2 and buffer == 0:
                    samples = _Samples(source, position + skip, stored, np.dtype("<f4"))
                    name = _label(label) or f"CH{number}"
                    records.append(samples.record(name, _BIN_UNITS.get(y_unit, ""), interval, origin, flaws))
                    flaws += [envelope(source.name)] if mode == 2 or kind != 1 else []
                    flaws += [_averaged(source.name)] if mode == 3 else []
                position = min(position + skip + stored, size)
            file.seek(position)
    if not records:
        raise _not_a_waveform(source)
    if len({record.name for record in records}) < len(records):
        raise InputError.at(source.name, "this holds segmented memory. Export one continuous acquisition.")
    maker = "Keysight" if magic.startswith(b"AG") else "Rigol"
    return Export(
        source.name, f"{maker} .bin", tuple(records), tuple(dict.fromkeys(flaws)), _label(model).split(":")[0]
    )


def _read_isf(source: SavedFile) -> Export:
    start = source.head(4096).decode("latin-1")
    curve = re.search(r"(?i):CURVE? #([1-9])", start)
    if curve is None:
        raise ValueError("no binary curve")
    pairs = re.findall(r'(\w+) ("[^"]*"|[^;]*);', start[: curve.start()] + ";")
    # Keywords come long or short, and are known by their first letters.
    stated = {key: value.strip('"') for word, value in pairs for key in _ISF_KEYS if word.upper().startswith(key)}
    if stated.get("XUN", "s").casefold() != "s":
        raise _not_a_waveform(source)
    order = ">" if stated["BYT_O"].upper() == "MSB" else "<"
    dtype = np.dtype(order + {"RI": "i", "RP": "u", "FP": "f"}[stated["BN_F"].upper()] + stated["BYT_N"])
    offset = curve.end() + int(curve[1])
    length = int(start[curve.end() : offset])
    scale = float(stated["YMU"])
    samples = _Samples(source, offset, length, dtype, scale, float(stated["YZE"]) - scale * float(stated["YOF"]))
    flaws = [envelope(source.name)] if stated.get("PT_F", "Y").upper().startswith("ENV") else []
    description = stated.get("WFI", "")
    flaws += [_averaged(source.name)] if "average" in description.casefold() else []
    name = _label(description.partition(",")[0].encode("latin-1")) or "CH1"
    record = samples.record(name, stated.get("YUN", ""), float(stated["XIN"]), float(stated["XZE"]), flaws)
    if source.size > offset + length + 2**8:
        raise InputError.at(source.name, "this holds more than one curve. Save each channel to a file of its own.")
    return Export(source.name, "Tektronix .isf", (record,), tuple(flaws))


def _read_tektronix_wfm(source: SavedFile) -> Export:
    start = source.head(10)
    version, order = ("001" if start.endswith(b"1") else "002"), ("le" if start[0] == 0x0F else "be")
    layout = import_module(f"RigolWFM.tektronix_wfm_{version}_{order}_wfm")
    with source.open() as file:
        parsed = getattr(layout, f"TektronixWfm{version}{order.title()}Wfm").from_io(file)
    about, header = parsed.static_file_info, parsed.wfm_header
    vertical, horizontal, curve = header.exp_dim1, header.imp_dim1, header.curve
    if int(header.data_type) != 2 or _label(horizontal.units) != "s":
        raise _not_a_waveform(source)
    if about.n_fast_frames_minus_1:
        raise InputError.at(source.name, "this holds FastFrame segments. Export one continuous acquisition.")
    samples = _Samples(
        source,
        about.byte_offset_to_curve_buffer + curve.data_start_offset,
        curve.postcharge_start_offset - curve.data_start_offset,
        np.dtype(("<" if order == "le" else ">") + _TEK_TYPES[int(vertical.format)]),
        vertical.dim_scale,
        vertical.dim_offset,
    )
    flaws = [envelope(source.name)] if int(vertical.storage_type) == 1 else []
    name = _label(about.waveform_label) or "Waveform"
    record = samples.record(name, _label(vertical.units), horizontal.dim_scale, horizontal.dim_offset, flaws)
    return Export(source.name, "Tektronix .wfm", (record,), tuple(flaws))


def _read_rigol_wfm(source: SavedFile) -> Export:
    if not isinstance(source.content, Path) or source.size > MAX_RIGOL_WFM_BYTES:
        raise InputError.at(source.name, "this Rigol .wfm file cannot be read here. Save it as CSV or .bin.")
    from RigolWFM.wfm import Wfm

    with redirect_stderr(StringIO()):
        parsed = Wfm.from_file(str(source.content))
    records = tuple(
        ExportedRecord(
            channel.name.replace(" ", ""),
            channel.unit.name.upper(),
            len(channel.volts),
            rate_of(channel.seconds_per_point),
            _Samples(SavedFile(source.name, channel.volts.astype("<f8").tobytes()), 0, 0, np.dtype("<f8")).read,
        )
        for channel in parsed.channels
    )
    if not records or not all(record.points > 1 and record.sample_rate > 0 for record in records):
        raise _not_a_waveform(source)
    # In a DS1054Z's file, one channel reads 1.8 dB under the scope's own CSV of the same acquisition.
    message = f"{source.name} holds raw codes whose scale Rigol does not publish, and can read 2 dB low."
    flaw = blocker("5.3.1", "scale-unconfirmed", f"{message} Save the waveform as CSV or .bin.")
    return Export(source.name, "Rigol .wfm", records, (flaw,), parsed.header_name)
