import codecs
from contextlib import suppress
from datetime import date
from typing import Annotated, Literal

import pydantic
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nsmeas.instruments.errors import InputError
from nsmeas.sessions.inputs.document import YamlDocument
from nsmeas.sessions.inputs.schemas import schema_of
from nsmeas.sessions.inputs.values import Charge, Distance, Length, Model, Number, Size, Text
from nsmeas.standard.limits import BodyRegion, Field


class Loop(Model):
    kind: Literal["loop"]
    diameter: Size


class Dipole(Model):
    kind: Literal["dipole"]
    charge: Charge


class Example(Model):
    format: Literal[1]
    serial: Text = "none"
    separation: Distance = 0.0
    """From the enclosure."""
    centre: tuple[Length, Length] | None = None
    normal: tuple[Number, Number, Number] | None = None
    body_region: BodyRegion = BodyRegion.HEAD_TORSO
    probes: dict[Field, Text] | None = None
    sources: tuple[Annotated[Loop | Dipole, pydantic.Field(discriminator="kind")], ...] = ()
    either: Loop | Text | None = None
    turns: int = pydantic.Field(1, ge=1)
    due: date | None = None


CLEAN = """format: 1
serial: 0012
separation: 20 mm  # 5 µm more
body_region: hand-foot
probes: {H: 1.10}
sources:
  - kind: loop
    diameter: 44 mm
"""


def load(text):
    return YamlDocument(text if isinstance(text, bytes) else text.encode(), "s.yaml").validate(Example)


def problems(text):
    with pytest.raises(InputError) as failure:
        load(text)
    return [str(problem) for problem in failure.value.problems]


def test_values_stay_as_typed():
    example = load(CLEAN)
    assert (example.serial, example.probes, example.separation) == ("0012", {Field.H: "1.10"}, 0.02)
    tree = YamlDocument(b"a: [no, 1:30, 0x10, ~, null, 'null']\nb:", "s").data
    assert tree == {"a": ["no", "1:30", "0x10", None, None, "null"], "b": None}


SAVED = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "capitals": CLEAN.upper(),
    "spaces in keys": CLEAN.replace("body_region: hand-foot", "Body region: Hand/Foot"),
    "tabs after colons": CLEAN.replace(": ", ":\t"),
    "no-break spaces": CLEAN.replace("  - ", "\xa0\xa0-\xa0").replace(": ", ":\xa0"),
    "merge": CLEAN.replace("kind: loop", "<<: {kind: loop, diameter: 1 mm}"),
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms(form):
    assert load(SAVED[form]) == load(CLEAN)


def test_words_in_another_script_survive_their_code_page(monkeypatch):
    name = "Беспроводное зарядное устройство для телефона"
    saved = f"format: 1\nserial: {name}".encode("cp1251")
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    assert load(saved).serial == name
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    for unclear in (saved, "format: 1\nserial: Québec".encode() + b" \xe9"):
        with pytest.raises(InputError, match=r":2: .*code page"):
            load(unclear)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("seperation: 2 mm", "2: unknown key 'seperation'. Did you mean 'separation'?"),
        ("separation: 20", "2: separation: '20' has no unit. Add one, such as 20 mm."),
        ("separation: -1 mm", "2: separation: '-1 mm' is out of range. Give a value that is zero or more."),
        ("separation:", "2: separation: the value is empty"),
        ("separation: [1 mm]", "2: separation: one value is expected"),
        ("separation: 1 mm\nseparation: 2 mm", "3: the key 'separation' is already given on line 2"),
        ("separation: 1 mm\nSeparation: 2 mm", "3: the key 'Separation' is given twice"),
        ("body_region: hand-fot", "2: body_region: 'hand-fot' is not one of the choices. Did you mean 'hand-foot'?"),
        ("centre: [20,5 mm, 10 mm]", "2: inside brackets a comma ends a value, so a decimal comma splits '20,5 mm'"),
        ("normal: [0,5, 0, 1]", "2: inside brackets a comma"),
        ("normal: [0,0,1,1]", "2: normal: the list is too long. Give at most 3."),
        ("centre: 1 mm", "2: centre: a list is expected"),
        ("centre: 150 x 90 mm", "2: centre: write a list with commas, and a unit on each value"),
        ("centre: [150mm×90mm]", "2: centre: write a list with commas, and a unit on each value"),
        ("sources:\n- {kind: loop, diameter: 1 mm, or so}", "before a comma, put that text in quotes"),
        ("sources:\n  - kind: loop\n# probes:\n  H: a", "switched off by a #"),
        ("sources:\n- kind: lop", "3: kind: 'lop' is not one of the choices. Did you mean 'loop'?"),
        ("sources:\n- diameter: 1 mm", "3: the key 'kind' is missing in sources, item 1."),
        ("sources:\n- kind: dipole\n  charge: 1 mm", "4: charge: '1 mm' is a length. Write a charge"),
        ("sources:\n- loop", "3: sources, item 1: keys with values are expected"),
        ("either: {kind: loop}", "2: the key 'diameter' is missing in either."),
        ("turns: many", "2: turns: 'many' cannot be read. Give a whole number."),
        ("turns: 0", "2: turns: '0' is out of range. Give a value that is 1 or more."),
        ("due: 01/02/2030", "2: due: '01/02/2030' cannot be read. Give a date, written as year-month-day"),
        ('serial: "a\\bc"', "2: serial: the text holds the control character U+0008"),
        ('serial: "C:\\data"', "single quotes"),
        ("serial: note: this", "2: this is not valid YAML"),
        ("centre: [1 mm, 2 mm\nturns: 1\n", "2: this is not valid YAML"),
        ("probes:\n\tH: a", "3: this is not valid YAML"),
        ("serial: !!python/object/apply:os.getcwd []", "2: the tag"),
        ("serial: " + "[" * 5000, "nested more than 30 deep"),
        ("serial: &a [*a]", "nested more than 30 deep"),
        ("#" * 2**20, "larger than 1 MB"),
        ("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12)), "counting aliases"),
    ],
    ids=lambda value: value[:30],
)
def test_each_fault_gets_one_message_with_its_line(lines, expected):
    [message] = problems(f"format: 1\n{lines}")
    assert expected in message


def test_every_problem_comes_at_once_in_the_order_of_the_file():
    found = problems("turns: x\nseparation: 1\nformat: 2")
    assert [message.split(":")[1] for message in found] == ["1", "2", "3"]
    assert "empty" in problems("# nothing")[0]


def test_a_later_problem_finds_the_nearest_line():
    document = YamlDocument(CLEAN.upper().encode(), "s.yaml")
    assert document.problem(("sources", 0, "diameter"), "").line == 8
    assert document.problem(("sources", 0, "absent", 3), "").line == 7


def test_the_schema_describes_what_is_typed():
    schema = schema_of(Example)["properties"]["separation"]
    assert (schema["type"], schema["description"]) == ("string", "From the enclosure.")


@given(
    st.lists(
        st.tuples(st.integers(0, len(CLEAN)), st.text(":-[]{},&*!|>'\"\\#?%<\n\t \x00aU1", max_size=3)), max_size=4
    )
)
def test_a_damaged_file_never_gives_a_traceback(edits):
    text = CLEAN
    for position, typed in edits:
        text = text[:position] + typed + text[position + 1 :]
    with suppress(InputError):
        assert load(text).format == 1
