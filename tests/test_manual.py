"""The manual's examples run as they are written."""

import io
import re
import shlex
import subprocess
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path

import pytest
import yaml

from nsmeas.instruments import registry
from nsmeas.sessions.inputs import bench_file, scene_file, session_file
from support import lab

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def succeeds(done):
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def python(folder, *words):
    return succeeds(subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, text=True))


@pytest.mark.slow
@lab.short_search((0, 0))
def test_the_first_dry_run(tmp_path):
    lines = "".join(blocks("docs/first-run.md", "console")).splitlines()
    for line in lines:
        succeeds(lab.nsmeas_here(*shlex.split(line.removeprefix("$ nsmeas ")), cwd=tmp_path))
    assert (tmp_path / "coil" / "first" / "brief.pdf").is_file()
    # The README's commands are the same ones, in another folder.
    same = "".join(blocks("README.md", "console")).replace("pad", "coil").replace("rehearsal", "first")
    assert set(same.splitlines()) <= set(lines)


def script(folder, text):
    """Runs it in this process, and returns what it printed."""
    with chdir(folder), redirect_stdout(io.StringIO()) as printed:
        exec(text, {"__name__": "__main__"})
    return printed.getvalue()


@pytest.mark.slow
@lab.short_search()
def test_the_scripts(tmp_path):
    lab.write(tmp_path)
    *scripts, test = blocks("docs/scripting.md", "python")
    assert "complies" in script(tmp_path, "\n".join(scripts))
    (tmp_path / "test_lab.py").write_text(test)
    assert "1 passed" in python(tmp_path, "-m", "pytest", "-q", "-p", "no:hypothesispytest")


@pytest.mark.slow
@lab.short_search()
def test_the_guides_procedure_and_driver_need_no_change_to_the_product(tmp_path, monkeypatch):
    procedure, driver = blocks("docs/extending.md", "python")
    assert max(len(procedure.splitlines()), len(driver.splitlines())) <= 60
    session = lab.write(tmp_path, lab.condition(fields=["H"]))
    ratio = float(script(tmp_path, procedure + "print(run.total_exposure_ratio)"))
    assert lab.decibels(ratio, lab.on_axis() / 90) < 0.3

    (tmp_path / "acme_switch.py").write_text(driver)
    (installed := tmp_path / "acme-1.dist-info").mkdir()
    (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1\n")
    entry = blocks("docs/extending.md", "toml")[0].splitlines()[1].replace('"', "")
    (installed / "entry_points.txt").write_text(f"[nsmeas.drivers]\n{entry}\n")
    with lab.served_here(session) as served:
        bench = yaml.safe_load(served.read_text())
        address = bench["instruments"]["switch"]["address"]
        bench["instruments"]["switch"] = {"driver": "acme-switch", "address": address, "all_routes": "101:106"}
        served.write_text(yaml.safe_dump(bench))
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setattr(registry, "_plugins", registry._plugins.__wrapped__)
        done = lab.nsmeas_here("run", session, "--bench", served, cwd=tmp_path)
    assert f"ratio {lab.on_axis() / 90:.3f}" in done.stdout, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)\s]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        file = page.parent / name if name else page
        assert "://" in target or file.exists(), target
        if anchor and "://" not in target:
            headings = re.findall(r"(?m)^#+ (.*)", file.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], target


def test_the_manual_names_every_key():
    words = set(re.findall(r"\w+", " ".join(page.read_text(encoding="utf-8") for page in PAGES)))
    for model in (session_file.Session, bench_file.BenchFile, scene_file.SceneFile):
        schema = model.model_json_schema()
        keys = {key for part in (schema, *schema["$defs"].values()) for key in part.get("properties", ())}
        assert keys <= words
