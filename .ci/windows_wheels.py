"""Fails unless every dependency, however indirect, has a wheel for 64-bit Windows: a lab's PC has no compiler.

pip judges environment markers by the machine that it runs on, so the dependencies are followed here.
"""

import subprocess
import sys
import tempfile
import tomllib
import zipfile
from email import message_from_bytes
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name, parse_wheel_filename

PYTHON = "{}.{}".format(*sys.version_info)
WINDOWS = {"os_name": "nt", "sys_platform": "win32", "platform_system": "Windows", "platform_machine": "AMD64"}


def on_windows(texts, extras=()):
    return [
        requirement
        for requirement in map(Requirement, texts)
        if not requirement.marker or any(requirement.marker.evaluate(WINDOWS | {"extra": e}) for e in ("", *extras))
    ]


def download(requirements, folder):
    """Returns the wheels by project name."""
    options = ["--quiet", "--no-deps", "--only-binary=:all:", "--platform=win_amd64", f"--python-version={PYTHON}"]
    names = [f"{requirement.name}{requirement.specifier}" for requirement in requirements]
    if subprocess.run([sys.executable, "-m", "pip", "download", *options, "--dest", folder, *names]).returncode:
        sys.exit(f"A dependency has no wheel for Windows and Python {PYTHON}, or could not be fetched. See above.")
    return {parse_wheel_filename(wheel.name)[0]: wheel for wheel in Path(folder).glob("*.whl")}


def needs(wheel):
    with zipfile.ZipFile(wheel) as archive:
        name = next(n for n in archive.namelist() if n.endswith(".dist-info/METADATA") and n.count("/") == 1)
        return message_from_bytes(archive.read(name)).get_all("Requires-Dist", [])


def check(texts):
    """Returns the names of all that Windows would install."""
    waiting, seen = on_windows(texts), set()
    while waiting:
        seen.update(waiting)
        with tempfile.TemporaryDirectory() as folder:
            wheels = download(waiting, folder)
            found = [
                indirect
                for requirement in waiting
                for indirect in on_windows(needs(wheels[canonicalize_name(requirement.name)]), requirement.extras)
            ]
        waiting = list(set(found) - seen)
    return sorted({canonicalize_name(requirement.name) for requirement in seen})


if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    print("Windows wheels:", *check(project["dependencies"] + project["optional-dependencies"]["test"]))
