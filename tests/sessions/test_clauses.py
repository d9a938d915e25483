import json
import re
from pathlib import Path
from pkgutil import resolve_name

import pytest

from nsmeas.sessions.inputs.schemas import schemas

TEXT = (Path(__file__).parents[2] / "docs" / "clauses.md").read_text(encoding="utf-8")
ROWS = [[cell.strip() for cell in line.split("|")[1:-1]] for line in TEXT.splitlines() if line.startswith("| ")][1:]


def test_every_row_names_code_that_exists_or_a_declaration():
    names = [name for row in ROWS for name in re.findall(r"`(\w+\.[\w.]+)`", row[2])]
    assert len(names) > len(ROWS) and all(row[2] or row[3] for row in ROWS)
    for name in names:
        assert callable(resolve_name(f"nsmeas.{name}")), name


@pytest.mark.parametrize("kind", ["session", "bench"])
def test_every_declared_key_exists(kind):
    schema, paths = json.loads(schemas()[f"{kind}.schema.json"]), re.findall(rf"`{kind}: ([\w.]+)`", TEXT)
    assert paths
    for path in paths:
        model = schema
        for key in path.split("."):
            inner = re.search(r"#/\$defs/(\w+)", json.dumps(model["properties"][key]))
            model = inner and schema["$defs"][inner[1]]


def test_every_clause_that_says_shall_has_a_row(shared):
    body = (shared / "RSS-102.NS.MEAS.txt").read_text(encoding="utf-8").partition("\n1. Scope\n")[2]
    _, *parts = re.split(r"^((?:\d|[A-D](?=\.\d))(?:\.\d)*)\. \S.*$", body, flags=re.MULTILINE)
    required = {clause for clause, text in zip(parts[::2], parts[1::2], strict=True) if "shall" in text}
    assert len(required) > 40
    assert required - {row[0] for row in ROWS} == set()
