"""What the page is told, without a browser."""

import math
import shutil
import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from nsmeas.console import maps, traces
from nsmeas.sessions import open_run
from nsmeas.sessions.storage.locks import being_written, run_lock
from nsmeas.sessions.storage.store import RunStore
from support import lab
from support.console import by_hand, console
from support.old_runs import unpacked
from support.reference import bench_with

BY_HAND = {"driver": "manual"} | dict.fromkeys(("address", "travel", "eut_origin", "speed"), lab.DROP)


def small(folder, **changes):
    return lab.write(folder, lab.condition(instruction="Load it."), **changes)


def test_the_plan_follows_the_files(tmp_path):
    with console(session := small(tmp_path)) as call:
        shown = call("set_up", dry=True)
        assert [task["prompts"] for task in shown["tasks"]] == [["Run the EUT in the state: On. Load it."], []]
        boxes = {shape["kind"]: (shape["low"], shape["high"]) for shape in shown["drawing"]["shapes"]}
        assert boxes == {
            "eut": ([-30, -20, 0], [30, 20, 10]),
            "surface": ([-50, -40, 30], [50, 40, 30]),
            "travel": ([-200, -150, -50], [200, 150, 150]),
        }
        bench, before = session.with_name("bench.yaml"), call("state")["files"]
        bench.write_text((sound := bench.read_text()).replace("50 mm/s", "fast"))
        assert call("state")["files"] != before
        [problem] = call("set_up", dry=True)["problems"]
        assert f"bench.yaml:{sound[: sound.index('50 mm/s')].count(chr(10)) + 1}" in problem
        bench.write_text(sound)
        assert not call("set_up", dry=True)["problems"]


def test_a_changed_file_changes_the_keep_out_volume_at_once(tmp_path):
    with console(small(tmp_path)) as call:
        by_hand(call, "home")
        small(tmp_path, eut={"size": ["60 mm", "40 mm", "50 mm"]})
        assert "Home" in call("by_hand", dry=True, action="approach")["refused"]
        by_hand(call, "home")
        by_hand(call, "approach")
        assert call("state")["hand"]["position"]["eut"][2] > 50 + 7


def test_nothing_starts_from_the_old_origin_while_a_taught_one_is_unsaved(tmp_path):
    with console(small(tmp_path)) as call:
        for action in ("home", "begin_teaching", "approach"):
            by_hand(call, action)
        by_hand(call, "jog", axis="z", step=-0.001)
        by_hand(call, "touch", face="top")
        for name in ("start", "walk", "system_check"):
            assert "not saved" in call(name, dry=True)["refused"]
        by_hand(call, "cancel_teaching")
        assert call("walk", dry=True) == {}


def test_another_bench_file_replaces_the_sessions_own(tmp_path):
    session, other = small(tmp_path / "pad"), tmp_path / "room4.yaml"
    with console(session, bench=other) as call:
        assert "room4.yaml" in call("set_up", dry=True)["problems"][0]
        other.write_text(session.with_name("bench.yaml").read_text().replace("-400 mm", "-500 mm"))
        shown = call("set_up", dry=True)
        assert (shown["bench"], shown["drawing"]["shapes"][-1]["low"][0]) == (str(other), -300)
        call("system_check", dry=True)
        assert "room4.yaml" in call.to_the_end()["outcome"]["text"]


def test_threads_that_look_at_a_runs_lock_do_not_take_each_other_for_a_writer(tmp_path):
    with ThreadPoolExecutor(4) as threads:
        assert not any(threads.map(being_written, [tmp_path] * 400))


def test_an_old_run_that_is_locked_is_not_listed_as_running(tmp_path):
    with console(unpacked("time", tmp_path)) as call, run_lock(tmp_path):
        assert not any(run["running"] for run in call("runs")["runs"])


@pytest.mark.slow
def test_a_verdict_does_not_outlast_the_readings_that_gave_it(tmp_path):
    run = lab.spot_check(tmp_path).folder
    with console(run) as call:
        opened = call("state")["opened"]
        assert call("summary", run=opened)["verdict"] == "complies"
        with closing(sqlite3.connect(run / "run.sqlite")) as file, file:
            file.execute("DELETE FROM steps WHERE purpose = 'final'")
        assert call("summary", run=opened)["verdict"] == open_run(run).verdict == "incomplete"


