"""Reads a session with the files that it names, from disk or from a stored run, and reports every problem at once."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ...instruments.errors import InputError, Problem
from ...instruments.files.calibration import read_factors
from ...instruments.files.text import read_bytes
from ...instruments.probe import AnalogueProbe, Factor
from ...numerics.units import UnitError, parse_factor
from ...standard.limits import AXES, Field
from .bench_checks import check_bench, field_of
from .bench_file import BenchFile, ProbeEntry, names_table
from .document import YamlDocument
from .field_source import FieldSource, field_sources, record_of
from .placeholders import Placeholder, set_aside
from .scene_file import SceneFile
from .session_checks import check_session
from .session_file import Drift, Session
from .spelling import fold


class InputFile(NamedTuple):
    path: str
    data: bytes


@dataclass(frozen=True)
class Probe:
    name: str
    field: Field
    entry: ProbeEntry
    analogue: AnalogueProbe


@dataclass(frozen=True)
class Inputs:
    """`files` are the bytes as given: "session", "bench", "scene", and "session:NAME" or "bench:NAME" for the rest.

    A script's `sources` replace the scene's. They leave their fields and frequencies in `files`, as "sources".
    """

    session: Session
    bench: BenchFile
    scene: SceneFile | None
    probes: Mapping[str, Probe]
    files: Mapping[str, InputFile]
    session_document: YamlDocument
    bench_document: YamlDocument
    sources: tuple[FieldSource, ...] | None = None
    placeholders: tuple[Placeholder, ...] = ()
    cut_texts: tuple[Problem, ...] = ()

    def with_sources(self, sources: Iterable[FieldSource]) -> "Inputs":
        given = field_sources(sources)
        record = InputFile("", record_of(given))
        if (stored := self.files.get("sources", record)) != record:
            raise InputError.at("sources", f"the run began with {stored.data.decode()}. Give the same sources.")
        return replace(self, sources=given, files={**self.files, "sources": record})

    @property
    def imported(self) -> bool:
        """Whether the readings are taken without nsmeas, so that the bench's instruments play no part."""
        return "imported" in self.files

    def as_imported(self, tables: Iterable[InputFile] = ()) -> "Inputs":
        kept = {f"imported:{number}": table for number, table in enumerate(tables, 1)}
        return replace(self, files={**self.files, "imported": InputFile("", b""), **kept})

    @property
    def drift(self) -> Drift:
        """A hand does not come back to the same place, so its check finds only an EUT that has stopped or jumped."""
        return self.session.drift.model_copy(update={"tolerance": 3.0} if self.bench.by_hand else {})


def load_inputs(
    session: Path,
    bench: Path | None = None,
    *,
    with_scene: bool | None = False,
    kept: Mapping[str, InputFile] | None = None,
) -> Inputs:
    """`bench` replaces the one that the session names. Files in `kept` are not read from the disk.

    With `with_scene` None, the scene is read if the session names one.
    """
    return _Loader(kept or {}, judge=True).load(session, bench, with_scene)


def restore_inputs(files: Mapping[str, InputFile]) -> Inputs:
    """A stored run's inputs. They are not judged again, so that a stricter release still opens them."""
    return _Loader(files, judge=False).load(Path(files["session"].path), Path(files["bench"].path), "scene" in files)


def attachments(inputs: Inputs) -> Iterator[tuple[str, Path]]:
    """The pictures and certificates for the brief: each one's key in `files`, and where it should be."""
    report, bench = inputs.session.report, inputs.bench
    calibrations = [entry.calibration for entry in bench.instruments.entries().values()]
    calibrations += [probe.calibration for probe in bench.probes.values()]
    named = {
        "session": [report.logo, *(photograph.file for photograph in report.photographs)],
        "bench": [calibration.file for calibration in calibrations if calibration],
    }
    for owner, names in named.items():
        yield from ((f"{owner}:{name}", _beside(Path(inputs.files[owner].path), name)) for name in names if name)


def _as_declared(inputs: Inputs) -> Inputs:
    cut = (*inputs.session_document.cut_texts(inputs.session), *inputs.bench_document.cut_texts(inputs.bench))
    session, in_session = set_aside(inputs.session, inputs.session_document)
    bench, in_bench = set_aside(inputs.bench, inputs.bench_document)
    probes = {name: replace(probe, entry=bench.probes[name]) for name, probe in inputs.probes.items()}
    found = (*in_session, *in_bench)
    return replace(inputs, session=session, bench=bench, probes=probes, placeholders=found, cut_texts=cut)


def _beside(file: Path, name: str) -> Path:
    # A session written on Windows also runs elsewhere.
    return file.parent / name.replace("\\", "/")


