"""Runs from a lab's own sheet of readings, and the ways in which one could falsely comply."""

import csv
import io
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest
from openpyxl import load_workbook

from nsmeas.instruments.errors import InputError
from nsmeas.sessions import resume_run
from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.results.evidence import seal_of
from nsmeas.sessions.running.importing.importer import import_run
from nsmeas.sessions.storage.system_checks import SystemCheck, keep_check, parts_of
from support import lab
from support.briefs import Brief
from support.exports import RATIO, as_dbm, save, scope_bin, swept, swept_table, workbook, x_series
from support.imports import PROBES_ALONE, at_touch, bounds_db, filled_in, imported
from support.random_devices import draw_device
from support.reference_devices import DEVICES, LIMIT

READINGS = Path(__file__).parents[1] / "fixtures" / "cases" / "readings.csv"
HEAD = "Side,Distance (mm),Frequency (kHz),E (V/m),H (A/m)\n"
GOOD = HEAD + "top,20,128,8.3,45\n"
AXES = "Side,Distance (mm),Frequency (kHz),E (V/m),Hx (A/m),Hy (A/m),Hz (A/m)\n"
PLACED = "Side,Distance (mm),X (mm),Y (mm),Frequency (kHz),E (V/m),H (A/m)\n"


def door_reader(folder, name="Reading", bench=PROBES_ALONE):
    eut = {"type": "wall-mounted", "size": ["80 mm", "25 mm", "120 mm"]}
    eut["emissions"] = [{"name": "Carrier", "frequency": "125 kHz"}]
    return lab.write(folder, {"name": name, "separation": "200 mm"}, eut=eut, bench=bench)


def ratios(run):
    return {(result.side, result.field): result.exposure_ratio for result in run.results}


@pytest.mark.slow
def test_a_door_readers_sheet_gives_its_ratios_and_a_brief(tmp_path):
    done = lab.nsmeas_here("import", door_reader(tmp_path), READINGS, "--out", tmp_path / "run")
    assert (done.returncode, "Total exposure ratio 0.470" in done.stdout) == (0, True)
    assert lab.nsmeas_here("brief", tmp_path / "run").returncode == 0
    brief = Brief(tmp_path / "run")
    assert brief.says("imported from its table")
    assert brief.says("Imported: readings.csv, line 2")
    assert not brief.says("Quick three-axis readings")
    assert not seal_of(tmp_path / "run").broken


def test_the_benchs_own_instruments_and_travel_play_no_part(tmp_path):
    rows = [[float(c) if c[0].isdigit() else c for c in row] for row in csv.reader(READINGS.read_text().splitlines())]
    run = import_run(door_reader(tmp_path, bench={}), [save(tmp_path, "a.xlsx", workbook(rows))], tmp_path / "run")
    found = ratios(run)
    assert [found["front", "H"], found["front", "E"], found["left", "H"]] == pytest.approx(
        [42.3 / 90, 20 / 83, 30 / 90]
    )
    assert (run.verdict, run.simulated) == ("complies", False)


@pytest.mark.parametrize(
    "sheet",
    [
        GOOD,
        AXES + "top,20,128,8.3,27,36,0\n",
        "Face;d [cm];f [MHz];E-field [dBV/m];B [µT];Remarks\nTop side;2,0;0,128;18,3816;56,5487;by hand\n",
        "Pad\nDistance: 20 mm\n\nSide,Frequency,E,H\n,kHz,V/m,A/m\ntop,128,8.3,40\n,384,<1,5\n,640,0.2,<1\n",
        "Side,Frequency (kHz),Field,Axis,Level,Unit\ntop,128,E,,8.3,V/m\n"
        + "".join(f"top,128,H,{axis},{level},A/m\n" for axis, level in zip("xyz", (27, 0, 36), strict=True)),
        PLACED + "top,20,5,0,128,8.3,30\ntop,20,-5,0,128,2,40\ntop,20,-5,0,384,<1,5\ntop,30,,,128,1,20\n",
        "Side,X (mm),Y (mm),Z (mm),Frequency (kHz),E (V/m),H (A/m)\ntop,3,4,30,128,8.3,45\n",
        GOOD + "top,10,128,30,200\n",
        HEAD.replace("\n", ",Detector,H limit\n") + "top,20,128,8.3,45,Peak,90 A/m\ntop,20,13560,5,3,Max hold\n",
        'Side,Notes,"Frequency\n(kHz)",E (V/m),H (A/m)\n-,text,kHz,V/m,A/m\ntop,"on a\nstand",128,8.3,45\n',
    ],
    ids=["totals", "axes", "units", "titles", "long", "places", "no distance", "nearer", "unread", "line breaks"],
)
def test_forms_of_one_result(tmp_path, sheet):
    run = imported(tmp_path, sheet, lab.condition(nearest_metal="1 m") if ",10," in sheet else lab.condition())
    assert (run.verdict, ratios(run)) == ("complies", pytest.approx({("top", "H"): 0.5, ("top", "E"): 0.1}, rel=1e-4))


