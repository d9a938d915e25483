"""The time that a brief takes for ten times the points, as a ratio.

python benchmarks/brief.py
"""

import os
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from nsmeas.brief import write_brief
from support.lab import condition, rehearse

PITCHES = ("7 mm", "2 mm")
REPEATS = 5


def processor_time(folder: Path) -> float:
    began = time.process_time()
    write_brief(folder)
    return time.process_time() - began


def main() -> None:
    with TemporaryDirectory() as scratch:
        runs = [rehearse(Path(scratch, p), condition(search={"method": "raster", "pitch": p})) for p in PITCHES]
        few, many = (sum(len(result.scan()[1]) for result in run.results) for run in runs)
        # In turns, so that both meet the same load.
        rounds = [[processor_time(run.folder) for run in runs] for _ in range(REPEATS)]
    short, long = map(min, zip(*rounds, strict=True))
    print(f"{few} points: {short:.2f} s of processor time; {many} points: {long:.2f} s")
    print(f"{many / few:.1f} times the points take {long / short:.2f} times as long")


if __name__ == "__main__":
    main()
