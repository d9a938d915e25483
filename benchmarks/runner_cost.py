"""The runner's cost for each durably stored step, beside a bare SQLite commit of the same payload.

The bench is replaced by one that hands back a real quick reading at once, and its assessment is computed once, so
what is timed is the loop, the drift watch, the encoding and the commit. `with_assessment` adds the spectrum's analysis.
"""

import argparse
import json
import sqlite3
import sys
import tempfile
import time
import tracemalloc
from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path
from statistics import median
from unittest.mock import patch

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from nsmeas.procedures.captures.assessing import assess
from nsmeas.sessions import Conclusion, Procedure, Purpose, Step, open_bench
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.running import attempt, runner
from nsmeas.sessions.storage.events import RunCreated
from nsmeas.sessions.storage.store import RunStore
from support import lab


class Many(Procedure):
    def __init__(self, count):
        self.count = count

    def reach(self):
        return [(0, 0, 0.03), (1, 0, 0.03)]

    def steps(self):
        for index in range(self.count):
            yield Step((index / self.count, 0.0, 0.03), Purpose.SEARCH)
        return Conclusion()


class Instant:
    homings = delay = 0

    def __init__(self, reading):
        self.reading = reading

    def measure(self, task, step):
        return self.reading

    def forget_position(self):
        pass


def through_runner(work, plan, reading, count, analysed=False):
    task = plan.tasks[0]
    plan = replace(plan, tasks=(task,), procedures={task.key: Many(count)})
    assessment = assess(reading, task.measurand(plan.inputs))
    with (
        tempfile.TemporaryDirectory(dir=work) as folder,
        closing(RunStore.create(Path(folder), {}, RunCreated("", {}, True, True, plan.tasks))) as store,
        nullcontext() if analysed else patch.object(attempt, "assess", lambda *_: assessment),
    ):
        began = time.perf_counter()
        runner.Runner(plan, store, Instant(reading)).run()
        seconds, peak = time.perf_counter() - began, tracemalloc.get_traced_memory()[1]
        return seconds / len(store.steps()), peak


def bare(work, reading, count):
    row = (json.dumps(reading.facts), b"".join(array.tobytes() for array in reading.arrays.values()))
    with (
        tempfile.TemporaryDirectory(dir=work) as folder,
        closing(sqlite3.connect(Path(folder) / "bare.sqlite", isolation_level=None)) as db,
    ):
        db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE t (facts, data)")
        began = time.perf_counter()
        for _ in range(count):
            db.execute("INSERT INTO t VALUES (?, ?)", row)
        return (time.perf_counter() - began) / count


def peak_kb(work, plan, reading, count):
    tracemalloc.start()
    try:
        return round(through_runner(work, plan, reading, count)[1] / 1e3)
    finally:
        tracemalloc.stop()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", help="a folder on the disk to measure; by default, the temporary one")
    with tempfile.TemporaryDirectory(dir=parser.parse_args().folder) as name:
        work = Path(name)
        bench = open_bench(lab.write(work, lab.condition(fields=["H"])), dry_run=True)
        run = StoredRun(bench.run_session(work / "run").folder)
        plan, reading, found = bench._plan, run.reading(run.steps[0]), {}
        for count in (2_000, 20_000):
            pairs = [(through_runner(work, plan, reading, count)[0], bare(work, reading, count)) for _ in range(3)]
            found[f"{count}_steps"] = {
                "ratio": round(median(ours / theirs for ours, theirs in pairs), 2),
                "runner_ms": round(1e3 * median(ours for ours, _ in pairs), 3),
                "bare_ms": round(1e3 * median(theirs for _, theirs in pairs), 3),
                "peak_kb": peak_kb(work, plan, reading, count),
            }
        analysed = through_runner(work, plan, reading, 2_000, analysed=True)[0]
        found["with_assessment"] = {"ratio": round(analysed / bare(work, reading, 2_000), 2)}
    print(json.dumps(found, indent=2))


if __name__ == "__main__":
    main()