def _entry(data: Any, key: str) -> Any:
    """A value of a file that may not have passed validation."""
    return next((v for k, v in data.items() if fold(k) == key), None) if isinstance(data, dict) else None


class _Loader:
    def __init__(self, files: Mapping[str, InputFile], judge: bool) -> None:
        self._judge = judge
        self._files = dict(files)
        self._problems: list[Problem] = []

    def load(self, path: Path, bench_path: Path | None, with_scene: bool | None) -> Inputs:
        document = YamlDocument(self._read("session", path), str(path))
        session = bench = bench_document = scene = None
        probes = {}
        with self._collecting():
            session = document.validate(Session)
            if self._judge:
                self._problems += check_session(session, document)
        with self._collecting():
            if bench_path:
                bench_document = YamlDocument(self._read("bench", bench_path), str(bench_path))
            else:
                bench_document = self._named(document, "bench", "Add `bench: bench.yaml`, or give --bench.")
            with self._collecting():
                bench = bench_document.validate(BenchFile)
            if self._judge:
                self._problems += check_bench(bench, bench_document)
            probes = self._probes(bench, bench_document)
        if with_scene or (with_scene is None and _entry(document.data, "scene")):
            with self._collecting():
                scene = self._named(document, "scene", "A dry run needs one: add `scene: scene.yaml`.").validate(
                    SceneFile
                )
        if self._problems or not (session and bench and bench_document):
            raise InputError(dict.fromkeys(self._problems))
        inputs = _as_declared(Inputs(session, bench, scene, probes, self._files, document, bench_document))
        if self._judge:
            self._read_attachments(inputs)
        return inputs

    @contextmanager
    def _collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._problems += error.problems

    def _read(self, key: str, path: Path) -> bytes:
        if key not in self._files:
            self._files[key] = InputFile(str(path.absolute()), read_bytes(path))
        return self._files[key].data

    def _read_named(self, document: YamlDocument, place: tuple[str, ...], key: str, name: str) -> tuple[bytes, str]:
        path = _beside(Path(document.name), name)
        try:
            return self._read(key, path), str(path)
        except InputError as error:
            raise InputError([document.problem(place, str(error))]) from None

    def _named(self, document: YamlDocument, key: str, remedy: str) -> YamlDocument:
        name = _entry(document.data, key)
        if not isinstance(name, str):
            reported = name is not None or not isinstance(document.data, dict)
            raise InputError([] if reported else [document.problem((key,), f"no {key} file is named. {remedy}")])
        return YamlDocument(*self._read_named(document, (key,), key, name.strip()))

    def _read_attachments(self, inputs: Inputs) -> None:
        """One that is missing does not stop a run: `check` and the brief list it."""
        for key, path in attachments(inputs):
            try:
                self._read(key, path)
            except InputError:
                continue

    def _probes(self, bench: BenchFile | None, document: YamlDocument) -> dict[str, Probe]:
        if bench is None:
            self._look_for_tables(document)
            return {}
        probes = {}
        for name, entry in bench.probes.items():
            if field := field_of(name, entry):
                with self._collecting():
                    given = entry.factor if isinstance(entry.factor, dict) else dict.fromkeys(AXES, entry.factor)
                    factors = {
                        str(axis): self._factor(document, name, field, entry, axis, text)
                        for axis, text in given.items()
                        if text
                    }
                    routes = {str(axis): route for axis, route in entry.switch_routes.items()}
                    channels = {str(axis): channel for axis, channel in entry.scope_channels.items()}
                    probes[name] = Probe(name, field, entry, AnalogueProbe(factors, entry.load, routes, channels))
        return probes

    def _look_for_tables(self, document: YamlDocument) -> None:
        """The bench has other faults, but a missing table can be reported with them."""
        probes = _entry(document.data, "probes")
        for name, probe in probes.items() if isinstance(probes, dict) else ():
            if isinstance(text := _entry(probe, "factor"), str) and names_table(text):
                with self._collecting():
                    self._read_named(document, ("probes", name, "factor"), f"bench:{text}", text)

    def _factor(
        self, document: YamlDocument, name: str, field: Field, entry: ProbeEntry, axis: str, text: str
    ) -> Factor:
        place = ("probes", name, "factor")
        if names_table(text):
            table = read_factors(*self._read_named(document, place, f"bench:{text}", text), field, entry.factor_unit)
            if axis not in table:
                raise InputError([document.problem(place, f"{text} has no column for {axis}. Add one.")])
            return table[axis]
        try:
            return Factor((parse_factor(text, field),))
        except UnitError as error:
            raise InputError([document.problem(place, str(error))]) from None
