"""What an open page costs a run, and how soon its map shows a new point among 5,000. It needs Chromium.

The run is a dry one, which never waits for an instrument: a real run has more time to spare. It shares its process with
the server, so that process's CPU time with a page open, over that with none, is the most that the page can slow it.
"""

import argparse
import json
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from nsmeas.console.desk import Desk
from nsmeas.console.server import serving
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
    began = time.process_time(), time.perf_counter()
    desk.start(dry=True, prompts=False)
    desk._job.wait()
    assert desk.state()["job"]["outcome"]["tone"] == "plain"
    return time.process_time() - began[0], time.perf_counter() - began[1]


def slowdown(browser, work, pairs):
    sides = ("top", "front", "back", "left", "right")
    session = lab.write(work, lab.condition(sides=sides), eut={"size": ["200 mm", "100 mm", "10 mm"]})
    desk, alone, watched = Desk(session, dry_only=True, runs=work / "runs"), [], []
    with serving(desk) as address:
        for number in range(pairs + 1):
            with page_at(browser, f"{address}#run") as page:
                page.locator("#run .outlook b").first.wait_for()
                watched.append(timed_run(desk))
                assert page.locator("#run .map[data-points]").count()
            if number:  # the first run only warms up
                alone.append(timed_run(desk))
    ratios = np.divide(watched[1:], alone)
    return {
        "cpu_ratio": round(median(ratios[:, 0]), 3),
        "cpu_ratios": np.round(ratios[:, 0], 3).tolist(),
        "wall_ratio": round(median(ratios[:, 1]), 3),
        "alone_cpu_s": round(median(cpu for cpu, _ in alone), 1),
        "alone_wall_s": round(median(wall for _, wall in alone), 1),
    }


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
    parser.add_argument("--pairs", type=int, default=5, help="of runs, with and without the page; 0 leaves them out")
    pairs = parser.parse_args().pairs
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        found = {"open_page": slowdown(browser, Path(name) / "runs", pairs)} if pairs else {}
        found[f"map_at_{POINTS}_points"] = following(browser, Path(name) / "map")
    print(json.dumps(found, indent=2))


if __name__ == "__main__":
    main()
