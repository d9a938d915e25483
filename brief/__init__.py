"""The RF exposure technical brief, from a stored run alone. The public API is the names in `__all__`."""

import warnings
from os import PathLike
from pathlib import Path

__all__ = ["write_brief"]


def write_brief(folder: str | PathLike[str]) -> Path:
    """Write brief.pdf, brief.docx, before-you-sign.pdf and plots/ into a run's folder, and return the PDF's path.

    A picture that cannot be read, or a character that no font has, gives a `UserWarning`.
    """
    from ..sessions.results.run import StoredRun
    from .writing import write

    written = write(StoredRun(Path(folder)))
    for warning in written.warnings:
        warnings.warn(warning, stacklevel=2)
    return written.pdf
