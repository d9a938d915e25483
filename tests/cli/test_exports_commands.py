import json
import re
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from nsmeas.cli.exports import evaluate, inspect
from support.exports import RATIO, as_dbm, save, scope_bin, swept, table, x_series

app = typer.Typer()
app.command()(inspect)
app.command()(evaluate)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_the_manuals_table_gives_the_manuals_ratio(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/exports.md").read_text(encoding="utf-8")
    path = save(tmp_path, "emissions.csv", re.search(r"```\n(Frequency.*?)```", manual, re.DOTALL)[1])
    result = run("evaluate", path, "--components")
    assert result.exit_code == 0
    assert "Exposure ratio: 0.672" in result.stdout
    assert "this one point: complies" in result.stdout
    assert "add --components" not in result.stdout
    forgotten = run("evaluate", path)
    assert (forgotten.exit_code, "add --components" in forgotten.stdout) == (4, True)


@pytest.mark.parametrize(
    ("options", "status", "verdict", "ratio"),
    [
        (["--factor", "50 dB(S/m)", "--range", "3 kHz to 1 MHz"], 0, "complies", pytest.approx(RATIO, abs=2e-4)),
        (["--factor", "50 dB(S/m)"], 4, "incomplete", pytest.approx(RATIO, abs=2e-4)),
        ([], 4, "incomplete", None),
    ],
)
def test_json_and_exit_status(tmp_path, options, status, verdict, ratio):
    frequencies, levels = swept()
    paths = [save(tmp_path, f"{n}.csv", x_series(frequencies, dbm)) for n, dbm in enumerate(as_dbm(levels))]
    result = run("evaluate", *paths, *options, "--json")
    facts = json.loads(result.stdout)
    assert (result.exit_code, facts["domain"], facts["verdict"]) == (status, "frequency", verdict)
    assert facts["exposure_ratio"] == ratio
    assert f"this one point: {verdict}" in run("evaluate", *paths, *options).stdout


def test_a_ratio_above_one_exits_with_3(tmp_path):
    assert run("evaluate", save(tmp_path, "a.csv", table(rows=[[128e3, 91, 0, 0]])), "--components").exit_code == 3


def test_inspect(tmp_path):
    path = save(tmp_path, "a.csv", table())
    facts = json.loads(run("inspect", path, "--json").stdout)
    assert (facts["kind"], facts["rbw_hz"]) == ("spectrum", None)
    assert facts["channels"][2] == {"name": "Hz", "unit": "A/m", "points": 4, "max": 40}
    assert "not stated" in run("inspect", path).stdout
    assert "20 MS/s" in run("inspect", save(tmp_path, "a.bin", scope_bin(20e6, swept()[1]))).stdout
