"""Scopes' binary files: Keysight and Rigol .bin, Tektronix .isf and .wfm, LeCroy .trc, R&S .bin and Rigol .wfm.

RigolWFM loads a whole record as floats and drops the acquisition mode, so where it can, it parses the header alone.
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
from .export import Export, ExportedRecord, averaged, cut_off, envelope, rate_of
from .text import SavedFile

MAX_WHOLE_BYTES = 2**26  # of the files that the library reads whole
_FASTEST = 500e9  # samples a second; no real-time scope comes near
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
        if rate_of(interval) > _FASTEST:
            raise _untrue(self.source, f"it gives {interval:.3g} s between samples, which no scope achieves")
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
        rb"(?s).{0,40}WAVEDESC": _read_lecroy,
        rb'(?s)<\?xml.{0,200}<Database [^>]*SaveItemType="Data"': _read_rohde_schwarz,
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


def _untrue(source: SavedFile, evidence: str) -> InputError:
    return InputError.at(source.name, f"its header cannot be true: {evidence}. Save the waveform as CSV.")


def _read_bin(source: SavedFile) -> Export:
    records: list[ExportedRecord] = []
    flaws: list[Finding] = []
    size, model, position = source.size, b"", 0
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
            header = struct.unpack("<4I16x2d2I32x24s16s", file.read(128))
            header_size, mode, buffers, points, interval, origin, x_unit, y_unit, model, label = header
            position += max(header_size, 128)
            for buffer in range(min(buffers, 2)):
                file.seek(position)
                skip, kind, width, stored = struct.unpack(f"<IHH{length}", file.read(struct.calcsize(f"<IHH{length}")))
                if kind in (1, 2, 3) and x_unit == 2 and buffer == 0:
                    if (width, stored) != (4, 4 * points):
                        raise _untrue(source, f"{points} samples of {width} bytes do not suit {stored} bytes of volts")
                    samples = _Samples(source, position + skip, stored, np.dtype("<f4"))
                    name = _label(label) or f"CH{number}"
                    records.append(samples.record(name, _BIN_UNITS.get(y_unit, ""), interval, origin, flaws))
                    flaws += [envelope(source.name)] if mode == 2 or kind != 1 else []
                    flaws += [averaged(source.name)] if mode == 3 else []
                position = min(position + skip + stored, size)
            file.seek(position)
    if not records:
        raise _not_a_waveform(source)
    if size - position > 156:
        raise _untrue(source, f"it accounts for {position} of the file's {size} bytes")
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
    flaws += [averaged(source.name)] if "average" in description.casefold() else []
    name = _label(description.partition(",")[0].encode("latin-1")) or "CH1"
    record = samples.record(name, stated.get("YUN", ""), float(stated["XIN"]), float(stated["XZE"]), flaws)
    with source.open() as file:
        file.seek(offset + length)
        # After its samples, an MSO2000 saves a peak-detect copy of the same size.
        copies = 1 + (b"COMPOSITE_ENV" in file.read(curve.end() + 2**8))
    if source.size > copies * (offset + length) + 2**8:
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


def _read_lecroy(source: SavedFile) -> Export:
    start = source.head(4096)
    first = start.index(b"WAVEDESC")
    if _label(start[first + 16 : first + 32]) not in ("LECROY_2_2", "LECROY_2_3"):
        raise InputError.at(source.name, "this LeCroy file has a template other than 2.2 or 2.3. Save it as text.")
    order = "le" if start[first + 34] else "be"
    layout = import_module(f"RigolWFM.lecroy_2_3_{order}_trc")
    about = getattr(layout, f"Lecroy23{order.title()}Trc").from_bytes(start[first:]).wavedesc
    if _label(about.hor_unit).casefold() != "s" or int(about.record_type) in (2, 3, 4, 5):
        raise _not_a_waveform(source)
    if about.subarray_count > 1 or int(about.record_type) == 7:
        raise InputError.at(source.name, "this holds the segments of a sequence. Export one continuous acquisition.")
    if about.sparsing_factor > 1:
        raise InputError.at(source.name, "this holds only some of the samples. Save it again without sparsing.")
    dtype = np.dtype(("<" if order == "le" else ">") + ("i2" if about.is_16bit else "i1"))
    if about.wave_array_1_len != about.wave_array_count * dtype.itemsize:
        raise _untrue(source, f"{about.wave_array_count} samples do not suit {about.wave_array_1_len} bytes")
    before = (about.wave_descriptor, about.user_text_len, about.res_desc1, about.trigtime_array_len)
    offset = first + sum(before) + about.ris_time_array_len + about.res_array1
    samples = _Samples(source, offset, about.wave_array_1_len, dtype, about.vertical_gain, -about.vertical_offset)
    flaws = [envelope(source.name)] if int(about.record_type) in (6, 9) else []
    if int(about.record_type) in (1, 8):
        message = f"{source.name} is pieced together from many triggers (RIS). Acquire again in real time."
        flaws.append(blocker("5.4.3.1", "interleaved", message))
    elif about.sweeps_per_acq > 1 and not flaws:
        flaws.append(averaged(source.name))
    name = f"C{int(about.wave_source) + 1}" if int(about.wave_source) < 4 else "Waveform"
    record = samples.record(name, _label(about.vert_unit), about.horiz_interval, about.horiz_offset, flaws)
    return Export(source.name, "LeCroy .trc", (record,), tuple(flaws), _label(about.instrument_name))


def _read_whole(source: SavedFile, *others: Path) -> tuple[tuple[ExportedRecord, ...], str]:
    """The records and the model. A unit that the library does not know is the volts of a scope's input."""
    if not isinstance(source.content, Path) or source.size + sum(p.stat().st_size for p in others) > MAX_WHOLE_BYTES:
        message = f"this format is read only from a file of up to {MAX_WHOLE_BYTES // 2**20} MB. Save it as CSV."
        raise InputError.at(source.name, message)
    from RigolWFM.wfm import Wfm

    with redirect_stderr(StringIO()):
        parsed = Wfm.from_file(str(source.content))
    records = tuple(
        ExportedRecord(
            channel.name.replace(" ", ""),
            channel.unit.name.upper().replace("UNKNOWN", "V"),
            len(channel.volts),
            rate_of(channel.seconds_per_point),
            _Samples(SavedFile(source.name, channel.volts.astype("<f8").tobytes()), 0, 0, np.dtype("<f8")).read,
        )
        for channel in parsed.channels
    )
    if not records or not all(record.points > 1 and record.sample_rate > 0 for record in records):
        raise _not_a_waveform(source)
    return records, parsed.header_name


