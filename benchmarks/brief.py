"""The time that a brief takes for ten times the points, as a ratio.

python benchmarks/brief.py
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from nsmeas.brief import write_brief
from support.lab import condition, rehearse

PITCHES = ("7 mm", "2 mm")
REPEATS = 3


def processor_time(folder: Path) -> float:
    began = time.process_time()
    write_brief(folder)
    return time.process_time() - began


def main() -> None:
    measured = []
    with TemporaryDirectory() as scratch:
        for pitch in PITCHES:
            run = rehearse(Path(scratch, pitch), condition(search={"method": "raster", "pitch": pitch}))
            points = sum(len(result.scan()[1]) for result in run.results)
            seconds = min(processor_time(run.folder) for _ in range(REPEATS))
            measured.append((points, seconds))
            print(f"{points:6} points: {seconds:.2f} s of processor time")
    (few, short), (many, long) = measured
    print(f"{many / few:.1f} times the points take {long / short:.2f} times as long")


if __name__ == "__main__":
    main()
