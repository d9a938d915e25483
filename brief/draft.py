"""A brief while it is written: the run that it reports, and the numbering of its chapters, tables and figures."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

from ..sessions.results.evidence import Evidence, Seal, evidence_at
from ..sessions.results.measurements import Measurement, Result
from ..sessions.results.records import Task, occupied
from ..sessions.results.run import StoredRun
from ..standard.geometry import Box
from ..standard.limit_sets import LIMIT_SETS
from ..standard.limits import FULL_BAND
from ..standard.touch_result import TouchEstimate
from .attachments import Attachments
from .caveats import caveats_of, instruments_used
from .checklist import Chapter, annex_a
from .document import Block, Heading, Picture, Row, Table
from .plotting import Plot
from .readings_file import readings_file

Blocks = Iterator[Block]
_ANNEXES = ("I", "II", "III", "IV", "V")  # the standard's own annexes have the letters


def estimate_of(part: Measurement) -> TouchEstimate | None:
    return part.conclusion.estimate if part.conclusion else None


class Draft:
    """Things are numbered as they are made, so make them in the order in which they are printed."""

    def __init__(self, run: StoredRun, seal: Seal) -> None:
        self.run, self.seal = run, seal
        self.session, self.bench = run.inputs.session, run.inputs.bench
        self.attachments = Attachments(run.inputs)
        self.checklist = annex_a(run.inputs, run.journal.tasks, self.attachments.problems, run)
        self.parts = [part for result in run.all_results for part in result.parts]
        self.tasks = [part.task for part in self.parts]
        self.probes = [run.inputs.probes[name] for name in dict.fromkeys(task.probe for task in self.tasks)]
        self.caveats = caveats_of(run, self.tasks)
        estimated = [part for part in self.parts if estimate_of(part) and not part.bare]
        self.readings_file = readings_file(run, estimated)
        left_out = {Chapter.ESTIMATES: not estimated, Chapter.CERTIFICATES: not self.certificates}
        self.chapters = [chapter for chapter in Chapter if not left_out.get(chapter)]
        self._chapter, self._shown = Chapter.RESULTS, set[tuple[str, ...]]()
        self.plots: dict[str, bytes] = {}
        self._counts: Counter[str] = Counter()
        self._evidence: dict[int, Evidence] = {}

    @property
    def certificates(self) -> dict[str, list[str]]:
        """The keys of the files that can be shown, each with the equipment that it covers."""
        entries = self.bench.instruments.entries()
        owners = {f"probe {probe.name}": probe.entry.calibration for probe in self.probes}
        owners |= {f"the {r}": c for r in instruments_used(self.run) if r in entries and (c := entries[r].calibration)}
        found: dict[str, list[str]] = {}
        for owner, calibration in owners.items():
            if self.attachments.has(key := f"bench:{calibration.file}"):
                found.setdefault(key, []).append(owner)
        return found

    def first_time(self, *what: str) -> bool:
        """So that an annex does not repeat a picture of the body."""
        new = what not in self._shown
        self._shown.add(what)
        return new

    def results_of(self, condition: str) -> list[Result]:
        return [result for result in self.run.all_results if result.condition == condition]

    def side_column(self, most: float) -> tuple[str, float]:
        """Wide enough for the zones' names, up to `most`."""
        return "Side", min(max(1.7, *(0.18 * len(task.side) for task in self.tasks)), most)

    def threshold(self, task: Task, limits: Sequence[str]) -> Callable[[float], float | None]:
        """The lowest of these limits' thresholds at a frequency, or None where none of them applies."""

        def lowest(frequency: float) -> float | None:
            frequency = min(max(frequency, FULL_BAND.low), FULL_BAND.high)
            each = (LIMIT_SETS[name].threshold(task.field, task.environment, frequency) for name in limits)
            return min((level for level in each if level is not None), default=None)

        return lowest

    def distance(self, task: Task) -> float:
        """From the task's surface to the nearest part of the EUT, or of its client."""
        return round(occupied(self.session.eut, task.setup.client).gap(Box.round(task.surface.corners())), 5)

    def evidence(self, part: Measurement) -> Evidence | None:
        """The full reading that the level rests on, if there is one yet."""
        if part.worst and part.worst.id not in self._evidence:
            self._evidence[part.worst.id] = evidence_at(self.run, part, part.worst)
        return self._evidence[part.worst.id] if part.worst else None

    def _next(self, kind: str) -> int:
        self._counts[kind] += 1
        return self._counts[kind]

    def number(self, chapter: Chapter) -> str:
        index = [other for other in self.chapters if other.is_annex == chapter.is_annex].index(chapter)
        return _ANNEXES[index] if chapter.is_annex else str(index + 1)

    def reference(self, chapter: Chapter) -> str:
        return f"{'Annex' if chapter.is_annex else 'Section'} {self.number(chapter)}"

    def chapter(self, chapter: Chapter) -> Heading:
        self._chapter, self._counts["section"] = chapter, 0
        label = self.reference(chapter) if chapter.is_annex else self.number(chapter)
        return Heading(f"{label}  {chapter}", 1, new_page=chapter in (Chapter.MEASUREMENTS, Chapter.CERTIFICATES))

    def section(self, title: str) -> Heading:
        return Heading(f"{self.number(self._chapter)}.{self._next('section')}  {title}", 2)

    def table(
        self, caption: str, columns: Sequence[tuple[str, float]], rows: Sequence[Row], right: Collection[int] = ()
    ) -> Table:
        """Each column is its heading and its share of the width."""
        headings, weights = zip(*columns, strict=True)
        return Table(headings, weights, rows, right, f"Table {self._next('table')}. {caption}")

    def captioned(self, picture: Picture, caption: str) -> Picture:
        return replace(picture, caption=f"Figure {self._next('figure')}. {caption}")

    def figure(self, plot: Plot, caption: str) -> Picture:
        picture = self.captioned(plot.picture(), caption)
        self.plots[f"figure-{self._counts['figure']:02}-{plot.slug}.png"] = picture.data
        return picture
