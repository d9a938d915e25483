import json
import shlex
import socket
import sys
from xml.etree import ElementTree

import pytest

from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.running.queue import plan_all
from nsmeas.sessions.storage import events
from support import lab

HOSTILE = "[/bold] [red]x $(touch hacked) <&>"


@pytest.fixture
def nsmeas(monkeypatch, tmp_path):
    """Runs a command in this process, and returns its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        done = lab.nsmeas_here(*words)
        return done.returncode, done.stdout, done.stderr

    return run


@pytest.mark.slow
@lab.short_search()
def test_run_then_show(nsmeas, tmp_path):
    status, out, _ = nsmeas("run", lab.write(tmp_path, lab.condition(HOSTILE)), "--dry-run")
    [folder] = (tmp_path / "runs").iterdir()
    assert status == 0
    assert f"[1/2] {HOSTILE}, top, H: ratio 0.417" in out
    assert "Verdict: complies (SIMULATED)" in out
    assert "\x1b" not in out
    shown = json.loads(nsmeas("show", folder, "--json")[1])
    assert (shown["status"], shown["simulated"], shown["verdict"]) == ("finished", True, "complies")
    assert {"condition", "side", "field", "domain", "exposure_ratio", "position_mm", "points"} <= set(
        shown["results"][0]
    )
    assert {"clause", "blocking", "message"} <= set(shown["findings"][0])
    traffic = (folder / "traffic.log").read_text()
    assert "analyser\t>\t*IDN?" in traffic
    # Commands are kept whole, and a scope is asked for all its settings at once.
    assert max(len(line) for line in traffic.splitlines() if "\tscope\t>\t" not in line) < 700
    stored = (folder / "run.sqlite").read_bytes()
    status, _, errors = nsmeas("run", "session.yaml", "--dry-run", "--out", folder)
    assert (status, "already holds a run" in errors) == (2, True)
    assert (folder / "run.sqlite").read_bytes() == stored
    assert nsmeas("resume", folder)[0] == 0


def test_what_is_not_a_run_is_refused(nsmeas, tmp_path):
    assert nsmeas("show", tmp_path)[0] == nsmeas("resume", tmp_path)[0] == 2
    assert not list(tmp_path.iterdir())
    (tmp_path / "run.sqlite").write_text("no database" * 50)
    assert nsmeas("show", tmp_path)[0] == 2


def test_check_gives_the_plan_its_prompts_and_its_duration(nsmeas, tmp_path):
    status, out, _ = nsmeas("check", lab.write(tmp_path, lab.condition(sides=["top", "left", "bottom"])))
    assert status == 0
    assert "The probe will go 28 mm below the EUT's underside" in out
    assert "Before 5: Stand the EUT with its bottom facing up" in out
    assert "Predicted duration: " in out


def test_dead_addresses_are_reported_together(nsmeas, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        dead = {"address": f"TCPIP::127.0.0.1::{closed.getsockname()[1]}::SOCKET"}
        session = lab.write(tmp_path, bench={"instruments": dict.fromkeys(("analyser", "switch", "scope"), dead)})
        checked, ran = nsmeas("check", session, "--connect"), nsmeas("run", session, "--out", "run")
    assert (checked[0], checked[2].count("bench.yaml:")) == (2, 4)
    assert (ran[0], ran[2].count("bench.yaml:")) == (2, 4)  # the scope watches the waveform
    assert not (tmp_path / "run").exists()


def test_the_wrong_model_is_refused_with_no_motion(nsmeas, tmp_path):
    session = lab.write(tmp_path)
    with lab.served_here(session) as bench:
        bench.write_text(bench.read_text().replace("N9020B", "N9010B"))
        status, _, errors = nsmeas("check", session, "--bench", bench, "--connect", "--record", "said.txt")
        assert nsmeas("run", session, "--bench", bench)[0] == 2
    assert (status, "not a N9010B" in errors) == (2, True)
    said = (tmp_path / "said.txt").read_text()
    assert "$I" in said
    assert "$H\\n" not in said
    assert "G1" not in said


@pytest.mark.slow
@lab.short_search((-0.006, -0.004))
def test_a_served_bench_follows_prompts_and_is_known_for_simulated(nsmeas, tmp_path):
    session = lab.write(tmp_path, lab.condition(sides=["bottom"], fields=["H"]))
    with lab.served_here(session) as bench:
        assert nsmeas("run", session, "--bench", bench, "--out", "run", "--yes")[0] == 4
        text = bench.read_text()
        bench.write_text(text[: text.index("simulated: true")])
        assert "SIMULATED" in nsmeas("check", session, "--bench", bench, "--connect")[1]
    [result] = json.loads(nsmeas("show", "run", "--json")[1])["results"]
    assert lab.decibels(result["exposure_ratio"], lab.on_axis(height=0.027) / 90) < 0.1


def test_serving_never_replaces_a_real_bench_file(nsmeas, tmp_path):
    assert nsmeas("sim", "serve", lab.write(tmp_path), "--bench-out", "bench.yaml")[0] == 2


@pytest.mark.slow
@lab.short_search()
def test_a_queue_goes_on_past_a_failure(nsmeas, tmp_path):
    broken = {"probes": {"H": {"switch_routes": {"x": 999}}}}
    sessions = [
        lab.write(tmp_path / "a", lab.condition(HOSTILE), bench=broken),
        lab.write(tmp_path / "b", sources=[lab.LOOP | {"current": "2 A"}]),
        lab.write(tmp_path / "c"),
    ]
    script = "import os; e = os.environ; print(e['NSMEAS_EVENT'], repr(e['NSMEAS_MESSAGE']), file=open('told', 'a'))"
    status, out, _ = nsmeas(
        "run", *sessions, "--dry-run", "--out", "night", "--notify", shlex.join([sys.executable, "-c", script])
    )
    assert (status, "Summary" in out) == (3, True)
    cases = ElementTree.parse(tmp_path / "night" / "junit.xml").findall(".//testcase")
    assert [case[0].tag for case in cases] == ["error", "failure", "system-out"]
    told = (tmp_path / "told").read_text().splitlines()
    assert [line.split()[0] for line in told] == ["fault", "fault", "end"]
    assert HOSTILE in told[0]
    assert not (tmp_path / "hacked").exists()
    [handover] = StoredRun(tmp_path / "night" / "02-session").journal.of_kind(events.Prompted)
    assert handover.instruction.endswith("Run the EUT in the state: On.")


def test_a_queue_is_checked_whole_before_it_starts(nsmeas, tmp_path):
    good, turned = lab.write(tmp_path / "a"), lab.write(tmp_path / "b", lab.condition(sides=["top", "bottom"]))
    status, _, errors = nsmeas("run", good, turned, "missing.yaml", "--dry-run", "--unattended", "--out", "night")
    assert status == 2
    assert '"On, bottom, H" needs a person first: Stand the EUT' in errors
    assert "missing.yaml" in errors
    assert not (tmp_path / "night").exists()


@pytest.mark.slow
def test_faults_can_be_rehearsed(nsmeas, tmp_path):
    words = ("run", lab.write(tmp_path), "--faults", "timeout,alarm", "--fault-rate", "0.0006")
    status, out, _ = nsmeas(*words, "--dry-run")
    assert (status, "Trying again" in out) == (0, True)
    assert nsmeas(*words)[0] == nsmeas(*words, "--dry-run", "--faults", "gremlins")[0] == 2


@pytest.mark.parametrize(
    ("conditions", "eut"), [([], {"size": ["60 mm", "40 mm", "80 mm"]}), ([lab.condition("Standby")], {})]
)
def test_a_queue_needs_a_person_to_change_the_eut(nsmeas, tmp_path, conditions, eut):
    first, second = lab.write(tmp_path / "a", *conditions, eut=eut), lab.write(tmp_path / "b")
    status, _, errors = nsmeas("run", first, second, "--dry-run", "--unattended", "--out", "night")
    assert (status, "Leave only the EUT Pad" in errors) == (2, True)
    assert [plan.handover for plan in plan_all([second] * 2, None, dry_run=True, unattended=True)] == [None] * 2


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"eut": {"emissions": [lab.CARRIER | {"frequency": "147khz"}]}}, "No source in scene.yaml is at 147 kHz"),
        ({"eut": {"size": ["60 mm", "40 mm", "6 mm"]}}, "Source 1 in scene.yaml is outside the EUT"),
        ({"sources": [lab.LOOP | {"states": ["Charging"]}]}, "never on. Choose its `states` from: On."),
        ({"eut": {"antennas": [{"name": "L1", "size": "9 mm", "centre": ["0 mm", "21 mm", "5 mm"]}]}}, "antenna L1"),
    ],
)
def test_check_warns_of_what_an_edit_left_behind(nsmeas, tmp_path, changes, warning):
    status, out, _ = nsmeas("check", lab.write(tmp_path, **changes))
    assert (status, out.count("Warning: ")) == (0, 1)
    assert warning in out


@lab.short_search()
def test_a_dry_run_warns_of_a_scene_at_another_frequency(nsmeas, tmp_path):
    session = lab.write(tmp_path, lab.condition(fields=["H"]), sources=[lab.LOOP | {"frequency": "110 kHz"}])
    assert "Warning: No source in scene.yaml is at 128 kHz" in nsmeas("run", session, "--dry-run")[1]


@pytest.mark.slow
@lab.short_search()
def test_a_shutdown_shows_no_ratio(nsmeas, tmp_path):
    wireless = {"client": {"size": ["40 mm", "30 mm", "8 mm"]}, "user_interacts": False}
    eut = {"type": "wireless-power", "wireless_power": wireless}
    session = lab.write(tmp_path, lab.condition(fields=["H"]), sources=[lab.LOOP], eut=eut)
    assert "shutdown, H: done;" in nsmeas("run", session, "--dry-run")[1]


def test_check_explains_a_calibration_tables_slips(nsmeas, tmp_path):
    (tmp_path / "H cal.csv").write_text("Frequency (kHz);AF (dB(S/m))\n9;50,4\n10000;49,8\n")
    for factor, words in {"H cal": "a file's whole name", "H cal.csv": "its factor table both reach"}.items():
        _, out, errors = nsmeas("check", lab.write(tmp_path, bench={"probes": {"H": {"factor": factor}}}))
        assert words in out + errors


def test_a_stopped_result_is_shown_as_not_finished(nsmeas, tmp_path, monkeypatch):
    def stop(self, progress):
        if progress.points == 5:
            raise KeyboardInterrupt

    monkeypatch.setattr("nsmeas.cli.live.Terminal._stepped", stop)
    status, out, _ = nsmeas("run", lab.write(tmp_path), "--dry-run")
    assert (status, "not finished" in out, "not valid" in out) == (4, True, False)
