"""How long `nsmeas --help` takes, beside `python -c "import pyvisa"`."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median


def seconds(command):
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


if __name__ == "__main__":
    program = shutil.which("nsmeas", path=Path(sys.executable).parent) or "nsmeas"
    pairs = [(seconds([program, "--help"]), seconds([sys.executable, "-c", "import pyvisa"])) for _ in range(21)]
    ours, theirs = map(median, zip(*pairs, strict=True))
    print(json.dumps({"help_s": round(ours, 3), "import_pyvisa_s": round(theirs, 3), "ratio": round(ours / theirs, 2)}))
