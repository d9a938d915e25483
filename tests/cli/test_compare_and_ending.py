import io
import re

import pytest
from rich.console import Console

from nsmeas.cli import ending, output, report
from nsmeas.cli.compare import compare
from nsmeas.cli.tables import plain_table
from nsmeas.sessions import open_bench
from nsmeas.sessions.results import comparison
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


@pytest.fixture
def screen(monkeypatch):
    screen = Console(file=io.StringIO(), force_terminal=True, color_system=None, width=80, height=24, markup=False)
    for module in (output, report, ending):
        monkeypatch.setattr(module, "console", screen)
    return screen


@pytest.mark.parametrize(("blockers", "weaker_results"), [(0, 1), (2, 1), (2, 30), (9, 1), (40, 30)])
def test_a_run_ends_on_one_small_screen(runs, screen, blockers, weaker_results):
    run, words = StoredRun(runs[1]), "extraordinarily " * 7
    places = "; ".join(["On, top, H"] * (8 if blockers > 2 else 1))
    strong, weak = run.results
    run.results, highest = (strong, *[weak] * weaker_results), f"{strong.exposure_ratio:.3f}"
    run.findings = (
        *(blocker("5.3.1", "made-up", f"{places}: Blocker{n} {words}end{n}.") for n in range(blockers)),
        *(note("5.3.1", "made-up", f"Routine {n}.") for n in range(30)),
    )
    ending.print_ending(run)
    text = screen.file.getvalue()
    last = "\n".join(text.splitlines()[-22:])
    assert max(map(len, text.splitlines())) <= 80
    assert all(part in last for part in ("Side", "Verdict:", "30 notes")) and re.search(f"top +H .*{highest}", last)
    assert "Routine" not in text and set(re.findall(r"extra\w*", text)) <= {"extraordinarily"}
    assert all(f"end{n}." in (last if blockers == 2 else text) for n in range(blockers))
    counted = re.search(r"BLOCKS: (\d+) more", last)
    assert last.rpartition("Side")[2].count("Blocker") + int(counted[1] if counted else 0) == blockers
    assert bool(counted) == (blockers == 40)


def test_a_long_comparison_ends_with_both_verdicts(runs, screen, monkeypatch):
    pair = [StoredRun(runs[1]).results[0]] * 2
    monkeypatch.setattr(comparison, "paired", lambda *_: {f"State {n}": {("top", "H"): pair} for n in range(20)})
    compare(*runs)
    lines = screen.file.getvalue().splitlines()
    assert len(lines) > 48 and sum(line.startswith("Verdict:") for line in lines[-8:]) == 2


def test_a_crowded_table_breaks_no_word(screen):
    row = ["top (moved back)", "E", "frequency", "0.000", "0.0123 V/m", "-110, -102, -107", "1234"]
    row.append("below sensitivity, extrapolated, 0.000 to 0.012, not valid")
    table = plain_table("Side", "Field", "Domain", "Ratio", "Level", "At (mm)", "Points", "")
    table.add_row(*row)
    screen.print(table)
    assert set(" ".join(row).split()) <= set(screen.file.getvalue().split())
