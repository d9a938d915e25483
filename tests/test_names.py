"""One concept has one name, and one name stands for one concept."""

import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_at_most_five_public_class_names_occur_twice():
    files = [file for package in ROOT.glob("*/__init__.py") for file in package.parent.rglob("*.py")]
    names = Counter(name for file in files for name in re.findall(r"(?m)^class ([A-Z]\w*)", file.read_text("utf-8")))
    assert names["Operator"] == 1
    repeated = sorted(name for name, count in names.items() if count > 1)
    assert len(repeated) <= 5, repeated
