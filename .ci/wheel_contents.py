"""Fails unless the wheel given holds exactly the checkout's source and data files."""

import subprocess
import sys
import zipfile
from pathlib import Path

NOT_SHIPPED = (".", "benchmarks/", "docs/", "tests/")

if __name__ == "__main__":
    listed = subprocess.check_output(["git", "ls-files", "-z"], cwd=Path(__file__).parents[1], text=True).split("\0")
    expected = {f"nsmeas/{name}" for name in listed if "/" in name and not name.startswith(NOT_SHIPPED)}
    with zipfile.ZipFile(sys.argv[1]) as wheel:
        held = {name for name in wheel.namelist() if ".dist-info/" not in name}
    problems = [f"{name} is not in the wheel. Mend [tool.setuptools] in pyproject.toml." for name in expected - held]
    problems += [f"{name} is in the wheel but not in git. Add it or delete it." for name in held - expected]
    if problems:
        sys.exit("\n".join(sorted(problems)))
    print(f"The wheel holds all {len(expected)} files.")