@pytest.mark.parametrize(
    ("sheet", "words"),
    [
        (GOOD + "top,20,384,2,\n", "csv:3: H at 384 kHz is empty"),
        (HEAD + "top,20,128,8,\ntop,20,384,2,3\n", "csv:2: H at 128 kHz is empty"),
        (AXES + "top,20,128,8.3,27,,36\n", "csv:2: H at 128 kHz has no y"),
        (GOOD.replace("H (", "Hx ("), "has no y or z"),
        ("Side,Frequency (kHz),Axis,H (A/m)\ntop,128,x,40\n", "has no y or z"),
        (AXES.replace("\n", ",H (A/m)\n") + "top,20,128,8,60,80,0,45\n", "its axes make 100"),
        (GOOD + "top,20,128.1,8,40\n", r"csv:3: . at 128 kHz is given twice"),
        (GOOD + "top,,384,2,2\n", "csv:3: this row has no distance"),
        (GOOD + "top,20,,2,2\n", "csv:3: this level has no frequency"),
        (GOOD + "lid,20,128,2,200\n", "csv:3: On has no side 'lid'"),
        (GOOD + "back,20,128,2,200\n", "csv:3: On has no side 'back'"),
        ("Condition," + HEAD + "Off,top,20,128,8,45\n", "csv:2: there is no condition 'Off'"),
        (HEAD + "top,0,128,8,45\n", "csv:2: probe .'s centre cannot be 0 mm from the EUT"),
        *((GOOD.replace("45", cell), "csv:2: ") for cell in ("-45", ">45", "n/a", "nan", "4,5", "45 V/m", "#REF!")),
        (GOOD.replace("H (A/m)", "H"), "'H' has no unit"),
        (GOOD.replace("H (A/m)", "H average (A/m)"), "'H average .A/m.' is not understood"),
        (HEAD.replace("\n", ",Correction (dB)\n") + "top,20,128,8,45,20\n", "is not understood"),
        (HEAD.replace("\n", ",H 3rd\n") + "top,20,128,8,80,25\n", "'H 3rd' is not understood"),
        (HEAD.replace("\n", ",Third\n") + "top,20,128,8,80,25 A/m\n", "csv:2: '25 A/m' under 'Third' would not be"),
        (HEAD.replace("\n", ",Detector\n") + "top,20,128,8,80,Quasi-peak\n", "csv:2: this was read as 'Quasi-peak'"),
        ("Detector: Average\n" + GOOD, "csv:3: this was read as 'Average'"),
        (PLACED.replace("Y (mm)", "Z (mm)") + "top,20,0,30,128,8,45\n", "needs x and y"),
        ("Z (mm)," + PLACED + "20,top,20,0,0,128,8,45\n", "is 10 mm from the top side, but the distance is 20 mm"),
        ("Date," + HEAD + "03/04/2020,top,20,128,8,45\n", "ambiguous"),
        (GOOD.replace("45", "gone.csv"), "csv:2: .*gone.csv: there is no such file"),
        (HEAD + "top,20,128,,\n", "no reading"),
        ("Frequency (kHz),H (A/m)\n128,45\n", "no row of headings names a side"),
    ],
    ids=lambda value: "sheet" if "\n" in value else value,
)
def test_a_bad_row_is_named_and_nothing_is_imported(tmp_path, sheet, words):
    with pytest.raises(InputError, match=words):
        imported(tmp_path, sheet)
    assert not (tmp_path / "run").exists()