@pytest.mark.slow
@lab.short_search()
def test_a_folder_that_now_holds_a_run_for_real_is_not_resumed_as_a_dry_one(tmp_path):
    run = lab.spot_check(tmp_path, lab.condition(fields=["H"])).folder
    session = tmp_path / "session.yaml"
    with lab.served_here(session) as bench, console(run, dry_only=True) as call:
        opened = call("state")["opened"]
        shutil.rmtree(run)
        lab.nsmeas_here("run", session, "--bench", bench, "--yes", "--out", run)
        assert "dry runs only" in call("resume", run=opened, again="top")["refused"]


def test_thinning_a_trace_keeps_its_peaks():
    x, y = np.arange(10_001.0), np.zeros(10_001)
    y[[17, 10_000]] = -3, 5
    line = traces._line("x", x, y)
    assert len(line["x"]) <= 500 and {(17, -3), (10_000, 5)} <= set(zip(line["x"], line["y"], strict=True))


def test_the_colours_between_points_lie_the_right_way_up():
    u, v = (each.ravel() for each in np.meshgrid(np.linspace(0, 80, 9), np.linspace(0, 40, 5)))
    wash = maps.wash({"id": list(range(45)), "u": u, "v": v, "level": np.exp(u / 80 + v / 20)})
    levels = np.reshape(wash["levels"], (wash["size"], -1))
    assert wash["box"] == pytest.approx([0, 0, 80, 40], abs=1e-3)
    assert [levels[0, -1], levels[-1, 0]] == pytest.approx([math.e, math.e**2], rel=1e-3)
    assert maps.wash({"id": [1, 2, 3, 4], "u": [0] * 4, "v": [0, 1, 2, 3], "level": [1] * 4}) is None


@pytest.mark.slow
@lab.short_search()
def test_a_run_is_stopped_resumed_measured_again_and_compared(tmp_path):
    with console(small(tmp_path)) as call:
        call("start", dry=True)
        prompt = call.until(lambda state: state["prompt"])["prompt"]
        assert "The bench is busy" in call("start", dry=True)["refused"]
        assert "The bench is busy" in call("by_hand", dry=True, action="home")["refused"]
        call("stop")
        run = call.to_the_end()["run"]
        assert not call("answer", prompt=prompt["id"])["accepted"]
        assert (call("summary", run=run)["verdict"], call("follow", run=run)["status"]) == ("incomplete", "interrupted")

        call("resume", run=run)
        assert call.until(lambda state: state["prompt"])["prompt"]["text"] == prompt["text"]
        call.to_the_end()
        summary = call("summary", run=run)
        task = summary["results"][0]["task"]
        first = call("follow", run=run, task=task)["map"]
        assert summary["verdict"] == "complies"
        assert lab.decibels(summary["results"][0]["ratio"], lab.on_axis() / 90) < 0.3
        points, since = first["points"], {"run": run, "task": task, "shown": first["shown"], "have": first["have"]}
        top = np.argmax(points["level"])
        assert (points["u"][top], points["v"][top]) == pytest.approx((6, -4), abs=1)
        reading = call("reading", run=run, step=summary["tasks"][0]["worst"])
        peak, frequency = max((y, x) for line in reading["lines"] for x, y in zip(line["x"], line["y"], strict=True))
        assert lab.decibels(peak, lab.on_axis()) < 0.3 and frequency == pytest.approx(128e3, rel=0.02)
        assert call("follow", **since)["map"]["points"]["id"] == []

        call("resume", run=run, again=summary["results"][0]["again"])
        call.until(lambda state: state["prompt"])
        assert call("summary", run=run)["verdict"] == "incomplete"
        call.to_the_end()
        again = call("follow", **since)["map"]
        assert again["frame"] and min(again["points"]["id"]) > max(points["id"])

        small(tmp_path, sources=[lab.LOOP | {"current": "0.25 A"}])
        call("start", dry=True, prompts=False)
        row, _ = call("compare", first=run, second=call.to_the_end()["run"])["rows"]
        assert float(row["change"]) == pytest.approx(-6.02, abs=0.1)


@pytest.mark.slow
@lab.short_search()
def test_a_bench_on_sockets_is_jogged_and_then_run_and_its_results_stay_simulated(tmp_path):
    with lab.served_here(session := small(tmp_path)) as bench, console(session, bench=bench) as call:
        for action in ("home", "approach"):
            by_hand(call, action, dry=False)
        call("start", dry=False, prompts=False)
        assert "Load it." in call.until(lambda state: state["prompt"])["prompt"]["text"]
        call("stop")
        call("resume", run=call.to_the_end()["run"])
        summary = call("summary", run=call.to_the_end()["run"])
    assert (summary["verdict"], summary["simulated"]) == ("complies", True)
    assert lab.decibels(summary["results"][0]["ratio"], lab.on_axis() / 90) < 0.3


