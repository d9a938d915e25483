from datetime import date
from math import hypot

import pytest

from nsmeas.instruments.errors import InputError
from nsmeas.sessions.results.review import review_plan
from support.devices import plan_of, starter
from support.lab import BENCH, DROP

HEAD = {"name": "Head", "state": "Reading", "separation": "200 mm"}


def limits(plan, field="H"):
    return {task.side: task.limit for task in plan.tasks if task.field == field}


def tasks(plan):
    return {task.side: task for task in plan.tasks if task.field == "H" and task.kind == "exposure"}


def heights(plan, task):
    reach = [point[2] for point in plan.procedures[task.key].reach()]
    return pytest.approx((min(reach), max(reach)), abs=0.0081)  # the probe's housing stays off the floor


def found(plan, blocking=True):
    return {f.rule for f in review_plan(plan.inputs, plan.tasks, date.today()) if f.blocking == blocking}


def test_a_table_top_device_has_hands_legs_and_an_unrelaxed_torso(tmp_path):
    plan = plan_of(starter(tmp_path, "table-top"))
    assert limits(plan) == {"top": 450, "back": 450, "left": 450, "right": 450, "front": 90, "bottom": 135}
    assert set(limits(plan, "E").values()) == {83}
    assert {side: task.separation for side, task in tasks(plan).items() if task.separation} == {"bottom": 0.06}
    assert "80 cm" in next(plan.prompts())[2]


def test_a_built_in_device_has_its_torso_at_the_tables_edge(tmp_path):
    plan = plan_of(starter(tmp_path, "table-top", eut={"table": {"edge_distance": "50 mm"}}))
    assert (limits(plan)["front"], limits(plan)["torso"], tasks(plan)["torso"].separation) == (450, 90, 0.05)


@pytest.mark.parametrize("device", ["table-top", "floor-walked-over", "floor-obstructed", "electric-vehicle"])
def test_a_lab_may_decline_the_limb_factors(device, tmp_path):
    assert set(limits(plan_of(starter(tmp_path, device, condition={"limb_relaxation": False}))).values()) == {90}


def test_a_walked_over_device_is_assessed_from_0_to_180_cm(tmp_path):
    plan = plan_of(starter(tmp_path, "floor-walked-over"))
    assert limits(plan) == {"0 to 10 cm": 450, "10 to 85 cm": 135, "85 to 180 cm": 90}
    feet, legs, torso = tasks(plan).values()
    assert feet.separation == 0
    assert (heights(plan, legs), heights(plan, torso)) == ((0.12, 0.87), (0.87, 1.82))  # its top is at 20 mm


def test_an_obstruction_has_16_radials_on_its_outline(tmp_path):
    plan = plan_of(starter(tmp_path / "box", "floor-obstructed"))
    legs = [task for task in tasks(plan).values() if task.limit == 135]
    assert (len(legs), len(tasks(plan))) == (16, 32)
    for task in tasks(plan).values():
        x, y, _ = task.surface.point(0, 0)
        assert max(abs(x) / 0.5, abs(y) / 0.6) == pytest.approx(1)
        assert heights(plan, task) == ((0, 0.85) if task in legs else (0.85, 1.8))
    drum = {"size": ["800 mm", "800 mm"], "round": True, "metallic": True, "exposure_height": "120 cm"}
    plan = plan_of(starter(tmp_path / "drum", "floor-obstructed", eut={"obstruction": drum}))
    assert [hypot(*task.surface.point(0, 0)[:2]) for task in plan.tasks] == pytest.approx([0.4] * 48, abs=1e-5)
    assert heights(plan, tasks(plan)["radial 22.5°, 85 to 120 cm"]) == (0.85, 1.2)


@pytest.mark.parametrize(("height", "blockers"), [("85 cm", {"no-head-torso-result"}), ("86 cm", set())])
def test_relaxed_zones_need_an_unrelaxed_one(height, blockers, tmp_path):
    eut = {"obstruction": {"metallic": True, "exposure_height": height}}
    assert found(plan_of(starter(tmp_path, "floor-obstructed", eut=eut))) == blockers


def test_hand_held_devices_have_their_heights_and_limits(tmp_path):
    wand = plan_of(starter(tmp_path / "wand", "hand-held-body"))
    assert list(limits(wand).values()) == [90] * 6 and "130 cm" in next(wand.prompts())[2]
    reader = plan_of(starter(tmp_path / "reader", "hand-held-object"))
    relaxed = {side: task.separation for side, task in tasks(reader).items() if task.limit == 450}
    assert relaxed == {"hand on left": 0, "hand on right": 0} and "100 cm" in next(reader.prompts())[2]
    assert list(limits(reader).values()).count(90) == 6


