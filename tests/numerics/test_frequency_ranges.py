import pytest

from nsmeas.numerics.frequency_ranges import parse_frequency_range
from nsmeas.numerics.units import UnitError


@pytest.mark.parametrize(
    "text",
    [
        "111-148 kHz",
        "111 - 148kHz",
        "111 kHz-148 kHz",
        "111\u2013148 khz",
        "111\u00a0kHz \u2014 148\u00a0kHz",
        "111 to 148 kHz",
        "From 111 kHz to 0.148 MHz",
        "between 111 and 148 kHz",
        "111..148 kHz",
        "111 ... 148 kHz",
        "111~148KHz",
        "111,0-148,0 kHz",
        "1.11e-1-1.48e-1 MHz",
        "111 000-148 000 Hz",
        "129.5 ± 18.5 kHz",
        "129.5 kHz +/- 18500 Hz",
    ],
)
def test_the_spellings_of_a_range(text):
    assert parse_frequency_range(text) == (111e3, 148e3)


def test_one_frequency_and_a_tolerance():
    assert parse_frequency_range("1.28e-1 MHz") == (128e3, 128e3)
    assert parse_frequency_range("200 kHz ±5 %") == pytest.approx((190e3, 210e3))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("111-148", "has no unit"),
        ("148-111 kHz", "lower end first"),
        ("900-1.2 MHz", "falls from 900 MHz to 1.2 MHz"),
        ("111-128-148 kHz", "more than two ends"),
        ("0-148 kHz", "above zero"),
        ("-148 kHz", "above zero"),
        ("111-148 mm", "is a length"),
        ("111 kHz -", "not known"),
    ],
)
def test_what_is_no_range(text, words):
    with pytest.raises(UnitError, match=words):
        parse_frequency_range(text)
