"""Kill runs at random moments and resume them, and make runs with random faults. Needs POSIX and the test extra."""

import argparse
import json
import shutil
import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support import lab, soak


def served_seconds(folder):
    session = soak.write(folder)
    with lab.served(session) as bench:
        lab.nsmeas("run", session, "--bench", bench, "--out", folder / "run")
    events = soak.StoredRun(folder / "run").journal.events
    return events[-1].time - events[0].time


def tally(work, seeds, trial, counted):
    counts = Counter(dict.fromkeys(("same", "incomplete", "wrong", counted), 0))
    for seed in seeds:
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
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        calm = soak.dry(soak.write(work / "calm"), work / "calm" / "run")
        seconds = served_seconds(work / "timed")
        kills = tally(work, range(asked.kills), lambda at, seed: soak.killed(at, seed, calm, seconds), "interrupted")
        faults = tally(
            work, range(asked.faults), lambda at, seed: soak.faulty(at, seed, calm, seed % 4 == 3), "recoveries"
        )
    print(json.dumps({"undisturbed_ratio": calm.total_exposure_ratio, "kills": kills, "faults": faults}, indent=2))
    return 1 if kills["wrong"] or faults["wrong"] else 0


if __name__ == "__main__":
    sys.exit(main())
