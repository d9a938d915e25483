"""The duration that `check` predicts, beside a dry run's virtual clock: `python benchmarks/prediction.py [CASE...]`.

A case is a name or a group from `--list`. `--parts` also says where the time goes. Needs the test extra.
"""

import argparse
import json
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest.mock import patch

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import nsmeas.sim_configs
from nsmeas.instruments.positioners.base import Gantry
from nsmeas.procedures.movement.motion import MotorStage
from nsmeas.sessions.planning.forecast import forecast
from nsmeas.sessions.running.lifecycle import Conduct, start
from nsmeas.sessions.running.step import Measurer
from nsmeas.simulator.clock import VirtualClock
from nsmeas.simulator.doors import InProcessLink
from nsmeas.standard.device_types import DeviceType
from support import lab
from support.devices import plan_of, starter
from support.rig import ANALYSERS, POSITIONERS
from support.scopes import SCOPES

DEMO = Path(nsmeas.sim_configs.__file__).with_name("demo") / "session.yaml"


def entry(config):
    keys = {"driver": config.driver, "model": config.model, "coupling": config.coupling, **config.options}
    return {key: value for key, value in keys.items() if value}


def one_side(folder, bench, sources=(lab.LOOP,), eut=None, **condition):
    """The top of a 60 by 40 mm pad."""
    return lab.write(
        folder, lab.condition(**{"fields": ["H"]} | condition), sources=sources, bench=bench, eut=eut or {}
    )


def analyser(config):
    return {"model": lab.DROP, "coupling": lab.DROP} | entry(config)


def analyser_alone(config):
    unwired = {name: {"scope_channels": lab.DROP} for name in "HE"}
    return {"instruments": {"analyser": analyser(config), "scope": lab.DROP}, "probes": unwired}


def with_analyser(config, folder, **changes):
    return one_side(folder, analyser_alone(config), **changes)


def with_scope(config, folder, **changes):
    bench = {"instruments": {"scope": entry(config)}, "probes": {"E": lab.DROP}}
    return one_side(folder, bench, **{"domain": "time", "frequency_range": ["100 kHz", "500 kHz"]} | changes)


def with_positioner(config, folder, **changes):
    return one_side(folder, {"instruments": {"positioner": entry(config)}}, **changes)


def pinging(folder):
    burst = {"length": "90 ms", "period": "600 ms"}
    declared = lab.CARRIER | {"modulation": "burst", "burst_length": burst["length"], "burst_period": burst["period"]}
    return one_side(folder, {}, [lab.LOOP | {"burst": burst}], {"emissions": [declared]})


def at_6_78_mhz(folder):
    tuned = {"frequency": "6.78 MHz"}
    sources, eut = [lab.LOOP | tuned | {"current": "0.2 A"}], {"emissions": [lab.CARRIER | tuned]}
    return with_analyser(ANALYSERS["fsw"], folder, sources=sources, eut=eut, separation="40 mm")


CASES = {
    "whole": {"demo": lambda folder: DEMO, "example": lambda folder: lab.EXAMPLE / "session.yaml"},
    "starters": {str(device): partial(starter, device=device) for device in DeviceType},
    "analysers": {name: partial(with_analyser, config) for name, config in ANALYSERS.items()},
    "scopes": {name: partial(with_scope, config) for name, config in SCOPES.items()},
    "others": {
        "pinging": pinging,
        "6.78-mhz": at_6_78_mhz,
        "newport-three-sides": partial(with_positioner, POSITIONERS["newport"], sides=["top", "front", "left"]),
        "marlin-large": partial(with_positioner, POSITIONERS["marlin"], eut={"size": ["180 mm", "140 mm", "10 mm"]}),
        "zaber-e-and-h": partial(
            with_positioner, POSITIONERS["zaber"], sources=[lab.LOOP, lab.DIPOLE], fields=["E", "H"], separation="30 mm"
        ),
        "rigol-and-siglent": partial(
            one_side,
            bench={
                "instruments": {"analyser": analyser(ANALYSERS["dsa832"]), "scope": entry(SCOPES["sds-hd"])},
                "probes": {"E": lab.DROP},
            },
        ),
    },
}


class Parts:
    """Charges each moment of the virtual clock to the innermost of the activities in hand."""

    def __init__(self):
        self.seconds, self.counts, self._doing = Counter(), Counter(), ["other"]

    def charged(self, owner, method, name):
        original = getattr(owner, method)

        def call(*arguments):
            self._doing.append(name if isinstance(name, str) else name(*arguments))
            self.counts[self._doing[-1]] += 1
            try:
                return original(*arguments)
            finally:
                self._doing.pop()

        return patch.object(owner, method, call)

    def __enter__(self):
        sleep = VirtualClock.sleep

        def charge(clock, seconds):
            self.seconds[self._doing[-1]] += max(seconds, 0.0)
            sleep(clock, seconds)

        self._patches = ExitStack()
        for each in (
            patch.object(VirtualClock, "sleep", charge),
            self.charged(Measurer, "measure", lambda _, task, step: str(step.purpose)),
            self.charged(MotorStage, "go", "moves"),
            self.charged(MotorStage, "park", "moves"),
            self.charged(Gantry, "home", "homing"),
            self.charged(InProcessLink, "write", "messages"),
        ):
            self._patches.enter_context(each)
        return self

    def __exit__(self, *_):
        self._patches.close()

    def table(self):
        return {name: [self.counts[name], round(seconds)] for name, seconds in self.seconds.most_common()}


def measure(write, with_parts):
    with tempfile.TemporaryDirectory() as temporary:
        plan = plan_of(write(folder=Path(temporary)))
        if plan.inputs.bench.by_hand:
            return None
        forecasts = forecast(plan).values()
        with ExitStack() as stack:
            parts = stack.enter_context(Parts()) if with_parts else None
            run = start(plan, Path(temporary) / "run", Conduct(dry_run=True))
    predicted = sum(task.seconds for task in forecasts)
    figures = {
        "predicted_s": round(predicted),
        "clock_s": round(run.bench_seconds),
        "error_percent": round(100 * (predicted / run.bench_seconds - 1), 1),
        "steps": [sum(task.steps for task in forecasts), len(run.steps)],
    }
    return figures | ({"count_and_seconds": parts.table()} if parts else {})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--list", action="store_true")
    parser.add_argument("--parts", action="store_true")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases).difference(CASES, *CASES.values()):
        parser.error(f"there is no case called {min(unknown)}. See --list.")
    for group, cases in CASES.items():
        if arguments.list:
            print(f"{group}: {' '.join(cases)}")
            continue
        for name, write in cases.items():
            if {group, name} & set(arguments.cases) and (figures := measure(write, arguments.parts)):
                print(json.dumps({"case": name} | figures), flush=True)


if __name__ == "__main__":
    main()