@pytest.mark.slow
def test_a_prompt_to_hold_the_probe_comes_with_its_place(tmp_path):
    with console(small(tmp_path, bench={"instruments": {"positioner": BY_HAND}})) as call:
        call("start", dry=True)
        prompt = call.until(lambda state: state["prompt"] and "Hold the centre" in state["prompt"]["text"])["prompt"]
        assert "20 mm" in prompt["text"] and prompt["drawing"]["place"][2] == 30


@pytest.mark.slow
def test_the_walk_draws_each_halt_and_can_be_stopped(tmp_path):
    with console(small(tmp_path)) as call:
        call("walk", dry=True)
        prompt = call.until(lambda state: state["prompt"] and "back right" in state["prompt"]["text"])["prompt"]
        assert prompt["drawing"]["place"][:2] == [30, 20]
        call("stop")
        assert "Stopped by" in call.to_the_end()["outcome"]["text"]


@pytest.mark.slow
def test_closing_the_console_stops_its_run_in_order(tmp_path):
    with console(small(tmp_path)) as call:
        call("start", dry=True)
        call.until(lambda state: state["prompt"])
    [folder] = (tmp_path / "runs").iterdir()
    assert any("the closing of the console" in finding.message for finding in open_run(folder).findings)


@pytest.mark.slow
def test_a_run_that_a_terminal_started_is_watched_and_stopped(tmp_path):
    session = lab.write(tmp_path, lab.condition(fields=["H"]))
    with lab.served_here(session, speed=3) as bench, console(session) as call:
        command = [*lab.NSMEAS, "run", session, "--bench", bench, "--yes", "--out", tmp_path / "night"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as terminal:
            try:
                lab.wait_for(lambda: call("runs")["runs"] or terminal.poll() is not None)
                assert terminal.poll() is None, terminal.stderr.read()
                run = call("runs")["runs"][0]["id"]
                lab.wait_for(lambda: len(call("follow", run=run)["map"]["points"]["id"]) > 2)
                news = call("follow", run=run)
                assert news["elsewhere"] and 0 < news["progress"]["fraction"] < 1
                call("stop", watched=run)
                assert "Stopped by the console's Stop button" in terminal.communicate(timeout=60)[1]
            finally:
                terminal.kill()
        assert (terminal.returncode, call("follow", run=run)["status"]) == (4, "interrupted")


@pytest.mark.slow
@lab.short_search()
def test_a_request_to_stop_that_was_never_heard_does_not_stop_the_next_sitting(tmp_path):
    with console(small(tmp_path)) as call:
        call("start", dry=True)
        call.until(lambda state: state["prompt"])
        call("stop")
        run = call.to_the_end()["run"]
        call("stop", watched=run)
        call("resume", run=run)
        call.to_the_end()
        assert call("summary", run=run)["verdict"] == "complies"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["averaged", "time", "touch", "unfinished-charger"])
def test_an_earlier_releases_run_is_shown_with_every_kind_of_reading(name, tmp_path):
    with console(unpacked(name, tmp_path)) as call, closing(RunStore.open(tmp_path)) as store:
        run = call("state")["opened"]
        summary = call("summary", run=run)
        assert summary["verdict"] == open_run(tmp_path).verdict
        for task in summary["tasks"]:
            assert call("follow", run=run, task=task["key"])["map"]["frame"]["label"] == task["label"]
            assert "wash" in call("wash", run=run, task=task["key"])
        for step in {(step.task, step.purpose): step for step in store.steps()}.values():
            assert call("reading", run=run, step=step.id)["step"] == step.id


@pytest.mark.slow
@pytest.mark.parametrize("errors, tone, word", [({}, "good", "passed"), ({"gain": {"y": "-2 dB"}}, "bad", "FAILED")])
def test_the_system_check_gives_its_outcome_and_a_failure_shows_in_the_plan(errors, tone, word, tmp_path):
    with console(bench_with(tmp_path, **errors)) as call:
        call("set_up", dry=True)
        call("system_check", dry=True)
        outcome = call.to_the_end()["outcome"]
        assert outcome["tone"] == tone and f"(SIMULATED): {word}" in outcome["text"]
        assert any(finding["blocking"] for finding in call("set_up", dry=True)["findings"]) == bool(errors)
