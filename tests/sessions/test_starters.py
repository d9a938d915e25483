import json
from dataclasses import replace
from datetime import date
from pathlib import Path

import jsonschema
import pytest
import yaml
from typer.testing import CliRunner

import nsmeas.sim_configs
from nsmeas.cli.main import app
from nsmeas.instruments.errors import InputError
from nsmeas.sessions.inputs.schemas import SHIPPED, schemas
from nsmeas.sessions.inputs.starters import starter_files
from nsmeas.sessions.results.review import review_plan
from nsmeas.sessions.running.lifecycle import Conduct, start
from nsmeas.standard.device_types import DeviceType
from support.devices import check_against_the_scene, plan_of, starter
from support.lab import EXAMPLE, rules

DEMO = Path(nsmeas.sim_configs.__file__).with_name("demo")
# Of each starter, the result that decides its verdict. benchmarks/whole_runs.py measures them all.
DECISIVE = {
    "other": "Full power/top/H",
    "wireless-power": "Idle/top/H",
    "electric-vehicle": "Charging/region 1, front, misaligned/H",
    "floor-standing": "Detecting/front/H",
    "floor-walked-over": "Reading/0 to 10 cm/H",
    "floor-obstructed": "Reading/radial 0°, 0 to 85 cm/H",
    "hand-held-body": "Scanning/top/H",
    "hand-held-object": "Reading/top/H",
    "wall-mounted": "Reading/front/H",
    "table-top": "Reading/top/H",
}


def only(plan, key):
    return replace(plan, tasks=tuple(task for task in plan.tasks if task.key.startswith(key)))


@pytest.mark.slow
@pytest.mark.parametrize("device", DeviceType)
def test_a_starter_is_planned_as_written_and_finds_the_scenes_true_value(device, tmp_path):
    plan = plan_of(starter(tmp_path, device))
    assert not [f for f in review_plan(plan.inputs, plan.tasks, date.today(), simulated=True) if f.blocking]
    run = start(only(plan, DECISIVE[device]), tmp_path / "run", Conduct(dry_run=True))
    assert [result.valid for result in run.results] == [True] and "collision" not in rules(run)
    check_against_the_scene(run)


def test_the_demo_is_planned_at_touch_with_nothing_undeclared_and_times_its_shutdown(tmp_path):
    plan = plan_of(DEMO / "session.yaml")
    assert {task.separation for task in plan.tasks if task.condition != "Seated user"} == {0}
    found = review_plan(plan.inputs, plan.tasks, date.today(), simulated=True)
    assert not [f for f in found if f.blocking or f.rule == "declaration-missing"]
    run = start(only(plan, "shutdown"), tmp_path / "run", Conduct(dry_run=True))
    # The scene's 300 ms and the simulated operator's 200 ms, bounded from above.
    assert 0.5 <= run.timings[0].shutdown.time < 0.6


@pytest.mark.parametrize("device", DeviceType)
def test_init_writes_what_check_accepts_and_declares_nothing(device, tmp_path):
    assert CliRunner().invoke(app, ["init", str(tmp_path), "--type", device.upper()]).exit_code == 0
    checked = CliRunner().invoke(app, ["check", str(tmp_path / "session.yaml")])
    assert (checked.exit_code, "Warning" in checked.stdout) == (0, False)
    for name in ("session", "bench"):
        text = (tmp_path / f"{name}.yaml").read_text(encoding="utf-8")
        assert not {"declarations", "report"} & yaml.safe_load(text).keys()
        assert (tmp_path / text.splitlines()[0].partition("$schema=")[2]).is_file()


def test_the_commented_examples_are_valid_once_switched_on(tmp_path):
    session = starter(tmp_path, "other")
    kept, _, examples = session.read_text(encoding="utf-8").partition("# declarations:")
    session.write_text(kept + "declarations:" + examples.replace("\n# ", "\n"), encoding="utf-8")
    assert plan_of(session).inputs.session.report.photographs[0].file == "setup.jpg"


def test_init_never_overwrites(tmp_path):
    (tmp_path / "bench.yaml").write_text("mine")
    error = CliRunner().invoke(app, ["init", str(tmp_path)]).exception
    assert isinstance(error, InputError) and "bench.yaml" in str(error)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("bench.yaml", "mine")]


def test_an_unknown_type_lists_every_type(tmp_path):
    error = CliRunner().invoke(app, ["init", str(tmp_path / "new"), "--type", "gate"]).exception
    assert all(device in str(error) for device in DeviceType)
    assert not (tmp_path / "new").exists()


def test_the_shipped_schemas_are_current():
    shipped = {file.name: file.read_text(encoding="utf-8") for file in SHIPPED.glob("*.json")}
    assert shipped == schemas(), "Run python -m nsmeas.sessions.inputs.schemas"


def faults(kind, text):
    schema = json.loads((SHIPPED / f"{kind}.schema.json").read_text(encoding="utf-8"))
    data = json.loads(json.dumps(yaml.safe_load(text), default=str))
    return [error.message for error in jsonschema.Draft202012Validator(schema).iter_errors(data)]


@pytest.mark.parametrize("kind", ["session", "bench", "scene"])
def test_the_schemas_accept_the_starters_and_the_demo_and_refuse_a_misspelt_key(kind):
    texts = [starter_files(device)[f"{kind}.yaml"] for device in DeviceType]
    for text in [*texts, (DEMO / f"{kind}.yaml").read_text(encoding="utf-8")]:
        assert faults(kind, text) == []
    assert faults(kind, texts[0].replace("format:", "fromat:"))


@pytest.mark.parametrize("kind", ["session", "bench", "scene"])
def test_the_schemas_accept_the_example(kind):
    assert faults(kind, (EXAMPLE / f"{kind}.yaml").read_text(encoding="utf-8")) == []
