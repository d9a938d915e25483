import pytest
import yaml

from nsmeas.sessions.inputs.load import load_inputs
from nsmeas.sessions.inputs.starter_benches import BENCHES, KNOWN_PROBES
from nsmeas.sessions.planning.planner import make_plan
from support.lab import nsmeas_here


@pytest.mark.parametrize("bench", BENCHES)
def test_each_bench_has_only_what_the_lab_owns_and_can_be_planned(bench, tmp_path):
    assert nsmeas_here("init", tmp_path, "--bench", bench).returncode == 0
    plan = make_plan(load_inputs(tmp_path / "session.yaml"))
    assert plan.inputs.bench.instruments.entries().keys() == {*BENCHES[bench].roles, "positioner"}


@pytest.mark.parametrize("probe", KNOWN_PROBES)
def test_a_known_probe_brings_no_figure_of_a_certificate(probe, tmp_path):
    assert nsmeas_here("init", tmp_path, "--probe", probe).returncode == 0
    entry = yaml.safe_load((tmp_path / "bench.yaml").read_text(encoding="utf-8"))["probes"]["H"]
    wiring = {"meter", "scope_channels", "switch_routes"}
    assert entry.keys() - wiring == {"model", "antenna_size", "centre_to_tip", "frequency_range"}
    assert entry["model"].startswith("Placeholder")


def test_a_large_meter_at_touch_is_warned_of_before_it_measures(tmp_path):
    nsmeas_here("init", tmp_path, "--type", "wall-mounted", "--probe", "ehp-200ac")
    said = " ".join(nsmeas_here("check", tmp_path / "session.yaml").stdout.split())
    assert all(words in said for words in ("places the probe about", "a great many by hand", "Expect an upper bound"))
