"""What an open page costs a run, and how soon its map shows a new point among 5,000. It needs Chromium.

The run is a dry one, which never waits for an instrument: a real run has more time to spare. It shares Python's lock
with the server, so the server's CPU time is given over the run's wall time, and over the run's own CPU time. On a quiet
machine they agree. On a busy one the first is low and the second high, since the page asks as often while the run takes
longer. Runs with and without the page are also timed in pairs, which takes in the handing over of the lock and, in the
wall time, the browser. Those ratios need a quiet machine.
"""

import argparse
import json
import shutil
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from nsmeas.console import jobs
from nsmeas.console.desk import Desk
from nsmeas.console.server import SWITCH_INTERVAL, serving
from nsmeas.sessions import Purpose
from nsmeas.sessions.results.run import StoredRun
from nsmeas.sessions.storage.locks import run_lock
from nsmeas.sessions.storage.store import RunStore
from support import lab
from support.console import chromium, page_at

POINTS, LATER = 5000, 30
# Two frames after the count changes, the map has been painted.
NOTE_TIMES = """() => {
  const map = document.querySelector("#run .map");
  window.shownAt = [];
  new MutationObserver(() => {
    const points = Number(map.dataset.points);
    requestAnimationFrame(() => requestAnimationFrame(() => shownAt.push([points, Date.now() / 1000])));
  }).observe(map, { attributes: true });
}"""


def timed_run(desk):
    """The process's CPU time, the wall time, and the CPU time of the run's own thread."""
    clocks, run, times = (time.process_time, time.perf_counter, time.thread_time), jobs.run, []

    def timed(*given):
        began = [clock() for clock in clocks]
        outcome = run(*given)
        times.extend(clock() - then for clock, then in zip(clocks, began, strict=True))
        return outcome

    with patch.object(jobs, "run", timed):
        desk.start(dry=True, prompts=False)
        desk._job.wait()
    assert desk.state()["job"]["outcome"]["tone"] == "plain"
    return times


def session_in(work, short):
    """The demo, or a run so short that the cost of first showing it stands out."""
    if not short:
        return shutil.copytree(Path(__file__).parents[1] / "sim_configs" / "demo", work) / "session.yaml"
    sides = ("top", "front", "back", "left", "right")
    return lab.write(work, lab.condition(sides=sides), eut={"size": ["200 mm", "100 mm", "10 mm"]})


def slowdown(browser, session, pairs):
    desk, alone, watched = Desk(session, dry_only=True, runs=session.parent / "runs"), [], []
    with serving(desk) as address:
        for number in range(pairs + 1):
            with page_at(browser, f"{address}#run") as page:
                page.locator("#run .outlook b").first.wait_for()
                watched.append(timed_run(desk))
                assert page.locator("#run .map[data-points]").count()
            if number:  # the first run only warms up
                alone.append(timed_run(desk))
    watched, alone = np.array(watched[1:]), np.array(alone)
    server = watched[:, 0] - watched[:, 2]
    found = {"server_of_wall": spread(server / watched[:, 1]), "server_of_run": spread(server / watched[:, 2])}
    for n, name in enumerate(("cpu", "wall")):
        found[f"{name}_ratio"] = spread(watched[:, n] / alone[:, n])
        found[f"{name}_ratio"]["of_the_fastest"] = round(watched[:, n].min() / alone[:, n].min(), 3)
        found[f"alone_{name}_s"] = spread(alone[:, n])
    return found


def spread(values):
    return dict(zip(("least", "median", "most"), np.quantile(values, (0, 0.5, 1)).round(3).tolist(), strict=True))


def following(browser, work):
    """The steps are stored as a run in a terminal stores them, each with one real reading."""
    source = StoredRun(lab.spot_check(work, lab.condition(fields=["H"])).folder)
    step, surface = next(s for s in source.steps if s.purpose is Purpose.SEARCH), source.journal.tasks[0].surface
    reading, folder, random = source.reading(step), work / "long", np.random.default_rng(1)
    folder.mkdir()

    def add_point():
        u, v = random.uniform(-1, 1, 2) * (surface.half_u, surface.half_v)
        level = 40 / (1 + (u * u + v * v) / 0.03**2) ** 1.5
        store.add_step(step._replace(position=surface.point(u, v), level=level, search_level=level), reading)
        return time.time()

    with run_lock(folder), closing(RunStore.create(folder, source.inputs.files, source.journal.created)) as store:
        with store.transaction():
            for _ in range(POINTS):
                add_point()
        with serving(Desk(folder)) as address:
            began = time.time()
            with page_at(browser, f"{address}#run") as page:
                page.locator(f"#run .map[data-points='{POINTS}']").wait_for()
                opened = time.time() - began
                page.locator("#run .result").first.wait_for()
                page.evaluate(NOTE_TIMES)
                stored = []
                for _ in range(LATER):
                    stored.append(add_point())
                    page.wait_for_timeout(random.uniform(300, 900))
                page.wait_for_function(f"() => shownAt.at(-1)?.[0] == {POINTS + LATER}")
                shown = page.evaluate("shownAt")
    delays = [min(at for count, at in shown if count > POINTS + n) - then for n, then in enumerate(stored)]
    return {"median_s": round(median(delays), 2), "worst_s": round(max(delays), 2), "opening_s": round(opened, 1)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=3, help="of runs, with and without the page; 0 leaves them out")
    parser.add_argument("--short", action="store_true", help="a run of a few seconds, in place of the demo")
    options = parser.parse_args()
    sys.setswitchinterval(SWITCH_INTERVAL)
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        session = session_in(Path(name) / "session", options.short)
        found = {"open_page": slowdown(browser, session, options.pairs)} if options.pairs else {}
        found[f"map_at_{POINTS}_points"] = following(browser, Path(name) / "map")
    print(json.dumps(found, indent=2))


if __name__ == "__main__":
    main()
