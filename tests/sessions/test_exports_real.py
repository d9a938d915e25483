"""Files that real instruments saved. Each is also read here by position, with none of the product's code."""

import csv
import re

import numpy as np
import pytest

from nsmeas.instruments.errors import InputError
from nsmeas.instruments.files.reader import read_export
from nsmeas.instruments.files.text import SavedFile
from nsmeas.sessions.results.exports import evaluate_files, inspect_file
from support.exports import rules


def text(skip, columns, delimiter=",", rows=None):
    return lambda path: np.loadtxt(path, delimiter=delimiter, skiprows=skip, usecols=columns, max_rows=rows, ndmin=2).T


def binary(first, stride, channels, points, dtype="<f4", scale=1.0):
    return lambda path: [np.fromfile(path, dtype, points, offset=first + n * stride) * scale for n in range(channels)]


ONE_SWEEP = "missing-axis range-not-covered rbw"
SHORT = "record-too-short"
# The file: how to read it, its unit, its RBW or sample rate, and the rules that it breaks.
FILES = {
    "keysight/N9038A_OneTrace.csv": (text(45, 1), "dBuV", 10e3, f"{ONE_SWEEP} bin-spacing"),
    "keysight/N9000B_Trace_0000.csv": (text(45, 1), "dBm", 4.7, f"{ONE_SWEEP} detector trace-mode"),
    "rohde_schwarz/ZVL_Vin_150V_100mA_9kHz-10MHz.DAT": (
        text(28, 1, ";"),
        "dBm",
        300,
        f"{ONE_SWEEP} bin-spacing trace-mode",
    ),
    "rohde_schwarz/ZNL_TESTDATA-2.DAT": (text(30, 1, ";"), "dBm", 100, f"{ONE_SWEEP} cut-off trace-mode"),
    "siglent/SSA3021X_10m.csv": (text(34, 1, rows=751), "dBm", 10e3, f"{ONE_SWEEP} bin-spacing trace-mode"),
    "rigol/DSA815_trace1_0-1500MHz.csv": (text(2, 2), "dBm", None, "missing-axis rbw-unknown analyser-range"),
    "keysight/infiniivision_3ch_scope_0.csv": (text(2, (1, 2, 3)), "V", 4e3, f"{SHORT} sample-rate"),
    "keysight/agilent_3.bin": (binary(164, 16152, 2, 4000), "V", 2e9, f"{SHORT} missing-axis"),
    "rigol/DS1054Z-A.csv": (text(2, (1, 2, 3, 4)), "V", 2e9, f"{SHORT} channels-unclear"),
    "rigol/MSO5000-A.bin": (binary(164, 4152, 4, 1000), "V", 200e3, f"{SHORT} sample-rate channels-unclear"),
    "rigol/DHO824-ch1234.bin": (binary(172, 40156, 4, 10000), "V", 2.5e6, f"{SHORT} sample-rate channels-unclear"),
    "siglent/SDS1202X-E_SDS00001_HEAD2000.csv": (text(12, 1), "V", 500e3, f"{SHORT} sample-rate missing-axis cut-off"),
    "tektronix/MSO64_analog_waveform_HEAD2000.csv": (text(14, 1), "V", 25e9, f"{SHORT} missing-axis cut-off"),
    "tektronix/analog_waveform.wfm": (binary(902, 0, 1, 50000, "<i2", 1.5625e-5), "V", 25e9, f"{SHORT} missing-axis"),
    "tektronix/data1.isf": (
        binary(279, 0, 1, 10000, ">i2", 7.8125e-5),
        "V",
        1e6,
        f"{SHORT} sample-rate missing-axis envelope clipped",
    ),
}


@pytest.fixture
def folder(shared):
    return shared / "instrument-files"


@pytest.mark.parametrize("name", FILES)
def test_values_and_findings(folder, name):
    read, unit, setting, broken = FILES[name]
    facts = inspect_file(folder / name)
    assert facts["kind"] == ("waveform" if unit == "V" else "spectrum")
    assert facts["sample_rate_hz" if unit == "V" else "rbw_hz"] == setting
    expected = [(unit, len(values), pytest.approx(values.max())) for values in read(folder / name)]
    assert [(channel["unit"], channel["points"], channel["max"]) for channel in facts["channels"]] == expected

    result = evaluate_files([folder / name])
    assert (result.exposure_ratio, result.verdict) == (None, "incomplete")
    assert rules(result.findings) == {"no-factor", *broken.split()}


def test_a_real_trace_gives_a_ratio_with_a_factor(folder):
    """Its highest bin, -101.27 dBm, is 1.932 µV, and 140 dB(S/m) is ten million A/m per volt."""
    result = evaluate_files([folder / "rohde_schwarz/ZNL_TESTDATA-2.DAT"], factor="140 dB(S/m)")
    assert (result.exposure_ratio, result.verdict) == (pytest.approx(19.32 / 90, rel=1e-3), "incomplete")


def test_a_rigol_wfm_is_read_but_its_scale_is_not_trusted(folder):
    path = folder / "rigol/DS1054Z-A.wfm"
    facts, twin = inspect_file(path), text(2, (1, 2, 3, 4))(path.with_suffix(".csv"))
    assert (facts["sample_rate_hz"], [channel["points"] for channel in facts["channels"]]) == (250e6, [278] * 4)
    assert [c["max"] for c in facts["channels"][:3]] == pytest.approx(twin[:3].max(axis=1), abs=0.21)
    fourth = read_export(SavedFile.at(path)).channels[3].read(0, 278)
    assert 20 * np.log10(np.ptp(fourth) / np.ptp(twin[3])) == pytest.approx(-1.8, abs=0.1)
    broken = {"no-factor", SHORT, "scale-unconfirmed"}
    assert rules(evaluate_files([path], channels="1,2,3").findings) == broken


@pytest.mark.slow
def test_every_file_with_listed_values_is_read_with_them(folder):
    flawed = {"digilent/acq0001.csv": ["averaged"], "rigol/DHO824-ch12.wfm": ["scale-unconfirmed"]}
    flawed["keysight/EMI_Trace_0000.csv"] = ["level-offset"]
    with (folder / "SOURCES.tsv").open(encoding="utf-8") as file:
        listed = {row["file"]: row["what it holds"] for row in csv.DictReader(file, delimiter="\t")}
    pattern = r"Rate or RBW: (?:RBW )?([\d.e+]+) .*points: (\d+); maxima: (.*)"
    true = {name: found.groups() for name, text in listed.items() if (found := re.search(pattern, text))}
    assert len(true) >= 19
    for name, (setting, points, maxima) in true.items():
        facts = inspect_file(folder / name)
        assert facts.get("sample_rate_hz", facts.get("rbw_hz")) == pytest.approx(float(setting), rel=1e-5), name
        assert [(c["points"], c["max"], c["unit"] or "") for c in facts["channels"]] == [
            (int(points), pytest.approx(float(value), rel=1e-5), unit.replace("PerMeter", "/m"))
            for value, unit in re.findall(r"(-?\d[\d.]*) (\w*)", maxima)
        ], name
        assert [finding["rule"] for finding in facts["findings"]] == flawed.get(name, []), name


def test_a_header_that_cannot_be_true_is_refused(folder):
    with pytest.raises(InputError, match="header cannot be true: it gives 1e-12 s between samples"):
        inspect_file(folder / "rigol/MSO5074-B.bin")
