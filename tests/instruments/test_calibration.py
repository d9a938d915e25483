import pytest

from nsmeas.instruments.errors import InputError
from nsmeas.instruments.files.calibration import read_factors
from nsmeas.instruments.files.text import read_bytes
from nsmeas.standard.limits import Field
from support.exports import workbook

CLEAN = "Frequency (kHz),Factor (dB(S/m))\n3,60\n100,40.5\n10000,20\n"
SAVED = {
    "clean": CLEAN,
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "title and footer": f"Certificate 12, page 2\n\nFrequency range,3 kHz to 10 MHz\n{CLEAN}\nSigned,the laboratory\n",
    "units in a row": "Freq,AF\nMHz,dB(S/m)\n0.003,60\n0.1,40.5\n10,20",
    "units in cells": "Frequency,AF dB(S/m)\n3 kHz,60\n100 kHz,40.5\n10 MHz,20",
    "unsorted and swapped": "af [dBS/m], f [Hz]\n20,1e7\n60,3000\n40.5,100000\n60,3000",
    "uncertainty": "f/kHz,Factor (dB(S/m)),Uncertainty (dB)\n3,60,1\n100,40.5,1\n10000,20,1",
    "picotesla": "Frequency (kHz),dBpT/µV\n3,61.9842\n100,42.4842\n10000,21.9842".encode("cp1252"),
    "linear": "Frequency (kHz),Factor ((A/m)/V)\n3,1000\n100,105.9254\n10000,10",
    "workbook": workbook(
        [["Notes"]],
        [[], [None, "Frequency (kHz)", "AF (dB(S/m))"], [None, 3, 60], [None, 100, "40,5"], [None, 1e4, 20]],
    ),
}


def read(content, field=Field.H, unit=None):
    return read_factors(content if isinstance(content, bytes) else content.encode(), "af.csv", field, unit)


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms(form):
    for factor in (read(SAVED[form])[axis] for axis in "xyz"):
        assert factor.frequencies == (3e3, 1e5, 1e7)
        assert factor.values == pytest.approx((1000, 105.9254, 10), rel=1e-5)


def test_each_axis_has_its_own_column_in_any_order():
    factors = read("Frequency (Hz),Z,AF x,Y-axis\n1000,0,20,40\n2000,0,20,40", Field.E, "dB/m")
    assert [factors[axis].values[0] for axis in "xyz"] == pytest.approx([10, 100, 1])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("40.5", ""), "af.csv:3: column 2 is empty"),
        (CLEAN.replace("40.5", "n/a").replace(",20", ",#REF!"), "(?s):3: .*'n/a'.*:4: .*'#REF!'"),
        (CLEAN.replace("40.5", "40,5"), "3 cells under 2 headings"),
        (CLEAN.replace("100,", "3,"), "3 kHz is listed twice"),
        (CLEAN.replace(" (kHz)", ""), "frequency has no unit"),
        (CLEAN.replace(" (dB(S/m))", ""), "factor has no unit. Add .* heading.*`factor_unit`"),
        (CLEAN.replace("dB(S/m)", "dB"), "'dB' is not a unit of an antenna factor"),
        (CLEAN.replace("3,60", "0,60"), "above zero"),
        ("Frequency (Hz);AF (dB(S/m))\n3.000;60\n100.000;40", "ambiguous"),
        ("Frequency (Hz),x (dB(S/m)),y (dB(S/m))\n1,2,3\n4,5,6", "one for each axis"),
        ("Frequency (Hz),x (dB(S/m))\n1,2\n4,5", "one for each axis"),
        ("3,60\n100,40", "no row of headings"),
        ("Frequency (Hz),AF (dB(S/m))\n3000,60", "two frequencies"),
        ("", "empty"),
        (b"PK\x03\x04 and no more", "not a whole XLSX"),
        (b"\xd0\xcf\x11\xe0", "Save it as XLSX"),
        (workbook([[1, 2]], [[3, 4]]), "all hold numbers"),
        (workbook([["f (Hz)", "AF (dB(S/m))"], [1, "=1+1"], [2, 3]]), "column 2 is empty"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_doubtful_tables_are_refused(content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def test_the_unit_must_suit_the_field_and_the_bench_file():
    with pytest.raises(InputError, match="a factor for the H-field"):
        read(CLEAN, Field.E)
    with pytest.raises(InputError, match="Correct one"):
        read(CLEAN, unit="dBpT/µV")


def test_only_ordinary_files_of_a_sane_size_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr("nsmeas.instruments.files.text.MAX_FILE_BYTES", 3)
    (tmp_path / "long").write_text("1234")
    for name, words in {"absent": "no such file", ".": "a folder", "long": "the limit is"}.items():
        with pytest.raises(InputError, match=words):
            read_bytes(tmp_path / name)
