import json
import random
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsmeas.instruments.errors import InputError
from nsmeas.sessions.results.exports import evaluate_files, inspect_file
from support import exports
from support.exports import HEADINGS, RATIO, ROWS, as_dbm, rules, save, swept, swept_table, table, workbook, x_series

CLEAN = table()
TO_1_MHZ = {"frequency_range": "3 kHz to 1 MHz"}
WITH_FACTOR = {"factor": "50 dB(S/m)", **TO_1_MHZ}
FREQUENCIES, LEVELS = swept()
DBM = as_dbm(LEVELS)


@pytest.fixture(scope="module")
def evaluate(tmp_path_factory):
    """Evaluates files with these contents."""
    folder = tmp_path_factory.mktemp("exports")
    return lambda *contents, **options: evaluate_files(
        [save(folder, f"{index}.csv", content) for index, content in enumerate(contents)], **options
    )


def assert_worked_case(result):
    assert (result.field, result.domain, rules(result.findings)) == ("H", "frequency", set())
    assert (result.exposure_ratio, result.verdict) == (pytest.approx(RATIO, abs=2e-4), "complies")


def converted(frequency_unit, hertz, level_unit, convert):
    headings = [f"Frequency ({frequency_unit})", *(f"H{axis} ({level_unit})" for axis in "xyz")]
    return table(headings, [[row[0] / hertz, *map(convert, row[1:])] for row in ROWS])


