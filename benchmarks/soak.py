"""Kill runs at random moments and resume them, and make runs with random faults and mishaps. Needs POSIX and pytest."""

import argparse
import json
import random
import shutil
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support import lab, soak

_MOST_RUNS = 2000
_SIGNALS = (signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT)


def served_seconds(folder, sides):
    session = soak.write(folder, sides)
    with lab.served_here(session) as bench:
        lab.nsmeas("run", session, "--bench", bench, "--out", folder / "run")
    events = soak.StoredRun(folder / "run").journal.events
    return events[-1].time - events[0].time


def killed_at_random(folder, seed, calm, seconds):
    chance = random.Random(seed)
    delay = chance.uniform(0, seconds)
    return soak.killed(folder, calm, chance.choice(_SIGNALS), lambda _: time.sleep(delay))


def tally(work, trial, counted, enough):
    counts = Counter(dict.fromkeys(("same", "incomplete", "wrong", counted), 0))
    for seed in range(_MOST_RUNS):
        if enough(seed, counts):
            break
        try:
            outcome, count = trial(work / str(seed), seed)
            counts.update({outcome: 1, counted: count})
        except Exception:
            counts["wrong"] += 1
            print(f"seed {seed}: {traceback.format_exc()}", file=sys.stderr)
        shutil.rmtree(work / str(seed))
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--faults", type=int, default=200, help="every fourth goes over real sockets")
    parser.add_argument("--only", choices=soak.MISHAPS, help="one kind of mishap")
    parser.add_argument("--mishaps", type=int, default=25, help=f"runs with each of: {', '.join(soak.MISHAPS)}")
    parser.add_argument("--sides", nargs="+", default=["top", "front"])
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        calm = soak.dry(soak.write(work / "calm", asked.sides), work / "calm" / "run")
        seconds = served_seconds(work / "timed", asked.sides) if asked.kills else 0.0
        # A signal that comes after the run has ended does not count as a kill.
        kills = tally(
            work,
            lambda folder, seed: killed_at_random(folder, seed, calm, seconds),
            "interrupted",
            enough=lambda _, counts: counts["interrupted"] + counts["wrong"] >= asked.kills,
        )
        faults = tally(
            work,
            lambda folder, seed: soak.faulty(folder, seed, calm, serve=seed % 4 == 3),
            "recoveries",
            enough=lambda runs, _: runs >= asked.faults,
        )
        counts = {"kills": kills, "faults": faults}
        for kind in [asked.only] if asked.only else soak.MISHAPS:
            trial = partial(soak.mishap, undisturbed=calm, kind=kind)
            counts[kind] = tally(work, trial, "met", enough=lambda runs, _: runs >= asked.mishaps)
    print(json.dumps({"undisturbed_ratio": calm.total_exposure_ratio} | counts, indent=2))
    return 1 if any(count["wrong"] for count in counts.values()) else 0


if __name__ == "__main__":
    sys.exit(main())
