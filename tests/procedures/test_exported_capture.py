import json
import os
from dataclasses import replace

import pytest

from nsmeas.instruments.config import InstrumentConfig
from nsmeas.instruments.errors import InstrumentError, WrongInstrumentError
from nsmeas.instruments.meters.watched_folder import TypedValues, WatchedFolder
from nsmeas.instruments.probe import AnalogueProbe
from nsmeas.procedures.captures.meter_table import ExportedCapture, assess_exported
from nsmeas.procedures.reading import Measurand
from nsmeas.standard.emissions import Emission, Modulation
from nsmeas.standard.limits import Band, Field
from support.exports import RATIO, ROWS, rules, save, swept_table, table

MEASURAND = Measurand(Field.H, AnalogueProbe({}), Band(3e3, 1e6), (Emission("Carrier", 128e3),))
LEVEL = pytest.approx(90 * RATIO, abs=0.02)
OTHER = table(rows=[[128e3, 9, 0, 0]])


class Person:
    """The operator and the clock: gives the answers in turn, and does each deed when its time comes."""

    def __init__(self, answers=(), deeds=()):
        self.answers, self.deeds, self.heard, self.time = list(answers), dict(deeds), [], 0.0

    def confirm(self, instruction):
        self.heard.append(instruction)

    def ask(self, question):
        self.heard.append(question)
        return self.answers.pop(0) if self.answers else ""

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds
        for due in [due for due in self.deeds if due <= self.time]:
            self.deeds.pop(due)()


def watch(folder, writes, **options):
    """`writes` gives the name and the content that are saved at each time."""
    person = Person(deeds={due: lambda file=file: save(folder, *file) for due, file in writes.items()})
    options = {"components": "yes", "wait": "40 s"} | options
    config = InstrumentConfig("meter", "watched-folder", str(folder), options=options)
    assert WatchedFolder.check_options(config) == []
    meter = WatchedFolder(config, person, person)
    meter.connect()
    return ExportedCapture(meter, MEASURAND), person


def assess(reading, measurand=MEASURAND):
    return assess_exported(replace(reading, facts=json.loads(json.dumps(reading.facts))), measurand)


def test_a_new_export_is_taken_and_kept_byte_for_byte(tmp_path):
    save(tmp_path, "old.csv", OTHER)
    content = swept_table().encode("utf-16")
    capture, person = watch(tmp_path, {3: ("new.csv", content), 4: ("new.tmp", OTHER)}, components="no", rbw="10 kHz")
    reading = capture.full()
    assert reading.arrays["file"].tobytes() == content
    assert (assess(reading).level, rules(assess(reading).findings)) == (LEVEL, set())
    assert ["at least 12 s" in prompt for prompt in person.heard] == [True]


@pytest.mark.parametrize("cut", [0, 20, 44, 52, 58, 59, -2])
def test_a_writer_that_stalls_is_waited_for(tmp_path, cut):
    writes = {2: ("a.csv", table(rows=ROWS[::-1])), 20: ("a.csv", table()[:cut]), 25: ("a.csv", table())}
    capture, person = watch(tmp_path, writes)
    capture.quick()
    assert capture.full().arrays["file"].tobytes() == table().encode()
    assert person.time < 27


def test_an_export_begun_at_the_last_point_is_not_taken(tmp_path):
    save(tmp_path, "a.csv", OTHER[:30])
    capture, _ = watch(tmp_path, {0.5: ("a.csv", OTHER), 30: ("a.csv", table())}, prompt="no")
    assert assess(capture.full()).level == LEVEL


def test_an_old_file_moved_in_is_refused(tmp_path):
    capture, person = watch(tmp_path, {})
    person.deeds[2] = lambda: os.utime(save(tmp_path, "old.csv", table()), (1e9, 1e9))
    with pytest.raises(InstrumentError, match="before the probe arrived"):
        capture.full()


