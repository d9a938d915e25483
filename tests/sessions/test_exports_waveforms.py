import numpy as np
import pytest

from nsmeas.instruments.errors import InputError
from nsmeas.instruments.files import table as table_module
from nsmeas.sessions.results.exports import evaluate_files, inspect_file
from support.exports import isf, rules, save, scope_bin, table, tektronix_wfm, workbook

HEADINGS = ["Time (s)", "Hx (A/m)", "Hy (A/m)", "Hz (A/m)"]
UNITY = {"factor": "1 (A/m)/V"}


def sine(rate, points, frequency=100e3):
    """Rows of time and three axes, with 50 A/m RMS in all."""
    times = np.arange(points) / rate
    return np.column_stack([times, *np.outer([0.6, 0.8, 0], 50 * 2**0.5 * np.sin(2 * np.pi * frequency * times))])


SHORT = sine(25e6, 2000)
CLEAN = table(HEADINGS, SHORT)
SAVED = {
    "clean": CLEAN,
    "utf-16, semicolons, decimal commas": table(HEADINGS, SHORT, ";", ",").encode("utf-16"),
    "microseconds and microtesla": table(["t [µs]", "Bx [uT]", "By [uT]", "Bz [uT]"], SHORT * [1e6, *[1.256637] * 3]),
    "unsorted": table(HEADINGS, np.random.default_rng(1).permutation(SHORT)),
    "titles, empty rows and remarks": "Charger\n\n" + table([*HEADINGS, "Remark"], [[*r, "ok\n"] for r in SHORT]),
    "workbook": workbook([HEADINGS, *SHORT.tolist()]),
}


def assert_short_worked_case(result):
    assert (result.domain, result.verdict, rules(result.findings)) == ("time", "incomplete", {"record-too-short"})
    assert result.exposure_ratio == pytest.approx(0.7855, rel=0.005)


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms(tmp_path, form):
    assert_short_worked_case(evaluate_files([save(tmp_path, "wave", SAVED[form])]))


def test_scope_formats(tmp_path):
    axes, numbered = SHORT.T[1:], np.column_stack([np.arange(len(SHORT)), SHORT[:, 1:]])
    whole = [
        "x-axis,1,2,4,D0-D7\n"
        + table(["second", "Volt", "Volt", "Volt", ""], np.column_stack([SHORT, numbered[:, 0]])),
        "X,CH1,CH2,CH3,Start,Increment,\n"
        + table(["Sequence,Volt,Volt,Volt,-1e-5,4e-8"], numbered).replace("\n", ",\n"),
        "Record Length,Analog:2000\nSource,CH1,CH2,CH3\n" + table(["Second,Volt,Volt,Volt"], SHORT),
        "Model,MSO56\nRecord Length,2000\nVertical Units,V\n\n" + table(["TIME,CH1,CH2,CH3"], SHORT),
        scope_bin(25e6, [*axes, np.ones(2000, np.uint8)]),
        scope_bin(25e6, axes, b"RG03"),
    ]
    split = [
        [isf(25e6, np.round(v * 100) + 50, 0.01, 50) for v in axes],
        [tektronix_wfm(25e6, v * 100, 0.01) for v in axes],
    ]
    for contents in [[content] for content in whole] + split:
        paths = [save(tmp_path, f"file{index}", content) for index, content in enumerate(contents)]
        assert inspect_file(paths[0])["sample_rate_hz"] == 25e6
        assert_short_worked_case(evaluate_files(paths, **UNITY))


def test_a_whole_second_complies_over_a_reduced_range(tmp_path):
    path = save(tmp_path, "wave.bin", scope_bin(1e6, sine(1e6, 10**6).T[1:]))
    result = evaluate_files([path], frequency_range="3 kHz to 100 kHz", **UNITY)
    assert (result.exposure_ratio, result.verdict) == (pytest.approx(0.5556, rel=0.005), "complies")
    assert rules(evaluate_files([path], **UNITY).findings) == {"sample-rate"}
    assert rules(evaluate_files([path], frequency_range="3 kHz to 90 kHz", **UNITY).findings) == {"outside-range"}


