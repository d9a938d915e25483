import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsmeas.numerics.units import (
    UnitError,
    format_duration,
    format_frequency,
    format_length,
    parse_factor,
    parse_number,
    parse_quantity,
)
from nsmeas.standard.limits import Field

EXACT = {
    "frequency": {"128kHz": 128e3, "128 khz": 128e3, "10 MHZ": 1e7, "10 mhz": 1e7, "1 000 Hz": 1e3, "6,78 MHz": 6.78e6}
    | {"1\u202f000\xa0Hz": 1e3, "1,000,000 Hz": 1e6, "1.000,5 Hz": 1000.5, "1.28e5 Hz": 128e3, "3 kilohertz": 3e3},
    "sample rate": {"20 MS/s": 2e7, "20MSa/s": 2e7, "500 kSps": 5e5, "25 MHz": 25e6},
    "length": {"17 mm": 0.017, "20,5 mm": 0.0205, "2 cm": 0.02, "1 in": 0.0254, "20 MM": 0.02, "−7 mm": -0.007}
    | {"0,125 m": 0.125, "1.000 mm": 0.001, ".5 m": 0.5, "20.4mm": 0.0204, "5 µm": 5e-6, "2 millimetres": 0.002},
    "time": {"700 ms": 0.7, "2 min": 120, "1,5 h": 5400, "10 us": 1e-5},
    "speed": {"50 mm/s": 0.05, "3000 mm/min": 0.05},
    "acceleration": {"200 mm/s²": 0.2, "0.2 m/s^2": 0.2},
    "current": {"500 mA": 0.5},
    "charge": {"1 pC": 1e-12},
    "resistance": {"50 ohm": 50, "50 Ω": 50, "1 MOhm": 1e6},
    "angle": {"180°": math.pi, "90 deg": math.pi / 2, "1 rad": 1},
    "decibel": {"0.5 dB": 0.5, "±1 db": 1, "-3dB": -3},
    "fraction": {"50 %": 0.5, "0.5": 0.5, "0,5": 0.5},
    "E": {"83 V/m": 83, "0.083 kV/m": 83, "120 dBµV/m": 1, "0 dB(V/m)": 1},
    "H": {"90 A/m": 90, "100 mA/m": 0.1, "120 dBuA/m": 1},
}


@pytest.mark.parametrize(("kind", "text"), [(kind, text) for kind, texts in EXACT.items() for text in texts])
def test_typed_values_are_exact(kind, text):
    assert parse_quantity(text, kind) == EXACT[kind][text]


@pytest.mark.parametrize("text", ["1.2566 uT", "1.2566 µT", "1.2566 μT", "12.566 mG", "0.012566 G", "121.984 dBpT"])
def test_flux_density_becomes_field_strength(text):
    assert parse_quantity(text, "H") == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        ("1,000 mm", "length", "ambiguous.*1000 mm or 1 mm"),
        ("20", "length", "no unit.*20 mm"),
        ("50", "fraction", "50 %"),
        ("20 kHz", "length", "is a frequency"),
        ("1 V/m", "H", "is an E-field"),
        ("10 mHz", "frequency", "milli"),
        ("10**10**10 mm", "length", "not a number"),
        ("1e999999999 mm", "length", "not a number"),
        ("1e99 mm", "length", "too large"),
        ("9999 dBµV/m", "E", "out of range"),
        ("1/2 in", "length", "not a number"),
        ("10² mm", "length", "not known"),
        ("1 0 mm", "length", "not a number"),
        ("1.2.3 mm", "length", "not a number"),
        ("nan mm", "length", "not a length"),
        ("", "length", "such as 20 mm"),
        ("9" * 5000 + " mm", "length", "not a number"),
    ],
    ids=lambda value: value[:20],
)
def test_doubtful_values_are_refused_with_a_remedy(text, kind, words):
    with pytest.raises(UnitError, match=words):
        parse_quantity(text, kind)


def test_a_plain_number_takes_no_unit():
    assert parse_number("1 234,5") == 1234.5
    with pytest.raises(UnitError, match="without a unit"):
        parse_number("10 mm")


@pytest.mark.parametrize(
    ("text", "field", "expected"),
    [
        ("50 dB(S/m)", "H", 316.23),
        ("50 dBS/m", "H", 316.23),
        ("316 (A/m)/V", "H", 316),
        ("316 A/m per V", "H", 316),
        ("2.5 mV/µT", "H", 1 / (2.5e-3 * 1.2566)),
        ("51.98 dBpT/µV", "H", 316.23),
        ("101.5 dB/m", "H", 316.23),
        ("50 dB/m", "E", 316.23),
        ("50 dB(1/m)", "E", 316.23),
        ("316 1/m", "E", 316),
        ("10 mV/(V/m)", "E", 100),
        ("100 V/m/V", "E", 100),
        ("-40 dB(V/(V/m))", "E", 100),
    ],
)
def test_factors(text, field, expected):
    assert parse_factor(text, Field(field)) == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize(
    ("text", "field"),
    [("50 dB(S/m)", "E"), ("2 mV/µT", "E"), ("1 (V/m)/V", "H"), ("50 dB", "H"), ("50", "H"), ("0 mV/µT", "H")],
)
def test_wrong_factors(text, field):
    with pytest.raises(UnitError):
        parse_factor(text, Field(field))


def test_formats():
    assert [format_frequency(hz) for hz in (0, 4.7, 128e3, 6.78e6)] == ["0 Hz", "4.7 Hz", "128 kHz", "6.78 MHz"]
    assert [format_length(m) for m in (0.0204, -1e-9, 1.2)] == ["20.4 mm", "0 mm", "1200 mm"]
    durations = [format_duration(s) for s in (0, 1e-7, 0.002, 1.5, 59.99, 125, 3900)]
    assert durations == ["0 s", "100 ns", "2 ms", "1.5 s", "1 min 00 s", "2 min 05 s", "1 h 05 min"]


@given(st.integers(0, 10**8), st.integers(1, 4), st.sampled_from([".,", ". ", ",.", ", ", ".'", ".", ","]))
def test_a_number_in_any_locale_is_read_rightly_or_refused(digits, decimals, marks):
    plain = f"{digits / 10**decimals:,.{decimals}f}"
    text = plain.translate({ord("."): marks[0], ord(","): marks[1:]})
    try:
        assert parse_quantity(f"{text} Hz", "frequency") == digits / 10**decimals
    except UnitError:
        assert (marks[0], decimals, len(text) <= 7) == (",", 3, True)


@pytest.mark.slow
@given(st.text("0123456789.,-+ eE'*/()dBmµVAHzk%", max_size=14) | st.text(), st.sampled_from(list(EXACT)))
def test_any_text_gives_a_finite_value_or_a_message(text, kind):
    with suppress(UnitError):
        assert math.isfinite(parse_quantity(text, kind))
    with suppress(UnitError):
        assert 0 < parse_factor(text, Field.H) < math.inf
