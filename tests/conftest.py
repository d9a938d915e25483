import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

# As the command does, for speed.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(50_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Reference files that belong to others, and so stand beside the checkout instead of in it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference files are not beside the checkout")
    return folder
