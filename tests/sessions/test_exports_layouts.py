"""The same made-up readings in each maker's layout, and the files that must be refused."""

import struct

import numpy as np
import pytest

from nsmeas.instruments.errors import InputError
from nsmeas.instruments.files.reader import read_export
from nsmeas.instruments.files.text import SavedFile
from support.exports import scope_bin

N, RATE = 20, 1e6
TIMES = (np.arange(N) - 5) / RATE
A, B = np.round(np.sin(np.arange(N)), 3), np.round(2 * np.cos(np.arange(N)), 3)
FREQUENCIES, LEVELS = 1e5 + 1e3 * np.arange(N), np.round(-60 + 10 * A, 2)


def rows(pattern, *columns):
    return "".join(pattern.format(*values) + "\n" for values in zip(*columns, strict=True))


def read(content, name="file"):
    return read_export(SavedFile(name, content if isinstance(content, bytes) else content.encode()))


def beside(source, values):
    keys = [f"Record Length,{N},Points", "Sample Interval,1e-6,s", ",,", f"Source,{source},", "Vertical Units,Volts,"]
    return rows("{},{:.9f},{}", keys + [",,"] * (N - len(keys)), TIMES, values).splitlines()


def trc(codes, order="<", segments=1, sweeps=1, record_type=0, count=None):
    """Template 2.3, with only the fields that matter filled in, at their published offsets."""
    header = bytearray(346)
    struct.pack_into(f"{order}16s16s2Hi", header, 0, b"WAVEDESC", b"LECROY_2_3", 1, order == "<", 346)
    struct.pack_into(f"{order}i", header, 60, 2 * len(codes))
    struct.pack_into(f"{order}i", header, 116, count or len(codes))
    struct.pack_into(f"{order}2i4x2f", header, 144, segments, sweeps, 1e-3, 0.5)
    struct.pack_into(f"{order}fd8x48s48s", header, 176, 1 / RATE, TIMES[0], b"V", b"S")
    struct.pack_into(f"{order}H", header, 316, record_type)
    return b"#9000000386" + bytes(header) + np.round(codes).astype(f"{order}i2").tobytes()


BOTH = rows("{:.6e},{},{}", TIMES, A, B)
PAIRS = rows("{0:.6e},{1},{0:.6e},{2},", TIMES, A, B)
INSTEK = f"Format,1.0B,\nMemory Length,{N},Memory Length,{N},\nSource,CH1,Source,CH3,\n"
INSTEK += (
    "Vertical Units,V,Vertical Units,V,\nHorizontal Units,S,\nSampling Period,1e-6,\nWaveform Data,,Waveform Data,\n"
)
LECROY = f"LECROYWR1,1,Waveform\nSegments,1,SegmentSize,{N}\nSegment,TrigTime,TimeSinceSegment1\n#1,01-Jan-2024,0\n"
LECROY += "Time,Ampl1,Ampl2\n" + BOTH
TEKTRONIX = "Model,MSO54\nVertical Units,V,,Vertical Units,V\nSample Interval,1e-6,,Sample Interval,1e-6\n"
WAVEFORMS = {
    "Tektronix, settings side by side": TEKTRONIX + "Labels,,\nTIME,CH1,CH2\n" + BOTH,
    "Tektronix, times repeated": TEKTRONIX + "TIME,CH1,,TIME,CH2\n" + rows("{0:.6e},{1},,{0:.6e},{2}", TIMES, A, B),
    "Tektronix, settings beside": rows("{},,{},", beside("CH1", A), beside("CH2", B)),
    "GW Instek": INSTEK + PAIRS,
    "LeCroy": LECROY,
    "R&S": "in s,C1 in V,C2 in V\n" + BOTH,
    "Pico": "Zeit;Kanal A;Kanal B\n(us);(V);(V)\n\n" + rows("{:.4f};{};{}", TIMES * 1e6, A, B).replace(".", ","),
    "Pico, misnamed times": "Frequenz\tA\tB\n(ms)\t(V)\t(V)\n\n" + rows("{:.6f}\t{}\t{}", TIMES * 1e3, A, B),
    "Keysight, late channels": "x-axis,1,2\nsecond,Volt,Volt1\n-7e-6,,\n-6e-6,,1\n" + BOTH,
    "Keysight, no headings": f"Points:,{N}\nXInc:,1e-6\nXUnits:,second\nYUnits:,Volt\nData:\n" + BOTH,
    "Siglent, no units": "Vertical Units,CH1:V,CH2:V\nHorizontal Units,us\nSource,CH1,CH2\nSecond,Value,Value\n" + BOTH,
    "Rigol, no times": "CH1,CH2,Start,Increment,\nVolt,Volt,-5e-6,1e-6\n" + rows("{},{},", A, B),
    "Rigol, increment in the headings": "CH1(V),CH2(V),t0 = -5e-6s, tInc = 1e-6,\n" + rows("{},{},", A, B),
    "Rigol, unnamed times": ",CH2,CH4\nSecond,Volt,Volt\n" + BOTH,
    "Rigol, X": "X,CH 1 (V),CH 2 (V)\n" + BOTH,
    "Rigol, joined units": "Time(s),CH1V,CH2V\n" + BOTH,
}