@pytest.mark.parametrize(
    ("content", "rule"),
    [
        (CLEAN[: CLEAN.rindex(",")], "cut-off"),
        (table(HEADINGS, np.delete(SHORT, 1000, axis=0)), "uneven-sampling"),
        (table(HEADINGS, np.clip(SHORT, -50, 50)), "clipped"),
        (scope_bin(25e6, 0 * SHORT.T[1:]), "flat-record"),
        (scope_bin(25e6, SHORT.T[1:], mode=2), "envelope"),
        (scope_bin(25e6, SHORT.T[1:], mode=3), "averaged"),
        (scope_bin(25e6, SHORT.T[1:])[:-400], "cut-off"),
        (scope_bin(25e6, SHORT.T[[1, 2, 3, 1]]), "channels-unclear"),
        (scope_bin(25e6, np.where(SHORT.max() == SHORT, np.nan, SHORT).T[1:]), "invalid-samples"),
        (isf(25e6, [0, 1, 32767], 0.01), "clipped"),
        (isf(25e6, [0, 1, 2, 3], 0.01, point_format="ENV"), "envelope"),
        (tektronix_wfm(25e6, SHORT[:, 1], 0.01)[:-400], "cut-off"),
    ],
    ids=lambda value: value if len(value) < 20 else "file",
)
def test_flawed_records(tmp_path, content, rule):
    options = UNITY if isinstance(content, bytes) else {}
    assert rule in rules(evaluate_files([save(tmp_path, "wave", content)], **options).findings)


@pytest.mark.parametrize("amplitude", [3, 6, 12.4, 40, 100.49])
def test_quantised_sines_and_squares_are_not_called_clipped(tmp_path, amplitude):
    wave = np.sin(np.arange(20000) * 0.0321)
    path = save(tmp_path, "wave", scope_bin(25e6, [np.round(amplitude * wave), np.sign(wave), 0 * wave]))
    assert "clipped" not in rules(evaluate_files([path], **UNITY).findings)


@pytest.mark.parametrize(
    ("frequency", "screen", "clipped"),
    [(6.78e6, (-80, 80), True), (128e3, (-30, 170), True), (6.78e6, (-128, 128), False), (1e6, (-128, 128), False)],
)
def test_clipping_shows_with_three_samples_a_cycle_and_on_one_side(tmp_path, frequency, screen, clipped):
    wave = 100 * np.sin(2 * np.pi * frequency / 20e6 * np.arange(20000))
    codes = np.clip(np.round(wave + np.random.default_rng(0).normal(0, 0.5, len(wave))), *screen)
    # Neither the recurring crest after a ramp nor a pulse train's baseline is clipped.
    ramp, pulses = np.sin(np.pi / 10 * np.arange(20000)) * np.linspace(0, 4, 20000).clip(0, 1), wave.clip(0)
    path = save(tmp_path, "wave", scope_bin(20e6, [codes, ramp, np.round(pulses)]))
    assert ("clipped" in rules(evaluate_files([path], **UNITY).findings)) is clipped


def test_files_for_the_axes_must_be_of_one_acquisition(tmp_path):
    x, y = (save(tmp_path, f"{n}.isf", isf(25e6, SHORT[: 2000 // n, n], 1)) for n in (1, 2))
    assert "not-simultaneous" in rules(evaluate_files([x, y], **UNITY).findings)
    assert {"same-data", "missing-axis"} <= rules(evaluate_files([x, x, x], **UNITY).findings)
    with pytest.raises(InputError, match="sample rate is not that of"):
        evaluate_files([x, save(tmp_path, "slow.isf", isf(1e6, SHORT[:, 2], 1))], **UNITY)


def test_a_factor_that_is_not_flat_blocks_a_record_too_short_to_equalise(tmp_path):
    factor = save(tmp_path, "af.csv", "f (kHz),AF (dB(S/m))\n3,20\n10000,0\n")
    result = evaluate_files([save(tmp_path, "wave", scope_bin(25e6, SHORT.T[1:]))], factor=factor)
    assert "factor-not-flat" in rules(result.findings)


@pytest.mark.parametrize("cell", ["", "nan", "inf", "9.9e37", "1,5", "1_0", "0x1"])
def test_a_bad_cell_deep_in_a_long_file_is_named_by_its_line(tmp_path, monkeypatch, cell):
    monkeypatch.setattr(table_module, "_BLOCK_CHARACTERS", 5000)
    rows = sine(25e6, 4000).tolist()
    rows[3500][2] = cell
    with pytest.raises(InputError, match="wave:3502: "):
        inspect_file(save(tmp_path, "wave", table(HEADINGS, rows)))


def test_an_isf_may_hold_a_peak_detect_copy_but_no_second_channel(tmp_path):
    samples, copy = isf(25e6, np.arange(500), 0.01), isf(25e6, np.arange(500) + 9, 0.01, point_format="ENV")
    facts = inspect_file(save(tmp_path, "a.isf", samples + copy.replace(b":CURV", b"COMP COMPOSITE_ENV;:CURV")))
    assert ([channel["max"] for channel in facts["channels"]], facts["findings"]) == ([pytest.approx(4.99)], [])
    with pytest.raises(InputError, match="more than one curve"):
        inspect_file(save(tmp_path, "b.isf", samples + samples))