@pytest.mark.parametrize(("device", "spared"), [("wall-mounted", "back"), ("floor-standing", "bottom")])
def test_only_the_side_on_the_wall_or_the_floor_is_spared(device, spared, tmp_path):
    plan = plan_of(starter(tmp_path / "all", device))
    assert len(tasks(plan)) == 5 and spared not in tasks(plan) and not found(plan)
    fewer = {"sides": [side for side in tasks(plan) if side != "left"]}
    assert found(plan_of(starter(tmp_path / "fewer", device, condition=fewer))) == {"missing-side"}


@pytest.mark.parametrize("separation", ["0 mm", "200 mm"])
def test_the_probe_never_goes_under_the_floor(separation, tmp_path):
    plan = plan_of(
        starter(tmp_path, "floor-standing", condition={"separation": separation, "averaging": {"fields": ["E", "H"]}})
    )
    assert min(point[2] for procedure in plan.procedures.values() for point in procedure.reach()) >= 0.007


@pytest.mark.parametrize(("head_fits", "under"), [(True, 90), (False, 225)])
def test_a_vehicle_has_three_regions_at_every_displacement(head_fits, under, tmp_path):
    plan = plan_of(starter(tmp_path, "electric-vehicle", eut={"vehicle": {"head_fits_under": head_fits}}))
    sides = ("front", "back", "left", "right")
    aligned = {f"region {n}, {side}": limit for n, limit in ((1, under), (2, 90)) for side in sides}
    aligned |= {"region 3, from 0 cm": 450, "region 3, from 10 cm": 135, "region 3, from 50 cm": 90}
    assert limits(plan) == aligned | {f"{name}, misaligned": limit for name, limit in aligned.items()}
    assert heights(plan, tasks(plan)["region 3, from 10 cm"]) == (0.5, 0.9)
    assert heights(plan, tasks(plan)["region 2, left"]) == (0, 1.8)
    assert tasks(plan)["region 2, left, misaligned"].surface.point(0, 0)[0] == pytest.approx(-0.9 + 0.1 - 0.008)


def test_an_idle_ground_assembly_is_a_walked_over_device(tmp_path):
    conditions = [{"name": "Charging", "separation": "0 mm"}, {"name": "Idle", "source": "idle", "separation": "0 mm"}]
    eut = {"wireless_power": {"emits_when_idle": True}}
    plan = plan_of(starter(tmp_path, "electric-vehicle", eut=eut, conditions=conditions))
    assert limits(plan)["0 to 10 cm"] == 450 and not found(plan)


@pytest.mark.parametrize(
    ("device", "changes", "rule"),
    [
        ("electric-vehicle", {"eut": {"vehicle": {"sensor_coverage": DROP}}}, "region-1-open"),
        ("electric-vehicle", {"eut": {"wireless_power": {"emits_when_idle": True}}}, "missing-idle"),
        ("wireless-power", {"eut": {"wireless_power": {"displacements": []}}}, "missing-displacement"),
        (
            "wireless-power",
            {
                "eut": {"emissions": [{"name": "Carrier", "frequency": "128 kHz"}]},
                "conditions": [{"name": "On", "separation": "0 mm", "sides": ["top"]}],
            },
            "missing-idle",
        ),
        ("wireless-power", {"condition": {"source": "idle"}}, "missing-transfer"),
        ("wireless-power", {"bench": {"instruments": {"scope": DROP}}}, "shutdown"),
        ("table-top", {"condition": {"sides": ["top", "back", "left", "right", "bottom"]}}, "missing-side"),
    ],
)
def test_what_the_type_requires_cannot_be_left_out(device, changes, rule, tmp_path):
    assert not found(plan_of(starter(tmp_path / "whole", device)))
    assert rule in found(plan_of(starter(tmp_path / "less", device, **changes)))


def test_an_estimate_is_never_averaged_and_an_average_does_not_support_a_relaxation(tmp_path):
    plan = plan_of(starter(tmp_path / "touch", "floor-standing", condition={"separation": "0 mm"}))
    assert "averaging-refused" in found(plan, blocking=False)
    assert {type(procedure.procedure).__name__ for procedure in plan.procedures.values()} == {"TouchScan"}
    legs = HEAD | {"name": "Legs", "body_region": "leg"}
    assert not found(plan_of(starter(tmp_path / "plain", "floor-standing", conditions=[HEAD, legs])))
    plan = plan_of(
        starter(tmp_path / "mean", "floor-standing", conditions=[HEAD | {"averaging": {"fields": ["H"]}}, legs])
    )
    assert found(plan) == {"no-head-torso-result"}


