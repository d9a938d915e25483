"""Exported files of our own making, in each instrument's layout."""

import io
import struct

import numpy as np
from openpyxl import Workbook

# The worked frequency-domain case: the third emission counts and the fourth does not.
EMISSIONS = {128e3: (30, 20, 40), 384e3: (3, 2, 4), 640e3: (0.7, 0.7, 0.7), 896e3: (0.5, 0.3, 0.4)}
RATIO = 0.6717
HEADINGS = ["Frequency (Hz)", "Hx (A/m)", "Hy (A/m)", "Hz (A/m)"]
ROWS = [[frequency, *levels] for frequency, levels in EMISSIONS.items()]


def table(headings=HEADINGS, rows=ROWS, separator=",", mark="."):
    lines = [[cell if isinstance(cell, str) else f"{cell:.10g}".replace(".", mark) for cell in row] for row in rows]
    return "".join(separator.join(cells) + "\n" for cells in [headings, *lines])


def workbook(*sheets):
    book = Workbook()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet() if index else book.active
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def save(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def swept(start=3e3, stop=1e6, rbw=10e3, step=1e3, emissions=EMISSIONS, seed=0):
    """Frequencies and three rows of A/m, as a Gaussian filter shows the emissions above a little noise."""
    frequencies = np.linspace(start, stop, round((stop - start) / step) + 1)
    levels = np.random.default_rng(seed).uniform(1e-3, 1.2e-3, (3, len(frequencies)))
    for frequency, axes in emissions.items():
        levels = np.maximum(levels, np.outer(axes, 2.0 ** (-2 * ((frequencies - frequency) / rbw) ** 2)))
    return frequencies, levels


def swept_table(**sweep):
    frequencies, levels = swept(**sweep)
    return table(rows=np.column_stack([frequencies, *levels]))


def as_dbm(levels):
    """Behind a factor of 50 dB(S/m), -40 dBm is 0.7071 A/m."""
    return 20 * np.log10(levels / 0.70711) - 40


def _settings(defaults, changes, separator=","):
    return "".join(f"{key}{separator}{value}\n" for key, value in (defaults | changes).items())


def x_series(frequencies, *traces, model="N9020B", **changes):
    settings = {
        "Number of Points": len(frequencies),
        "Start Frequency": frequencies[0],
        "Stop Frequency": frequencies[-1],
        "RBW": 10000,
        "VBW": 30000,
        "RF Coupling": "DC",
        "Trace Type": "Maxhold",
        "Detector": "Peak",
        "Trace Math": "Off",
        "Trace Name": ",".join(f"Trace{n + 1}" for n in range(len(traces))),
        "X Axis Units": "Hz",
        "Y Axis Units": "dBm",
    }
    start = f"{'AllTrace' if len(traces) > 1 else 'Trace'}\nSwept SA\nA.30.05,{model}\n"
    changes = {key.replace("_", " "): value for key, value in changes.items()}
    return start + _settings(settings, changes) + table(["DATA"], np.column_stack([frequencies, *traces]))


def rohde_schwarz(frequencies, *traces, mark="."):
    text = f"Type;FSV-7;\nStart;{frequencies[0]:.0f};Hz\nStop;{frequencies[-1]:.0f};Hz\nRBW;10000{mark}000000;Hz\n"
    text += "x-Unit;Hz;\ny-Unit;dBµV;\n"
    for number, dbm in enumerate(traces, 1):
        text += f"Trace;{number};\nTrace Mode;MAX HOLD;\nDetector;MAXPEAK;\n"
        text += table(["Values", str(len(dbm)), ""], np.column_stack([frequencies, dbm + 106.9897]), ";", mark)
    return text.encode("cp1252")


def siglent(frequencies, dbm):
    text = f"Machine Module,SSA3021X,1.0\nY Axis Unit,dBm\nNumber of Points,{len(dbm)}\nRBW,10000.000000,Manual\n"
    text += "Trace Name,Trace A\nTrace Type,Max Hold\nTrace Detector,Pos Peak\n"
    return text + table(["Trace Data"], np.column_stack([frequencies, dbm])) + "Trace Name,Trace B\nTrace Type,Blank\n"


def rigol(frequencies, dbm):
    rows = [f"{f:20.0f},Hz,{level:20.2f}, dBm," for f, level in zip(frequencies, dbm, strict=True)]
    return "\n".join(["Trace1,", "Freq,,Amp,,", *rows])


def scope_bin(rate, channels, magic=b"AG10", mode=1):
    """Arrays of bytes are written as digital channels."""
    length = "Q" if magic == b"RG03" else "I"
    data = magic + struct.pack(f"<{length}I", 0, len(channels))
    for number, values in enumerate(channels, 1):
        digital = values.dtype == np.uint8
        payload = values.tobytes() if digital else values.astype("<f4").tobytes()
        header = (140, mode, 1, len(values), 1, 0, 0, np.float32(1 / rate), 0, 2, 1, b"", b"", b"M1:7", b"%d" % number)
        data += struct.pack("<5if3d2i16s16s24s16s12x", *header)
        size = struct.calcsize(f"<IHH{length}")
        data += struct.pack(f"<IHH{length}", size, *((6, 1) if digital else (1, 4)), len(payload)) + payload
    return data


def isf(rate, codes, scale, offset=0, point_format="Y"):
    payload = np.asarray(codes).astype("<i2").tobytes()
    preamble = (
        f':WFMP:NR_P {len(codes)};:WFMP:BYT_N 2;BN_F RI;BYT_O LSB;WFI "Ch2, DC; 1V/div";PT_F {point_format};XUN "s";'
        f'XIN {1 / rate:E};XZE 0.0E0;YUN "V";YMU {scale:E};YOF {offset};YZE 0.0E0;:CURV #8{len(payload):08}'
    )
    return preamble.encode() + payload


def tektronix_wfm(rate, codes, scale):
    """Version 3, with only the fields that matter filled in, at their published offsets."""
    payload = np.asarray(codes).astype("<i2").tobytes()
    header = bytearray(838)
    struct.pack_into("<H8sBiBi", header, 0, 0x0F0F, b":WFM#003", 6, 823 + len(payload), 2, 838)
    struct.pack_into("<i", header, 122, 2)
    struct.pack_into("<ddI20s", header, 168, scale, 0.0, 0, b"V")
    struct.pack_into("<ddI20s", header, 488, 1 / rate, 0.0, len(codes), b"s")
    struct.pack_into("<5I", header, 818, 0, 0, len(payload), len(payload), len(payload))
    return bytes(header) + payload + bytes(8)


def rules(findings, blocking=True):
    return {finding.rule for finding in findings if finding.blocking == blocking}