MICROTESLA = converted("kHz", 1e3, "µT", lambda h: h * 1.256637)
SAVED = {
    "clean": CLEAN,
    **{name: MICROTESLA.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons and decimal commas": table(separator=";", mark=","),
    "tabs and decimal commas": table(separator="\t", mark=","),
    "spaces": table(separator="   "),
    "quoted decimal commas": '"' + table(separator='","', mark=",").replace("\n", '"\n"')[:-1],
    "grouped thousands": table(separator=";", mark=",").replace("000;", ".000;"),
    "title rows": f"sep=,\nCharger, top side\nDate,2030-01-02\nTime,10:30\n\n{CLEAN}",
    "empty rows and columns": "".join(f",{line},,\n,,,\n\n" for line in CLEAN.splitlines()),
    "commented headings": f"# made by a script\n# {CLEAN}# end",
    "case and spaces": CLEAN.upper().replace(",", " , "),
    "another order": table(HEADINGS[::-1], [row[::-1] for row in ROWS[::-1]]),
    "units in a row": table(["Frequency", "Hx", "Hy", "Hz"], [["Hz", "A/m", "A/m", "A/m"], *ROWS]),
    "script's headings": table(["freq_hz", "hx_A/m", "H_y [A/m]", "Hz in A/m rms"]),
    "other columns": table(["No", *HEADINGS, "Total (A/m)", "Remark"], [[1, *row, 99, "a"] for row in ROWS]),
    "positions": table(["x (mm)", *HEADINGS], [[12, *row] for row in ROWS]),
    "milligauss": converted("MHz", 1e6, "mG", lambda h: h * 12.56637),
    "decibels": converted("Hz", 1, "dBµA/m", lambda h: 20 * np.log10(h) + 120),
    "workbook": workbook([["Charger"], [], HEADINGS, *ROWS]),
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_give_the_worked_value(evaluate, form):
    assert_worked_case(evaluate(SAVED[form], components=True))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        *((CLEAN.replace(",20,", f",{cell},"), "csv:2: column 3") for cell in ("", "nan", "-", "<1", "9.91e37", "2 T")),
        (CLEAN.replace("384000", "#REF!"), "csv:3: column 1"),
        (CLEAN.replace("128000", ""), "csv:2: column 1 is empty"),
        (CLEAN.replace(",3,2,4", ",3,2"), "csv:3: column 4 is empty"),
        (table([*HEADINGS, "Total"], [[128e3, 30, 40, 50]], " "), "spaces do not show which"),
        (table(mark=","), "decimal commas"),
        (CLEAN.replace(",20,", ",-20,"), "cannot be a level"),
        (CLEAN.replace("384000", "128000"), "listed twice"),
        (CLEAN.replace(" (Hz)", ""), "frequency has no unit"),
        (CLEAN.replace(" (A/m)", ""), "'Hx' has no unit"),
        (CLEAN.replace("A/m", "%"), "neither a field nor a voltage"),
        (CLEAN.replace("A/m", "A/m peak"), "neither a field nor a voltage"),
        (CLEAN.replace("A/m", "V/m"), "Correct its name or its unit"),
        ("f (Hz);Hx (A/m)\n128.000;30\n", "ambiguous"),
        (table(rows=[]), "no rows"),
        ("Dear reader", "no known instrument's export"),
        (bytes(range(256)), "not a text file"),
        ("a" * 400_000, "a line is longer"),
        (x_series(FREQUENCIES, DBM[0]), "Omit --components"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "bytes",
)
def test_doubtful_tables_are_refused(evaluate, content, words):
    with pytest.raises(InputError, match=words):
        evaluate(content, components=True)


def test_limits_and_verdicts(evaluate):
    harmonics = table(rows=[[128e3 * n, 40 / n, 0, 0] for n in range(1, 78, 2)])
    result = evaluate(harmonics, components=True)
    assert (result.exposure_ratio, result.verdict) == (pytest.approx(1.102, abs=1e-3), "exceeds")
    assert evaluate(harmonics, components=True, environment="Controlled").limit == 180
    assert evaluate(harmonics, components=True, body_region="hand-foot").limit == 450
    assert evaluate(CLEAN.replace("A/m", "V/m").replace(",H", ",E"), components=True, body_region="leg").limit == 83
    assert evaluate(harmonics, components=True, channels="Hx,Hy").verdict == "incomplete"


def test_listed_emissions_are_held_to_a_stated_rbw_and_to_the_range(evaluate):
    assert rules(evaluate(CLEAN, components=True, rbw="1 kHz").findings) == {"rbw"}
    assert "below-3-khz" in rules(evaluate(CLEAN + "50,9,9,9\n", components=True).findings, blocking=False)


def test_a_table_of_both_fields_needs_a_choice(evaluate):
    both = table([*HEADINGS, "Ex (V/m)", "Ey (V/m)", "Ez (V/m)"], [[128e3, 0, 0, 45, 0, 83, 0]])
    assert [evaluate(both, components=True, field=field).exposure_ratio for field in "eh"] == [1, 0.5]
    with pytest.raises(InputError, match="--field"):
        evaluate(both, components=True)


def test_a_swept_table_of_the_full_range_complies_with_open_items(evaluate):
    result = evaluate(swept_table(stop=10e6), rbw="10 kHz")
    assert_worked_case(result)
    assert rules(result.findings, blocking=False) == {"detector-unknown", "hold-unknown", "probe-unknown", "one-point"}


def test_the_ratio_is_given_although_a_finding_blocks(evaluate):
    for options, rule in (({"rbw": "10 kHz"}, "range-not-covered"), (TO_1_MHZ, "rbw-unknown")):
        result = evaluate(swept_table(), **options)
        assert (result.exposure_ratio, result.verdict) == (pytest.approx(RATIO, abs=2e-4), "incomplete")
        assert rules(result.findings) == {rule}


def test_title_rows_state_settings(evaluate):
    assert_worked_case(evaluate("RBW: 10 kHz\n" + swept_table(), **TO_1_MHZ))
    assert rules(evaluate("RBW,10,kHz\nDetector,Average\n" + swept_table(), **TO_1_MHZ).findings) == {"detector"}


def test_segments_count_an_emission_at_their_join_once(evaluate):
    low, high = swept_table(stop=384e3, rbw=5e3, step=500), swept_table(start=384e3)
    assert_worked_case(evaluate(low, high, rbw=["5 kHz", "10 kHz"], **TO_1_MHZ))


@pytest.mark.slow
def test_each_analyser_format(evaluate):
    unused = np.full(len(FREQUENCIES), -1000)
    assert_worked_case(evaluate(*(x_series(FREQUENCIES, dbm) for dbm in DBM), **WITH_FACTOR))
    assert_worked_case(evaluate(x_series(FREQUENCIES, *DBM, unused), **WITH_FACTOR))
    assert_worked_case(evaluate(exports.rohde_schwarz(FREQUENCIES, *DBM, mark=","), **WITH_FACTOR))
    for write in (exports.siglent, exports.rigol):
        files = [write(FREQUENCIES, dbm) for dbm in DBM]
        assert rules(evaluate(*files, rbw="10 kHz", **WITH_FACTOR).findings) == {"analyser-range"}
        result = evaluate(*files, rbw="10 kHz", factor="50 dB(S/m)", frequency_range="9kHz-1MHz")
        assert (result.exposure_ratio, result.verdict) == (pytest.approx(RATIO, abs=5e-4), "complies")


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"Trace_Type": "Clearwrite"}, "trace-mode"),
        ({"Detector": "Average"}, "detector"),
        ({"VBW": 1000}, "vbw"),
        ({"RF_Coupling": "AC"}, "analyser-range"),
        ({"Trace_Math": "PowerDiff"}, "trace-altered"),
        ({"Number_of_Points": 2001}, "cut-off"),
    ],
)
def test_one_bad_axis_blocks(evaluate, change, rule):
    files = [x_series(FREQUENCIES, DBM[0]), x_series(FREQUENCIES, DBM[1], **change), x_series(FREQUENCIES, DBM[2])]
    assert rules(evaluate(*files, **WITH_FACTOR).findings) == {rule}


def test_the_same_file_cannot_stand_for_two_axes(evaluate):
    x, y = (x_series(FREQUENCIES, dbm) for dbm in DBM[:2])
    assert rules(evaluate(x, y, y, axes="x,y,z", **WITH_FACTOR).findings) == {"same-data", "missing-axis"}
    assert rules(evaluate(x, y, **WITH_FACTOR).findings) == {"missing-axis"}


