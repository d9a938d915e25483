"""The system check that a run carries."""

from ..numerics.units import format_length
from .document import Paragraph, Styled, facts
from .draft import Blocks, Draft
from .findings import as_reported
from .system_check_rows import COLUMNS, figures, heading, rows
from .wording import listed


def system_check(draft: Draft) -> Blocks:
    yield draft.section("System check")
    check = draft.run.system_check
    if check is None:
        yield Paragraph("No system check against a reference source was made on this bench.")
        return
    outcome = "Passed." if check.passed else Styled("FAILED.", "missing")
    remarks = [as_reported(f) for f in draft.run.findings if f.rule in ("system-check-stale", "system-check-partial")]
    yield facts(
        [
            ("Made on", f"{check.made:%Y-%m-%d %H:%M}{', simulated' * check.simulated}"),
            ("Outcome", outcome),
            *((f"Source {name}", _source(draft, name)) for name in dict.fromkeys(c.source for c in check.chains)),
            ("Limits of the check", listed(remarks, " ") or None),
        ]
    )
    for chain in check.chains:
        caption = listed([f"{heading(chain)}.", figures(chain), *map(as_reported, chain.findings)], " ")
        yield draft.table(caption, list(zip(COLUMNS, (3, 4.5, 4.5, 2), strict=True)), [*rows(chain)], range(1, 4))


def _source(draft: Draft, name: str) -> str | None:
    source = draft.bench.reference_sources.get(name)
    if source is None:
        return None
    coil, calibration = source.coil, source.calibration
    return (
        listed(
            [
                source.description,
                source.serial and f"serial number {source.serial}",
                coil and f"{coil.turns} turns of {format_length(coil.diameter)} diameter at {coil.current:g} A",
                calibration.laboratory,
                calibration.certificate and f"certificate {calibration.certificate}",
                calibration.due and f"due {calibration.due}",
            ]
        )
        or None
    )
