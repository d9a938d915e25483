"""The CPU time of dry runs and of a start, beside another checkout's: `python benchmarks/dry_run.py BASELINE`.

Each case is a whole `nsmeas` process. The two checkouts take turns, and the least of each one's times counts.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from nsmeas.sessions.running.traffic_log import read_traffic

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = ROOT / "tests" / "fixtures" / "example"
CASES = ("check", "frequency", "time", "example")


def write_session(case, folder):
    """The example as it is, or its top side's H-field in one domain."""
    session = shutil.copytree(EXAMPLE, folder) / "session.yaml"
    if case in ("frequency", "time"):
        content = yaml.safe_load(session.read_text(encoding="utf-8"))
        (condition,) = content["conditions"]
        condition["inaccessible"] |= {side: "Built in." for side in condition["sides"] if side != "top"}
        condition |= {"sides": ["top"], "fields": ["H"], "domain": case}
        session.write_text(yaml.safe_dump(content), encoding="utf-8")
    return session


def environment_of(checkout, folder):
    """Makes the checkout importable as `nsmeas`, with compiled bytecode as an installed copy has it."""
    shutil.copytree(checkout, folder / "nsmeas", ignore=shutil.ignore_patterns(".*", "tests", "runs", "build"))
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return os.environ | {"PYTHONPATH": str(folder)}


def measure(case, session, environment):
    run = session.with_name("run")
    words = ["check", session] if case == "check" else ["run", session, "--dry-run", "--out", run]
    command, before = [sys.executable, "-m", "nsmeas.cli", *words], os.times()
    ended = subprocess.run(command, env=environment, cwd=session.parent, capture_output=True, text=True)
    after = os.times()
    if ended.returncode not in (0, 3, 4):
        sys.exit(ended.stderr)
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    figures = {"cpu_s": round(seconds, 2)}
    if run.exists():
        figures["messages"] = read_traffic(run).count("\t>\t")
        figures["megabytes"] = round(sum(file.stat().st_size for file in run.iterdir()) / 1e6, 1)
        figures["verdict"] = next(line for line in ended.stdout.splitlines() if line.startswith("Verdict"))
        shutil.rmtree(run)
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baseline", type=Path, help="the folder of another checkout")
    parser.add_argument("--case", choices=CASES, action="append")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if os.name == "nt":
        sys.exit("Windows does not report the CPU time of a child process. Run this on Linux or macOS.")
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)
        environments = [environment_of(arguments.baseline, work / "baseline"), environment_of(ROOT, work / "this")]
        for case in dict.fromkeys(arguments.case or CASES):
            session = write_session(case, work / case)
            turns = [[measure(case, session, each) for each in environments] for _ in range(arguments.repeats)]
            baseline, this = (min(own, key=lambda figures: figures["cpu_s"]) for own in zip(*turns, strict=True))
            ratio = round(baseline["cpu_s"] / this["cpu_s"], 2)
            print(json.dumps({"case": case, "times_as_fast": ratio, "baseline": baseline, "this": this}), flush=True)


if __name__ == "__main__":
    main()
