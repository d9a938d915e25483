"""Briefs of averaged runs and of wireless power, and of runs that were cut short."""

import shutil
import sqlite3
from contextlib import closing
from statistics import fmean

import pytest
from PIL import Image

from nsmeas.brief import write_brief
from nsmeas.sessions import open_bench
from nsmeas.sessions.results.run import StoredRun
from support import briefs, lab
from support.devices import starter


def briefed(folder):
    write_brief(folder)
    return briefs.Brief(folder)


@pytest.mark.slow
def test_an_average_can_be_worked_out_from_its_points(tmp_path):
    hidden = dict.fromkeys(("top", "back", "left", "right"), "Built in.")
    front = {"sides": ["front"], "inaccessible": hidden, "averaging": {"fields": ["E", "H"]}}
    run = open_bench(starter(tmp_path, "floor-standing", condition=front), dry_run=True).run_session(tmp_path / "run")
    brief = briefed(run.folder)
    first = brief.rows.index(brief.row("front", "H", "1"))
    mean = fmean(float(row[5].split()[0]) for row in brief.rows[first : first + 9])
    assert mean / 90 == pytest.approx(run.result("front", "H").exposure_ratio, abs=1e-4)
    assert brief.says(f"÷ 90 A/m = {mean / 90:.4f}"[:-1])
    # The E-field is below sensitivity at some heights, so its maximum stands.
    assert brief.says(f"Not applied (see the findings). Maximum ÷ limit: {run.result('front', 'E').level.m:#.4g} V/m")
    assert brief.plots("averaging-grid")
    assert brief.plots("averaging-line")
    assert brief.says("200 mm, 600 mm, 1000 mm, 1400 mm, 1800 mm")
    assert brief.says("Why spatial averaging MISSING")


@pytest.mark.slow
@lab.short_search()
def test_wireless_power_has_its_description_and_its_shutdown(tmp_path):
    wireless = {"client": {"size": ["40 mm", "30 mm", "8 mm"]}, "user_interacts": False, "coupling": "Inductive."}
    eut = {"type": "wireless-power", "wireless_power": wireless}
    session = lab.write(tmp_path, lab.condition(fields=["H"]), sources=[lab.LOOP], eut=eut)
    with session.with_name("scene.yaml").open("a") as scene:
        scene.write("shutdown_delay: 1.5 s\n")
    brief = briefed(open_bench(session, dry_run=True).run_session(tmp_path / "run").folder)
    outcome = brief.row("Time to shut down")[1]
    assert 1.5 <= float(outcome.split()[2]) < 1.9
    assert outcome.endswith("s, which is not less than 1 s.")
    assert brief.says(outcome)
    assert brief.plots("shutdown-timing")
    assert brief.says("Coupling Inductive. Transmit power MISSING")
    assert (brief.row("A2", "C.2.3")[-1], brief.row("C", "C.1")[-1]) == ("present", "MISSING")


@pytest.mark.slow
@pytest.mark.parametrize("readings", [0, 5, 12])
def test_a_real_run_that_died_early_gets_a_brief_without_the_simulated_mark(interrupted, tmp_path, readings):
    folder = shutil.copytree(interrupted[0].folder, tmp_path / "run")
    with closing(sqlite3.connect(folder / "run.sqlite")) as database, database:
        database.execute("DELETE FROM steps WHERE id > ?", (readings,))
        database.execute("DELETE FROM events WHERE id > 1")
        database.execute("UPDATE events SET facts = json_set(facts, '$.simulated', json('false'))")
        database.execute(
            "INSERT INTO events VALUES (NULL, 0, 'fault', 'First/top/H/H', ?)", ('{"error": "It said \\u0000."}',)
        )
    brief = briefed(folder)
    assert StoredRun(folder).status == "interrupted"
    assert all(
        "INCOMPLETE" in text and "SIMULATED" not in text.splitlines()[0] for text in (*brief.pages, brief.header)
    )
    assert brief.tells_the_signer("Fault: It said") and brief.says("An instrument failed a step")
    assert not brief.says("COMPLIES")
    titles = [Image.open(plot).text["Title"] for plot in (folder / "plots").iterdir() if "set-up" not in plot.name]
    assert titles == ["Field map: First, top, H"] * bool(readings)
