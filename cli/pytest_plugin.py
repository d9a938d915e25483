"""The `virtual_bench` fixture, which pytest finds in any environment that has nsmeas installed."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from ..sessions import Bench


@pytest.fixture
def virtual_bench(tmp_path: Path) -> Iterator[Callable[..., "Bench"]]:
    """Opens a session's bench as `open_bench(..., dry_run=True)` does. A collision in its runs fails the test."""
    from ..sessions import open_bench, open_run
    from ..sessions.storage.store import FILE_NAME

    def opened(session: str | Path, **options: Any) -> "Bench":
        return replace(open_bench(session, dry_run=True, **options), _runs=tmp_path / "runs")

    yield opened
    for file in tmp_path.rglob(FILE_NAME):
        for finding in open_run(file.parent).findings:
            if finding.rule == "collision":
                pytest.fail(finding.message)