@pytest.mark.parametrize("layout", WAVEFORMS)
def test_scope_layouts(layout):
    export = read(WAVEFORMS[layout])
    assert not export.flaws
    for channel, values in zip(export.channels, (A, B), strict=True):
        assert (channel.unit, channel.sample_rate, channel.start) == ("V", RATE, pytest.approx(TIMES[0]))
        assert channel.read(0, channel.points).tolist() == values.tolist()


@pytest.mark.parametrize("order", "<>")
def test_a_lecroy_binary(order):
    (channel,) = read(trc(1000 * (A + 0.5), order)).channels
    assert (channel.unit, channel.sample_rate, channel.read(0, N)) == ("V", RATE, pytest.approx(A, abs=1e-6))


def test_each_tektronix_channel_has_its_own_unit():
    text = "Model,MSO54\nChannel,CH1,,Channel,CH2,,Channel,CH3\nVertical Units,V,,Vertical Units,A,,Vertical Units,V\n"
    export = read(text + "Labels,,,\nTIME,CH1,CH2,CH3\n" + rows("{},{},{},{}", TIMES, A, B, A))
    assert [(channel.name, channel.unit) for channel in export.channels] == [("CH1", "V"), ("CH2", "A"), ("CH3", "V")]


def test_numbers_alone_are_read_only_when_the_first_column_must_be_seconds():
    fast = rows("{},{}", TIMES / 100, A)
    assert [(c.sample_rate, c.unit) for c in read(fast).channels] == [(100 * RATE, "")]
    assert [(c.sample_rate, c.unit) for c in read(BOTH, "a.Wfm.csv").channels] == [(RATE, "V")] * 2


def test_times_that_are_only_rounded_are_even():
    text = f"Record Length,{N}\nSample Interval,1e-6\nVertical Units,V\nTIME,CH1\n"
    times = TIMES.copy()
    times[7] = times[6]
    assert not read(text + rows("{},{}", times, A)).flaws


TRACE = rows("{},{}", FREQUENCIES, LEVELS)
EMI = "Trace\nA.18.24,N9010A\nScan Type,Smooth\nY Axis Unit,dBm\nStart Frequency, Stop Frequency, RBW, Scan Points\n"
RSA = "Spectrum,1/2/2023\n[Global Parameters]\nFrequency,1e5,Hz\n[Parameters]\nResolution Bandwidth,3000,Hz\n"
RSA += "[Trace Parameters]\nTrace 1\nFunction,MaxHold,\nDetection,CISPRPk,\n"
RSA += f"[Trace Parameters]\nTrace 2\nFunction,Normal,\n[Traces]\n[Trace]\nTrace 1,,dBm,-1,-1\nNumberPoints,{N}\n"
N9340 = "System Parameter:,Default\nVBW,10000,AUTO,RBW,3000,MAN\nPSD Mode,OFF\nMarker,X Axis\n1,183.2 MHz\n"
N9340 += "Trace Data:(Unit:dBm)\nFrequency(Hz),Trace1(VIEW),\n" + TRACE
SPECTRA = {
    "EMI": (EMI + f"100000,119000,3000,{N}\nDATA\nTrace,1\nDetector,Peak\n" + TRACE, 3e3, "peak", None),
    "EMI, two RBWs": (EMI + "100000,110000,200,10\n110000,119000,9000,10\nDATA\n" + TRACE, None, None, None),
    "ESA": (
        f"Model:,E4411B\0\nResolution Bandwidth:,3000,Hz\nNum Points:,00{N}\n\n,Trace 1,Trace 2\nHz,dBm,dBm\n"
        + rows("{},{},-2.14748e+03", FREQUENCIES, LEVELS),
        *(3e3, None, None),
    ),
    "N9340": (N9340.replace(",", "\0,").replace("\n", "\0\r\n"), 3e3, None, None),
    "FieldFox": (
        "! FILETYPE CSV\n! DATA Freq,SA Blank,SA Max Hold\n! FREQ UNIT Hz\n! DATA UNIT dBm\nBEGIN\n"
        + rows("{},-5,{}", FREQUENCIES, LEVELS)
        + "END\n",
        *(None, None, "max-hold"),
    ),
    "RSA, level first": (RSA + "XStart,100000,Hz\n" + rows("{},{}", LEVELS, FREQUENCIES), 3e3, "peak", "max-hold"),
    "RSA, frequency first": (RSA + "XUnits,Hz\n" + TRACE, 3e3, "peak", "max-hold"),
    "settings over headings": (
        "RBW,3000,Hz\nTrace Mode,Clear / Write\nTrace Detector,RMS\n\nFreq. [Hz],Magnitude [dBm]\n" + TRACE,
        *(3e3, "rms", "clear-write"),
    ),
}