def test_the_unrelaxed_result_must_be_of_the_same_state(tmp_path):
    def blockers(folder, device, *conditions):
        return found(plan_of(starter(tmp_path / folder, device, conditions=list(conditions))))

    head, legs = {"name": "Head", "separation": "200 mm"}, {"name": "Legs", "separation": "1 m", "body_region": "leg"}
    assert not blockers("unnamed", "floor-standing", head, legs)
    assert not blockers("by name", "floor-standing", head, legs | {"state": "Head"})
    assert "no-head-torso-result" in blockers("standby", "floor-standing", head | {"instruction": "Standby."}, legs)
    pad = {"separation": "0 mm", "sides": ["top"]}
    hands, idle = pad | {"name": "Charging", "body_region": "hand-foot"}, pad | {"name": "Idle", "source": "idle"}
    assert "no-head-torso-result" in blockers("idle", "wireless-power", hands, idle)


TALL = {"name": "Coil", "size": "1500 mm", "centre": ["0 mm", "0 mm", "800 mm"], "normal": [0, 1, 0]}
AVERAGED = {"averaging": {"fields": ["E"]}}


@pytest.mark.parametrize(
    ("device", "changes", "line", "words"),
    [
        ("table-top", {"condition": {"separation": "20 mm"}}, "separation", "Write 0 mm"),
        ("table-top", {"condition": {"body_region": "arm"}}, "body_region", "Remove body_region"),
        ("table-top", {"condition": {"inaccessible": {"front": "No."}}}, "inaccessible", "D.5.1 c"),
        ("table-top", {"condition": AVERAGED}, "averaging", "Remove it"),
        ("hand-held-body", {"condition": {"inaccessible": {"top": "No."}}}, "inaccessible", "D.3.1"),
        ("hand-held-body", {"condition": {"separation": "5 cm"}}, "separation", "D.3"),
        ("hand-held-object", {"eut": {"grip": DROP}}, "type", "needs `grip`"),
        ("floor-walked-over", {"condition": AVERAGED}, "averaging", "D.2.2"),
        ("floor-obstructed", {"condition": AVERAGED}, "averaging", "D.2.2"),
        ("floor-walked-over", {"condition": {"sides": ["top"]}}, "sides", "Remove sides"),
        ("floor-obstructed", {"eut": {"obstruction": {"metallic": True}}}, "obstruction", "exposure_height"),
        ("floor-obstructed", {"eut": {"obstruction": {"size": ["300 mm", "1 m"]}}}, "separation", "5.3.6.1"),
        ("floor-standing", {"condition": {"body_region": "leg"}}, "averaging", "4.4.4 b"),
        ("floor-standing", {"condition": {"averaging": {"heights": ["1 m"]}}}, "heights", "B.2"),
        ("floor-standing", {"eut": {"antennas": []}}, "averaging", "`centre` and `normal`"),
        ("floor-standing", {"eut": {"antennas": [TALL]}}, "averaging", "as `outline`"),
        ("wall-mounted", {"condition": AVERAGED}, "averaging", "elevation"),
        ("wireless-power", {"condition": {"separation": "30 mm"}}, "separation", "C.2.2"),
        ("wireless-power", {"eut": {"type": "other"}}, "wireless_power", "Change the type"),
        ("wireless-power", {"eut": {"wireless_power": {"emits_when_idle": False}}}, "emits_when_idle", "C.2.3"),
        ("wireless-power", {"condition": {"sides": ["bottom"], "inaccessible": DROP}}, "sides", "EUT upright"),
        ("electric-vehicle", {"eut": {"vehicle": {"ground_clearance": "1 m"}}}, "vehicle", "C.3.1"),
        ("electric-vehicle", {"bench": {"instruments": BENCH["instruments"]}}, "name: Charging", "driver: manual"),
    ],
)
def test_a_session_that_contradicts_its_type_is_told_where_and_what_to_do(device, changes, line, words, tmp_path):
    session = starter(tmp_path, device, **changes)
    with pytest.raises(InputError) as raised:
        plan_of(session)
    problem = next(problem for problem in raised.value.problems if words in problem.message)
    assert line in session.read_text(encoding="utf-8").splitlines()[problem.line - 1]
