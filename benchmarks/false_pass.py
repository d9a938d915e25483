"""Dry runs of seeded EUTs whose true ratio is known: none that fails may comply, and ordinary ones should.

    python benchmarks/false_pass.py --failing 0:1000 --ordinary 0:300 --out soak.jsonl

Each run is appended to the file, and a seed that is already there is skipped, so it can run in pieces.
With no seeds it sums up the file. Needs the test extra.
"""

import argparse
import json
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support import false_pass

_LEAST_COMPLYING = 0.95


def seeds(text):
    return range(*map(int, text.split(":")))


def trial(group, seed, plain):
    eut = getattr(false_pass, group)(seed)
    if plain:
        eut.fault_rate, eut.droop = 0.0, None
    began = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        try:
            outcome = false_pass.rehearse(eut, Path(folder), seed)
        except Exception as error:
            outcome = {"verdict": "error", "ratio": None, "domain": "", "blocked": [repr(error)[:200]]}
    facts = {"group": group, "seed": seed, "kind": eut.kind, "bench": eut.bench, "faults": bool(eut.fault_rate)}
    return facts | {"true": round(eut.ratio(), 4)} | outcome | {"cpu": round(time.process_time() - began, 2)}


def summary(rows):
    """Prints the counts, and returns whether they are good enough."""
    for group in ("failing", "ordinary"):
        own = [row for row in rows if row["group"] == group]
        print(f"{group}: {len(own)} runs, {dict(Counter(row['verdict'] for row in own))}")
        for key in ("kind", "bench", "domain", "faults"):
            for value in sorted({row[key] for row in own}):
                print(f"  {key} {value}: {dict(Counter(row['verdict'] for row in own if row[key] == value))}")
        rules = Counter(rule for row in own if row["verdict"] != "exceeds" for rule in row["blocked"])
        print(f"  blocked by: {dict(rules.most_common())}")
    passes = [row["seed"] for row in rows if row["group"] == "failing" and row["verdict"] == "complies"]
    errors = [row["seed"] for row in rows if row["verdict"] == "error"]
    ordinary = [row["verdict"] == "complies" for row in rows if row["group"] == "ordinary"]
    print(f"false passes: {passes}; errors: {errors}; CPU: {sum(row['cpu'] for row in rows):.0f} s")
    return not (passes or errors) and sum(ordinary) >= _LEAST_COMPLYING * len(ordinary)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--failing", type=seeds, default=(), metavar="FROM:TO[:STEP]")
    parser.add_argument("--ordinary", type=seeds, default=(), metavar="FROM:TO[:STEP]")
    parser.add_argument("--plain", action="store_true", help="no faults and no droop, as an older nsmeas needs")
    parser.add_argument("--out", type=Path, required=True)
    asked = parser.parse_args()
    rows = list(map(json.loads, asked.out.read_text(encoding="utf-8").splitlines())) if asked.out.exists() else []
    done = {(row["group"], row["seed"]) for row in rows}
    for group in ("failing", "ordinary"):
        for seed in (seed for seed in getattr(asked, group) if (group, seed) not in done):
            rows.append(trial(group, seed, asked.plain))
            with asked.out.open("a", encoding="utf-8") as file:
                print(json.dumps(rows[-1]), file=file)
    return 0 if summary(rows) else 1


if __name__ == "__main__":
    sys.exit(main())