def test_a_factor_table_goes_by_axis_and_is_never_extrapolated(tmp_path):
    factors = "f (kHz),x (dB(S/m)),y (dB(S/m)),z (dB(S/m))\n3,50,56,44\n1000,50,56,44\n"
    frequencies, levels = swept(start=0, stop=1.1e6)
    dbm = as_dbm(levels) - [[0], [6], [-6]]
    paths = [save(tmp_path, f"top_{'xyz'[n]}.csv", x_series(frequencies, dbm[n])) for n in (2, 0, 1)]
    factor = save(tmp_path, "50.csv", factors)
    assert_worked_case(evaluate_files(paths, factor=str(factor), **TO_1_MHZ))
    assert rules(evaluate_files(paths, factor=factor, frequency_range="3 kHz to 1.1 MHz").findings) == {"missing-data"}


def test_a_total_counts_only_when_declared(evaluate):
    total = table(["f (Hz)", "Level (A/m)"], [[128e3, 45]])
    assert rules(evaluate(total, components=True).findings) == {"missing-axis"}
    result = evaluate(total, components=True, axes="total")
    assert (result.exposure_ratio, result.verdict) == (0.5, "complies")


def test_every_bad_option_is_named_at_once(tmp_path):
    bad = {"field": "B", "factor": "50", "rbw": "3", "axes": "q", "unit": "W", "frequency_range": "1 kHz to 1 MHz"}
    with pytest.raises(InputError) as failure:
        evaluate_files([tmp_path / "absent.csv"], environment="office", body_region="ear", **bad)
    assert len(failure.value.problems) == 9


def test_a_factor_is_not_applied_to_a_field(evaluate):
    with pytest.raises(InputError, match="already a field"):
        evaluate(CLEAN, components=True, factor="50 dB(S/m)")


@pytest.mark.slow
@given(
    rows=st.lists(
        st.tuples(st.integers(3000, 10**7), *[st.integers(0, 10**5)] * 3),
        min_size=1,
        max_size=4,
        unique_by=lambda r: r[0],
    ),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|,", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    order=st.permutations(range(4)),
)
def test_a_table_in_any_dialect_is_read_rightly_or_called_ambiguous(evaluate, rows, dialect, encoding, order):
    values = np.array(rows) / [1, 1000, 1000, 1000]
    magnitudes = np.linalg.norm(values[:, 1:], axis=1)
    content = table([HEADINGS[column] for column in order], values[:, order], *dialect).encode(encoding)
    try:
        assert evaluate(content, components=True).level == pytest.approx(magnitudes[magnitudes > 1].sum())
    except InputError as error:
        assert "ambiguous" in str(error)


def _samples():
    frequencies, dbm, wave = FREQUENCIES[120:130], DBM[:, 120:130], np.sin(np.arange(40.0))
    timed = table(["Time (s)", "Hx (A/m)"], np.column_stack([np.arange(40) * 5e-8, wave]))
    texts = [
        CLEAN,
        timed,
        x_series(frequencies, *dbm),
        exports.siglent(frequencies, dbm[0]),
        exports.rigol(frequencies, dbm[0]),
    ]
    binaries = [
        exports.scope_bin(2e7, [wave, wave]),
        exports.isf(2e7, 99 * wave, 0.1),
        exports.tektronix_wfm(2e7, 99 * wave, 0.1),
    ]
    return [*map(str.encode, texts), exports.rohde_schwarz(frequencies, *dbm), *binaries, SAVED["workbook"]]


def damaged(content, seed):
    chance, data = random.Random(seed), bytearray(content)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(data) + 1)
        data[at : at + chance.choice([0, 1, 1, 8, 10**6])] = bytes(
            chance.choices(b',;\n\r"-.e09 \0\xff\x7f', k=chance.randint(0, 2))
        )
    return bytes(data)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("sample", _samples(), ids=lambda _: "sample")
def test_a_damaged_file_never_gives_a_traceback_or_complies(tmp_path, sample):
    assert inspect_file(save(tmp_path, "export", sample))["channels"]
    for seed in range(40):
        path = save(tmp_path, "export", damaged(sample, seed))
        with suppress(InputError):
            json.dumps(inspect_file(path), allow_nan=False)
            result = evaluate_files([path], factor=None if b"A/m" in sample else "50 dB(S/m)")
            assert json.loads(json.dumps(result.as_json(), allow_nan=False))["verdict"] == "incomplete"


@pytest.mark.parametrize(("region", "noted"), [("arm", True), ("head-torso", False)])
def test_a_relaxed_limit_calls_for_the_head_and_torso(tmp_path, region, noted):
    result = evaluate_files([save(tmp_path, "rows.csv", table())], components=True, body_region=region)
    assert ("limb-relaxation" in rules(result.findings, blocking=False)) is noted
