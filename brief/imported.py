"""The procedure of a run whose readings were imported: what the lab declares, and what nsmeas made of them."""

from collections.abc import Iterator

from ..standard.emissions import Domain
from .document import Text
from .draft import Draft, estimate_of
from .wording import given


def imported_procedure(draft: Draft) -> Iterator[tuple[str, Text]]:
    yield (
        "Imported readings (5.4.1)",
        "The laboratory searched each side and took the readings without nsmeas. That each point is the worst of its "
        "side, that no emission was left out, and the detector and the hold time, rest on its declaration. The "
        "waveform and the EUT's steadiness were not watched. The table is stored with the run.",
    )
    yield "The laboratory's declaration", given(draft.session.declarations.imported_readings)
    domains = {task.domain for task in draft.tasks}
    if Domain.FREQUENCY in domains:
        yield (
            "Frequency domain (5.4.2)",
            "A component's magnitude is the meter's total, or √(x² + y² + z²). A level that is given as less than a "
            "figure counts as that figure. Magnitudes above 1 V/m or 1 A/m are added linearly, and the sum is divided "
            "by the reference level.",
        )
    if Domain.TIME in domains:
        yield (
            "Time domain (5.4.3)",
            "The exported samples of the three axes give the field, and √(x² + y² + z²) its magnitude. Its RMS is "
            "taken over a window T, the inverse of the range's top frequency. The highest value is divided by the "
            "reference level.",
        )
    methods = {estimate.method for part in draft.parts if (estimate := estimate_of(part))}
    if methods - {"line"}:
        yield (
            "Estimates from a plane (5.3.1)",
            "Where the readings cover a side, layers of point sources behind the face are fitted to them, with no "
            "shape of antenna assumed. The result is the highest level on the whole surface, which goes beyond the "
            "curves of ISED's notices 2024-DRS0004 and 2024-DRS0014. Compliance needs the upper bounds; only the lower "
            "bounds can show an excess.",
        )
    if "line" in methods:
        yield (
            "Estimates from a line (5.3.1)",
            "Curves are fitted along the normal, after ISED's notices 2024-DRS0004 and 2024-DRS0014. The result is "
            "that of the decay law with the highest adjusted R². A line can miss the surface's maximum, so compliance "
            "needs the upper bound: the nearest reading, raised towards the shallowest antenna by the square of the "
            "distance, or by the readings' own power if that is higher, and by 1 dB. The lower bound is the highest "
            "reading.",
        )