@pytest.mark.parametrize("layout", SPECTRA)
def test_analyser_layouts(layout):
    content, *settings = SPECTRA[layout]
    export = read(content)
    (trace,) = export.channels
    assert (trace.frequencies.tolist(), trace.levels.tolist()) == (FREQUENCIES.tolist(), LEVELS.tolist())
    assert (trace.unit, [trace.rbw, trace.detector, trace.trace_mode], export.flaws) == ("dBm", settings, ())


def without_last_rows(text):
    return "".join(text.splitlines(keepends=True)[:-3])


def named(value):
    return value if isinstance(value, str) and len(value) < 45 else "file"


@pytest.mark.parametrize(
    ("content", "rule"),
    [
        ("#Channel 1: Range: 1 V/div Sample Mode: Average\nTime (s),Channel 1 (V),Channel 2 (V)\n" + BOTH, "averaged"),
        ("in s,C1 MIN in V,C1 MAX in V\n" + BOTH, "envelope"),
        ("in s,C1 in V\n" + rows("{},{}", np.repeat(TIMES[:10], 2), A), "envelope"),
        (trc(A, sweeps=16), "averaged"),
        (trc(A, record_type=9), "envelope"),
        (trc(A, record_type=1), "interleaved"),
        (trc(A)[:-8], "cut-off"),
        (without_last_rows(LECROY), "cut-off"),
        (without_last_rows(INSTEK + PAIRS), "cut-off"),
        *((without_last_rows(SPECTRA[name][0]), "cut-off") for name in ("EMI", "ESA", "RSA, level first")),
        (N9340.replace("OFF", "ON"), "trace-altered"),
    ],
    ids=named,
)
def test_what_a_header_gives_away(content, rule):
    assert [flaw.rule for flaw in read(content).flaws] == [rule]


def test_a_peak_detect_copy_beside_the_samples_is_left_aside():
    head = (
        "Point Format,Y,,,\nHorizontal Units,S,,,\nVertical Units,V,,V,\nTIME,CH1,CH1 Peak Detect,CH2,CH2 Peak Detect\n"
    )
    export = read(head + rows("{},{},9,{},9", TIMES, A, B))
    assert [(c.name, c.unit, c.read(0, N).tolist()) for c in export.channels] == [
        ("CH1", "V", [*A]),
        ("CH2", "V", [*B]),
    ]
    assert not export.flaws


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (scope_bin(1e12, [A]), "header cannot be true: it gives 1e-12 s"),
        (scope_bin(RATE, [A]) + bytes(4000), "header cannot be true: it accounts for"),
        (trc(A, count=5), "header cannot be true: 5 samples"),
        (INSTEK.replace("1e-6", "1e-3") + PAIRS, "header cannot be true"),
        (trc(A, segments=4), "segments of a sequence"),
        (LECROY.replace("Segments,1", "Segments,4"), "4 segments of a sequence"),
        (INSTEK + rows("{},,{},", range(N), range(N)), "raw codes"),
        (INSTEK + rows("{},{},{},{}", TIMES, A, 2 * TIMES, B), "different times"),
        (TRACE, "numbers alone"),
        (rows("{},{}", FREQUENCIES / 1e6, LEVELS), "numbers alone"),
        ("Time,CH1,CH2\n" + BOTH, "time column has no unit"),
        ("Time,A,B\n(s),(V),(V)\n" + BOTH + "1.5e-5,∞,0\n", "beyond the range"),
        (SPECTRA["ESA"][0].replace("Hz,dBm", "Sec,dBm"), "zero-span"),
        (b"\x89PNG\r\n\x1a\n", "picture"),
        (b"Format,1.0B;Memory Length,10;", "LSF"),
    ],
    ids=named,
)
def test_a_refusal_names_its_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)
