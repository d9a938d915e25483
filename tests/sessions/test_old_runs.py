"""Runs that release 0.1.0 stored open, verify and resume."""

from dataclasses import replace

import pytest
from typer.testing import CliRunner

from nsmeas.brief import write_brief
from nsmeas.cli.main import app
from nsmeas.sessions import InputError, open_run, resume_run
from nsmeas.sessions.results.evidence import seal_of
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.running import resume as resuming
from nsmeas.sessions.storage import events
from nsmeas.standard import limits
from support import lab
from support.old_runs import as_shown, sql, unpacked

FINISHED = ["frequency", "time", "touch", "averaged"]


def verify(folder, *words):
    return CliRunner().invoke(app, ["verify", str(folder), *words], catch_exceptions=False)


def amended(folder):
    [(text,)] = sql(folder, "SELECT data FROM inputs WHERE key = 'session' ORDER BY id DESC LIMIT 1")
    (folder / "session.yaml").write_bytes(text + b"report: {number: R-17}\n")
    return resuming.amend(folder, folder / "session.yaml")


@pytest.mark.parametrize("name", [*FINISHED, "unfinished", "unfinished-charger"])
def test_a_run_opens_with_its_results_and_its_digest(tmp_path, name):
    then, run = as_shown(name), StoredRun(unpacked(name, tmp_path))
    now = run.to_json()
    assert (now["status"], len(run.steps)) == (then["status"], then["steps"])
    for old, new in zip(then["results"], now["results"], strict=True):
        for key, value in old.items():
            assert new[key] == (pytest.approx(value, rel=1e-3) if isinstance(value, float) else value), key
    if name != "frequency":
        assert (now["verdict"], lab.rules(run, blocking=True)) == (then["verdict"], set(then["findings"]))
        assert "earlier-release" in lab.rules(run, blocking=False)
    assert verify(tmp_path, "--digest", then["digest"]).exit_code == 0
    assert sql(tmp_path, "PRAGMA user_version") == [(1,)]


@pytest.mark.slow
def test_a_labs_details_are_not_taken_for_the_products(tmp_path):
    """Release 0.1.0 took this lab's "bound" for a sparse search's, and its "grid" crashed the brief."""
    run = StoredRun(unpacked("frequency", tmp_path))
    assert (as_shown("frequency")["findings"], run.verdict) == (["too-few-points"], "complies")
    assert run.results[2].parts[0].conclusion.search.details["grid"] == [1, 1]
    assert "few-points" in lab.rules(run)  # the real sparse search keeps its bound
    assert write_brief(tmp_path).is_file()


def test_an_average_keeps_its_points(tmp_path):
    [result] = StoredRun(unpacked("averaged", tmp_path)).results
    levels = [point.level for point in result.parts[0].conclusion.average.points]
    assert (len(levels), result.level) == (9, pytest.approx(sum(levels) / 9))


def test_a_corrected_limit_reaches_an_old_run(tmp_path, monkeypatch):
    monkeypatch.setitem(limits._LEVELS[limits.Environment.UNCONTROLLED], limits.Field.H, 5.0)
    run = open_run(unpacked("time", tmp_path))
    assert run.verdict == "exceeds"
    assert run.total_exposure_ratio == pytest.approx(as_shown("time")["total_exposure_ratio"] * 90 / 5)


@pytest.mark.parametrize("name", ["time", "frequency"])
def test_an_amendment_comes_under_the_seal_and_the_filed_digest_still_verifies(tmp_path, name):
    assert amended(unpacked(name, tmp_path))
    seal = seal_of(tmp_path)
    assert seal.sealed == seal.digest != as_shown(name)["digest"]
    assert sql(tmp_path, "PRAGMA user_version") == [(3,)]
    filed = verify(tmp_path, "--digest", as_shown(name)["digest"])
    assert (filed.exit_code, "amendments" in filed.stdout) == (0, True)
    assert "amendments" not in verify(tmp_path, "--digest", seal.digest).stdout