@pytest.mark.parametrize(
    ("content", "words"),
    [(OTHER, "repeats an earlier reading"), (OTHER.replace(",H", ",E").replace("A/m", "V/m"), "holds the E-field")],
)
def test_a_refused_file_is_asked_for_again(tmp_path, content, words):
    capture, person = watch(tmp_path, {2: ("1.csv", OTHER), 20: ("2.csv", content), 40: ("3.csv", table())})
    assert assess(capture.quick()).level == 9
    assert assess(capture.full()).level == LEVEL
    assert words in person.heard[-1]


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("Meter 7\nkHz;Sum;A;B;C", {"frequency": "kHz", "x": "a", "y": "b", "z": "c"}),
        ("Meter 7", {"frequency": "1", "x": "3", "y": "4", "z": "5"}),
        ("Line;Sum [A/m];A;B;C", {"frequency": "Line", "total": "Sum"}),
    ],
)
def test_column_mapping(tmp_path, headings, columns):
    options = {f"{column}_column": name for column, name in columns.items()}
    content = f"{headings}\n128;7,0;2,0;3,0;6,0\n384;3;1;2;2\n"
    capture, _ = watch(tmp_path, {2: ("a.TXT", content)}, pattern="*.txt", unit="A/m", frequency_unit="kHz", **options)
    assessment = assess(capture.full())
    assert (assessment.level, rules(assessment.findings)) == (10, set())


def test_only_the_full_reading_is_held_to_the_rules(tmp_path):
    capture, _ = watch(tmp_path, {2: ("a.csv", swept_table()), 20: ("b.csv", swept_table(seed=1))}, components="no")
    assert assess(capture.quick()).findings == ()
    assert rules(assess(capture.full()).findings) == {"rbw-unknown"}


def test_bad_options_and_a_missing_folder(tmp_path):
    options = {"rbw": "3", "wait": "0 s", "unit": "V", "pattern": "../*", "prompt": "?", "x_column": "2", "colour": "a"}
    config = InstrumentConfig("meter", "watched-folder", options=options)
    assert {key for key, _ in WatchedFolder.check_options(config)} == {"address", *options}
    with pytest.raises(WrongInstrumentError, match="no folder"):
        WatchedFolder(replace(config, address=str(tmp_path / "absent"), options={}), Person(), Person()).connect()


def typed(*answers, **options):
    person = Person(answers)
    return ExportedCapture(
        TypedValues(InstrumentConfig("meter", "typed", options=options), person, person), MEASURAND
    ), person


@pytest.mark.parametrize(
    "answer", ["2 3 6", "2, 3, 6", "2,3,6", "2,0; 3,0; 6,0", "2,0 3 6 A/m", "2 A/m 3 A/m 6 A/m", "7", "8.7965 uT"]
)
def test_typed_forms(answer):
    assert assess(typed(answer)[0].quick()).level == pytest.approx(7, rel=1e-4)


@pytest.mark.parametrize("answer", ["", "2 3", "2 x 6", "1 050 3", "-2 3 6", "7 V/m", "1,000", "nan"])
def test_a_bad_value_is_asked_for_again(answer):
    capture, person = typed(answer, "7")
    assert (assess(capture.quick()).level, len(person.heard)) == (7, 2)


def test_a_full_typed_reading_asks_for_further_emissions():
    capture, _ = typed("30 20 40", "", "128 kHz", "384 kHz", "3 2 4", "640khz", "0,7 0,7 0,7", "none")
    reading = capture.full()
    assert (assess(reading).level, rules(assess(reading).findings)) == (LEVEL, set())
    hopping = replace(MEASURAND, emissions=(Emission("Carrier", 128e3, Modulation.HOPPING),))
    assert rules(assess(reading, hopping).findings) == {"needs-time-domain"}


def test_a_typed_reading_can_tell_of_pulses_and_of_a_slip_in_a_unit():
    assert rules(assess(typed("30", "pulses", "none")[0].full()).findings) == {"waveform-undeclared"}
    assert rules(assess(typed("30", "384 Hz", "20", "none")[0].full()).findings) == {"frequency-unit"}


def test_the_unit_option_and_no_answer():
    assert assess(typed("12.566", unit="µT")[0].quick()).level == pytest.approx(10, rel=1e-4)
    with pytest.raises(InstrumentError, match="no usable value"):
        typed()[0].quick()