TWO_CARRIERS = {"eut": {"emissions": [lab.CARRIER, {"name": "Second", "frequency": "135 kHz"}]}}
SWEPT = {"eut": {"emissions": [lab.CARRIER | {"modulation": "sweep"}]}}
OFFSETS = {"x": ["6 mm", "0 mm", "0 mm"], "y": ["0 mm", "6 mm", "0 mm"], "z": ["0 mm", "0 mm", "6 mm"]}
ELEMENTS_APART = {"bench": {"probes": {"H": {"element_offsets": OFFSETS}}}}
LOW_PROBE = {"bench": lab.merged(lab.BENCH, {"probes": {"H": {"frequency_range": ["3 kHz", "400 kHz"]}}})}


@pytest.mark.parametrize(
    ("sheet", "conditions", "session", "rule"),
    [
        (GOOD, [lab.condition(sides=("top", "left"))], {}, "not-measured"),
        (GOOD, [lab.condition(inaccessible={"left": lab.DROP})], {}, "missing-side"),
        (GOOD.replace("8.3", ""), [], {}, "not-measured"),
        ("Condition," + HEAD + "On,top,20,128,8,45\n", [lab.condition(), lab.condition("Idle")], {}, "not-measured"),
        (GOOD.replace(",20,", ",21,"), [], {}, "read-too-far"),
        (GOOD.replace(",20,", ",10,"), [], {}, "too-close"),
        (GOOD + "top,40,128,4,60\n", [], {}, "maximum-missed"),
        (PLACED + "top,19,0,0,128,8,200\ntop,20,15,0,128,8,45\n", [], {}, "maximum-missed"),
        (PLACED + "top,20,0,0,128,8,60\ntop,20,1,0,384,2,40\n", [], {}, "missing-emission"),
        (GOOD, [], TWO_CARRIERS, "missing-emission"),
        (GOOD.replace("128", "0.128"), [], {}, "range-not-covered"),
        (GOOD + "top,20,0.384,<1,50\n", [], {}, "frequency-unit"),
        (GOOD + "top,20,384000,<1,50\n", [], {}, "frequency-unit"),
        (GOOD, [], ELEMENTS_APART, "probe-centre-spread"),
        (GOOD.replace("45", "0"), [], {}, "zero-reading"),
        (HEAD + "top,20,128,<2,<2\n", [], {}, "carrier-absent"),
        (PLACED + "top,20,300,0,128,8,45\n", [], {}, "off-the-side"),
        (GOOD, [], SWEPT, "needs-time-domain"),
        (GOOD, [], LOW_PROBE, "range-not-covered"),
        (GOOD, [lab.condition(frequency_range=["3 kHz", "400 kHz"])], {"bench": {}}, "reduced-range-unproven"),
        ("RBW (kHz)," + HEAD + "0.1,top,20,128,8,45\n", [], {}, "rbw"),
        (GOOD, [lab.condition(separation="0 mm")], {}, "touch-few-samples"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_cannot_comply(tmp_path, sheet, conditions, session, rule):
    run = imported(tmp_path, sheet, *conditions, **session)
    assert (run.verdict, rule in lab.rules(run, blocking=True)) == ("incomplete", True)


@pytest.mark.parametrize(
    ("distance", "level", "verdict"),
    [(20, 99, "exceeds"), (30, 99, "exceeds"), (18, 99, "incomplete"), (18, 81, "complies")],
)
def test_a_reading_off_the_separation_shows_one_thing_only(tmp_path, distance, level, verdict):
    run = imported(tmp_path, HEAD + f"top,{distance},128,8,{level}\n")
    assert (run.verdict, run.total_exposure_ratio) == (verdict, pytest.approx(level / 90))


def test_a_row_of_units_may_give_the_distances_alone(tmp_path):
    run = imported(tmp_path, HEAD.replace(" (mm)", "") + ",cm,-,-,-\ntop,2,128,8.3,45\n")
    assert (run.verdict, run.total_exposure_ratio) == ("complies", 0.5)


def test_elements_that_lie_apart_comply_by_their_axes(tmp_path):
    run = imported(tmp_path, AXES + "top,20,128,8.3,27,36,0\n", **ELEMENTS_APART)
    assert (run.verdict, "elements-in-turn" in lab.rules(run)) == ("complies", True)


def test_the_calibration_must_hold_on_the_day_of_the_reading(tmp_path):
    bench = {"probes": {"H": {"calibration": {"due": "2020-06-30"}}}}
    for day, verdict in {"2020-06-30": "complies", "2020-07-01": "incomplete", "": "incomplete"}.items():
        run = imported(tmp_path / f"on{day}", f"Date,{HEAD}{day},top,20,128,8,45\n", bench=bench)
        assert run.verdict == verdict
        assert not day or date.fromtimestamp(run.steps[0].time).isoformat() == day


def test_probes_that_share_the_range_each_take_their_rows(tmp_path):
    low, high = (
        lab.BENCH["probes"]["H"] | {"field": "H", "frequency_range": band}
        for band in (["3 kHz", "300 kHz"], ["300 kHz", "10 MHz"])
    )
    bench = {"probes": {"H": lab.DROP, "Low": low, "High": high}}
    assert imported(tmp_path / "one", GOOD, bench=bench).verdict == "incomplete"
    run = imported(tmp_path, GOOD + "top,20,384,<1,9\n", bench=bench)
    assert (run.verdict, run.total_exposure_ratio) == ("complies", pytest.approx(0.6))


def test_a_failed_system_check_of_the_bench_blocks(tmp_path):
    inputs = load_inputs(lab.write(tmp_path))
    keep_check(inputs, SystemCheck(datetime.now().astimezone(), False, parts_of(inputs), {}, ()))
    assert lab.rules(imported(tmp_path, GOOD, bench={}), blocking=True) == {"system-check-failed"}


def test_an_imported_run_is_not_resumed(tmp_path):
    imported(tmp_path, GOOD.replace("8.3", ""), bench={})
    with pytest.raises(InputError, match="was imported"):
        resume_run(tmp_path / "run")


REDUCED = {"frequency_range": ["100 kHz", "1 MHz"], "range_evidence": "A survey."}


@pytest.mark.slow
def test_cells_name_traces_and_volts_take_the_probes_factor(tmp_path):
    frequencies, levels = swept(start=100e3)
    for axis, level in zip("xyz", levels, strict=True):
        save(tmp_path, f"{axis}.csv", x_series(frequencies, as_dbm(level)))
    run = imported(tmp_path, AXES + "top,20,128,8.3,x.csv,y.csv,z.csv\n", lab.condition(**REDUCED), bench={})
    assert (run.verdict, ratios(run)["top", "H"]) == ("complies", pytest.approx(RATIO, rel=1e-3))
    run = imported(tmp_path / "two", GOOD.replace("45", "../x.csv; ../y.csv"), lab.condition(**REDUCED), bench={})
    assert "missing-axis" in lab.rules(run, blocking=True)
    run = imported(tmp_path / "dbm", AXES.replace("A/m", "dBm") + "top,20,128,8.3,0,-99,-99\n", bench={})
    assert ratios(run)["top", "H"] == pytest.approx(70.71 / 90, rel=1e-3)
    with pytest.raises(InputError, match="probe has no `factor`"):
        imported(tmp_path / "none", GOOD.replace("45", "../x.csv"))


def test_one_file_cannot_serve_two_sides(tmp_path):
    save(tmp_path, "a.csv", swept_table())
    save(tmp_path, "copy.csv", swept_table())
    with pytest.raises(InputError, match=r"csv:3: copy\.csv holds the same data"):
        imported(tmp_path, "Side,File\ntop,a.csv\nleft,copy.csv\n", lab.condition(sides=("top", "left")))


@pytest.mark.slow
def test_a_cell_names_a_waveform(tmp_path):
    """50 A/m RMS at 100 kHz, over a range that ends there, is the worked case of 0.5556."""
    volts = 50 * 2**0.5 * np.sin(2 * np.pi * 0.1 * np.arange(10**6)) / 10**2.5
    save(tmp_path, "h.bin", scope_bin(1e6, np.outer([0.6, 0.64, 0.48], volts)))
    condition = lab.condition(frequency_range=["3 kHz", "100 kHz"], range_evidence="A survey.")
    eut = {"emissions": [{"name": "Carrier", "frequency": "100 kHz"}]}
    run = imported(tmp_path, HEAD + "top,20,100,8.3,h.bin\n", condition, bench={}, eut=eut)
    assert (run.verdict, run.results[0].domain) == ("complies", "time")
    assert run.total_exposure_ratio == pytest.approx(0.5556, rel=0.005)
    assert len(list((tmp_path / "run" / "waveforms").iterdir())) == 1
    assert lab.nsmeas_here("brief", tmp_path / "run").returncode == 0


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_the_empty_sheet_imports_once_it_is_filled_in(tmp_path, ending):
    session, sheet = door_reader(tmp_path, "=Reading"), tmp_path / f"sheet.{ending}"
    assert lab.nsmeas_here("check", session, "--sheet", sheet).returncode == 0
    if ending == "csv":
        rows = list(csv.reader(io.StringIO(sheet.read_text(encoding="utf-8-sig"))))
        assert rows[1][0] == "'=Reading"
        sheet.write_text("".join(",".join([*r[:7], r[7] or "8.3", r[8] or "45"]) + "\n" for r in rows))
    else:
        book = load_workbook(sheet)
        for row in list(book.active.iter_rows())[1:]:
            row[7].value, row[8].value = 8.3, 45
        book.save(sheet)
    run = import_run(session, [sheet], tmp_path / "run")
    assert (run.verdict, run.total_exposure_ratio, len(run.results)) == ("complies", 0.5, 10)
    assert "may hold readings" in lab.nsmeas_here("check", session, "--sheet", sheet).stderr


def test_at_touch_a_plane_is_bounded_closely_and_a_line_widely(tmp_path):
    """The maximum of this printed coil lies over its winding, where the line does not run."""
    device = DEVICES["rfid_reader"]().scaled_to(1.2 * LIMIT["H"])
    session = at_touch(tmp_path, device, 4, close=False)
    for plane, most_db in ((True, 9), (False, 20)):
        sheet = save(tmp_path, f"{plane}.csv", filled_in(session, device, plane))
        run = import_run(session, [sheet], tmp_path / f"{plane}")
        estimate, (low, best, high) = run.results[0].parts[0].conclusion.estimate, bounds_db(run, 1.2)
        assert (estimate.method, len(estimate.table) > 3) == ("continuation" if plane else "line", True)
        assert low < 0 < high < most_db
        assert abs(best) < 2 if plane else best < -2
        assert "bounds-straddle-limit" in lab.rules(run, blocking=True) or (plane and low > -1.6)


def test_small_terminals_do_not_hide_under_a_plane_of_totals(tmp_path):
    _, drawn, depth = draw_device(107)
    session = at_touch(tmp_path, device := drawn.scaled_to(1.1 * LIMIT["E"]), depth, close=False)
    run = import_run(session, [save(tmp_path, "sheet.csv", filled_in(session, device))], tmp_path / "run")
    assert run.total_bounds[1] > 1.1


def test_a_harmonic_that_is_listed_at_the_worst_point_alone_raises_the_estimate(tmp_path):
    device = DEVICES["rfid_reader"]().scaled_to(0.5 * LIMIT["H"])
    session = at_touch(tmp_path, device, 4, close=False)
    sheet = filled_in(session, device, plane=False)
    *place, _, level = sheet.splitlines()[1].split(",")
    sheets = {"one": sheet, "two": sheet + ",".join([*place, "384", f"{float(level) / 2}\n"])}
    one, two = (import_run(session, [save(tmp_path, f"{n}.csv", text)], tmp_path / n) for n, text in sheets.items())
    assert two.total_exposure_ratio == pytest.approx(1.5 * one.total_exposure_ratio, rel=1e-3)
    assert two.total_bounds == pytest.approx(np.multiply(1.5, one.total_bounds), rel=1e-3)