def _read_rohde_schwarz(source: SavedFile) -> Export:
    """This file has the settings, and a second one the samples."""
    samples = Path(source.name).with_suffix(".Wfm.bin")
    if not samples.is_file():
        raise InputError.at(source.name, f"this holds only settings. Put its samples, {samples.name}, beside it.")
    stated = dict(re.findall(r'Name="(\w+)"[^>]*? Value="([^"]*)"', source.read().decode("latin-1")))
    if int(stated.get("NumberOfAcquisitions", 1)) > 1:
        raise InputError.at(source.name, "this holds a history of acquisitions. Export one continuous acquisition.")
    records, _ = _read_whole(source, samples)
    modes = " ".join(stated.get(key, "") for key in ("TraceType", "DecimationMode", "TraceArithmetics"))
    flaws = [envelope(source.name)] if re.search(r"ENV|PEAK|PDET|MIN_?MAX", modes) else []
    flaws += [averaged(source.name)] if re.search(r"AVER|AVG|RMS", modes) else []
    return Export(source.name, "R&S .bin", records, tuple(flaws))


def _read_rigol_wfm(source: SavedFile) -> Export:
    records, model = _read_whole(source)
    # In a DS1054Z's file, one channel reads 1.8 dB under the scope's own CSV of the same acquisition.
    message = f"{source.name} holds raw codes whose scale Rigol does not publish, and can read 2 dB low."
    flaw = blocker("5.3.1", "scale-unconfirmed", f"{message} Save the waveform as CSV or .bin.")
    return Export(source.name, "Rigol .wfm", records, (flaw,), model)
