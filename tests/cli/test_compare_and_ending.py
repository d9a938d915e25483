import io
import re

import pytest
from rich.console import Console

from nsmeas.cli import output, report
from nsmeas.sessions import open_bench
from nsmeas.sessions.results.run import StoredRun
from nsmeas.standard.findings import blocker, note
from support import lab


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    def rehearse(current, condition):
        folder = tmp_path_factory.mktemp("runs")
        session = lab.write(folder, condition, sources=[lab.LOOP | {"current": current}])
        with lab.short_search():
            return open_bench(session, dry_run=True).run_session(folder / "run").folder

    return rehearse("1 A", lab.condition("Before", fields=["H"])), rehearse("0.5 A", lab.condition("[red]After"))


@pytest.mark.slow
def test_half_the_current_is_six_decibels_less(runs):
    done = lab.nsmeas_here("compare", *runs)
    assert (done.returncode, "Before (A) and [red]After (B)" in done.stdout) == (0, True)
    assert float(re.search(r"top +H +\S+ +\S+ +(\S+)", done.stdout)[1]) == pytest.approx(-6.02, abs=0.1)
    assert re.search(r"top +E +0.000 +A not measured, B below sensitivity", done.stdout)


def test_a_folder_with_no_run_is_named(runs, tmp_path):
    done = lab.nsmeas_here("compare", runs[0], tmp_path)
    assert (done.returncode, done.stdout, str(tmp_path) in done.stderr) == (2, "", True)


@pytest.mark.parametrize("blockers", [0, 2, 12])
def test_a_run_ends_on_one_small_screen(runs, monkeypatch, blockers):
    screen = Console(file=io.StringIO(), force_terminal=True, color_system=None, width=80, height=24, markup=False)
    for module in (output, report):
        monkeypatch.setattr(module, "console", screen)
    run, words = StoredRun(runs[1]), "extraordinarily " * 7
    run.findings = (
        *(blocker("5.3.1", "made-up", f"{words}blocker{n}.") for n in range(blockers)),
        *(note("5.3.1", "made-up", f"Routine {n}.") for n in range(30)),
    )
    report.print_ending(run)
    text = screen.file.getvalue()
    last = "\n".join(text.splitlines()[-22:])
    assert max(map(len, text.splitlines())) <= 80
    assert all(part in last for part in ("Side", "Verdict:", "30 notes"))
    assert ("Routine" in text, text.count("extraordinarily")) == (False, 7 * blockers)
    assert ("12 findings (5.3.1)" in last) if blockers == 12 else last.count("BLOCKS") == blockers