@pytest.mark.parametrize(
    "forgery",
    [
        "UPDATE inputs SET data = CAST(replace(data, 'R-17', 'R-18') AS BLOB) WHERE amended",
        "DELETE FROM inputs WHERE amended",
        "UPDATE events SET facts = json_set(facts, '$.keys', json('[]')) WHERE kind = 'amended'",
        "DELETE FROM events WHERE kind = 'resealed'",
        "DELETE FROM events WHERE kind IN ('amended', 'resealed')",
    ],
)
def test_a_changed_amendment_breaks_the_seal(tmp_path, forgery):
    amended(unpacked("time", tmp_path))
    sql(tmp_path, forgery)
    assert verify(tmp_path).exit_code == 3


def test_a_file_that_no_amendment_brought_breaks_an_old_seal(tmp_path):
    sql(unpacked("time", tmp_path), "INSERT INTO inputs SELECT NULL, 1, key, path, data FROM inputs WHERE id = 1")
    assert verify(tmp_path).exit_code == 3


@pytest.mark.parametrize("reseal", [amended, lambda folder: resume_run(folder, again=["E"])])
def test_a_damaged_run_gets_no_new_seal(tmp_path, reseal):
    sql(unpacked("time", tmp_path), "UPDATE steps SET level = level / 2")
    with pytest.raises(InputError, match="readings have changed"):
        reseal(tmp_path)
    assert verify(tmp_path).exit_code == 3


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE events SET facts = json_set(facts, '$.tasks[0].setup.tilt', 3) WHERE id = 1",
        "INSERT INTO events VALUES (NULL, 0, 'recalled', NULL, '{}')",
    ],
)
def test_a_record_that_is_not_understood_is_never_skipped(tmp_path, change):
    sql(unpacked("time", tmp_path), change)
    with pytest.raises(InputError, match="newer nsmeas"):
        open_run(tmp_path)


def resumed(folder):
    before = StoredRun(folder)
    resume_run(folder)
    after = StoredRun(folder)
    assert after.steps[: len(before.steps)] == before.steps
    assert not {step.task for step in after.steps[len(before.steps) :]} & before.journal.conclusions.keys()
    assert after.results[0].level == before.results[0].level
    assert (after.status, seal_of(folder).broken) == ("finished", False)
    assert not {"not-measured", "step-failed", "collision", "drift"} & lab.rules(after)
    return after


@pytest.mark.slow
def test_an_unfinished_run_resumes_however_its_reasons_were_worded(tmp_path):
    sql(
        unpacked("unfinished", tmp_path),
        "UPDATE events SET facts = replace(facts, 'reason\": \"', 'reason\": \"Old: ')",
    )
    run = resumed(tmp_path)
    assert (run.verdict, len(run.results)) == ("complies", 4)


@pytest.mark.slow
def test_an_unfinished_charger_resumes_and_measures_all_of_todays_plan(tmp_path):
    run = resumed(unpacked("unfinished-charger", tmp_path))
    assert {task.key for task in resuming.make_plan(run.inputs).tasks} <= run.journal.conclusions.keys()


@pytest.mark.slow
def test_an_unfinished_run_resumes_on_a_plan_with_other_surfaces_and_a_new_task(tmp_path, monkeypatch):
    make_plan = resuming.make_plan

    def later(inputs, procedures):
        [condition] = inputs.session.conditions
        wider = condition.model_copy(update={"sides": (*condition.sides, type(condition.sides[0]).LEFT)})
        wider = wider.model_copy(update={"separation": 0.065})
        plan = make_plan(replace(inputs, session=inputs.session.model_copy(update={"conditions": (wider,)})))
        return replace(plan, inputs=inputs)

    monkeypatch.setattr(resuming, "make_plan", later)
    run = resumed(unpacked("unfinished", tmp_path))
    distances = {(result.side, result.field): result.task.surface.distance for result in run.results if result.valid}
    assert distances == {(side, field): 0.065 for side in ("top", "front", "left") for field in "EH"} | {
        ("top", "H"): 0.06
    }
    assert [event.task for event in run.journal.of_kind(events.TaskRepeated)] == ["On/top/E/E"]
