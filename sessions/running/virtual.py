"""The virtual bench for a session: its world, its twins, and both doors to them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ...instruments.clock import WallClock
from ...instruments.errors import InputError
from ...instruments.files.text import read_bytes
from ...instruments.registry import is_attended
from ...numerics.arrays import Point, as_point
from ...simulator.bench_errors import BenchErrors
from ...simulator.clock import TimeSource
from ...simulator.doors import Server
from ...simulator.faults import Faults
from ...simulator.hands import HandsTwin
from ...simulator.scene import Scene, Source
from ...simulator.signals import Signal
from ...simulator.surroundings import Solid
from ...simulator.twin import Twin
from ...simulator.twins.registry import make_twin
from ...simulator.world import Client, World
from ..inputs.bench_file import names_table
from ..inputs.field_source import simulated_sources
from ..inputs.load import Inputs
from ..inputs.reference_sources import element_of, state_of
from ..inputs.session_checks import unknown
from ..inputs.simulated_probes import simulated_probe
from ..inputs.spelling import fold

_SERVED = "# Written by `nsmeas sim serve`. The addresses hold while it runs."


def make_world(inputs: Inputs, clock: TimeSource) -> World:
    errors = inputs.scene.bench_errors.errors() if inputs.scene else BenchErrors()
    if errors.probe not in (None, *inputs.probes):
        raise InputError.at(
            inputs.files["scene"].path, "bench_errors: " + unknown("probe", str(errors.probe), inputs.probes)
        )
    x, y, z = inputs.bench.instruments.positioner.eut_origin or (0.0, 0.0, 0.0)
    origin = (x, y, z - errors.z_error)
    probes = [simulated_probe(probe) for probe in inputs.probes.values()]
    state = inputs.session.conditions[0].state_name
    eut, carrier, client = inputs.session.eut, inputs.bench.instruments.client_positioner, None
    if eut.wireless_power:
        client = Client(eut.wireless_power.client.size, origin=(carrier and carrier.eut_origin) or (0.0, 0.0, 0.0))
    return World(
        clock,
        _scene(inputs),
        probes,
        eut.size,
        origin,
        state=state,
        client=client,
        errors=errors,
        stand_ins=dict(_stand_ins(inputs)),
        solids=_solids(inputs, origin),
    )


def _solids(inputs: Inputs, origin: Point) -> list[Solid]:
    solids = [Solid(each.name, each.box.low, each.box.high, attached=True) for each in inputs.session.eut.obstacles]
    for each in inputs.bench.fixtures:
        solids.append(Solid(each.name, as_point(np.add(each.box.low, origin)), as_point(np.add(each.box.high, origin))))
    height = inputs.bench.support_height
    return solids if height is None else [*solids, Solid.table(origin[2] - height)]


def _stand_ins(inputs: Inputs) -> Iterator[tuple[str, tuple[Scene, Point]]]:
    scene = inputs.scene.scene() if inputs.scene else Scene(())
    ambient = [source for source in scene.sources if source.ambient]
    for name, reference in inputs.bench.reference_sources.items():
        true = inputs.scene.reference_sources.get(name) if inputs.scene else None
        described = [Source(element_of(reference), Signal(reference.frequency))]
        sources = described if true is None else [entry.source() for entry in true]
        yield state_of(name), (replace(scene, sources=(*sources, *ambient)), reference.size)


def _scene(inputs: Inputs) -> Scene:
    if inputs.sources is not None:
        scene = inputs.scene.scene() if inputs.scene else Scene(())
        return replace(scene, sources=simulated_sources(inputs.sources), materials=())
    if "sources" in inputs.files:
        raise InputError.at(
            inputs.session_document.name,
            "this run's field came from a script. Go on from that script, with resume_run(folder, sources=[...]).",
        )
    assert inputs.scene is not None
    return inputs.scene.scene()


def make_twins(inputs: Inputs, world: World, faults: Faults | None = None) -> dict[str, Twin]:
    twins, problems = {}, []
    for role, entry in inputs.bench.instruments.entries().items():
        config = entry.config(role)
        if is_attended(config):
            continue
        try:
            twin = make_twin(config, world)
        except LookupError as error:
            problems.append(inputs.bench_document.problem(("instruments", role, "driver"), str(error)))
            continue
        twins[role] = faults.wrap(twin, role, world) if faults else twin
    if problems:
        raise InputError(problems)
    return twins


@contextmanager
def serving(inputs: Inputs, bench_out: Path, speed: float, faults: Faults | None = None) -> Iterator[World]:
    """Serve the twins on loopback, and write a bench file for them once they are listening."""
    _refuse_to_replace(bench_out)
    clock = WallClock(speed)
    world = make_world(inputs, clock)
    twins = make_twins(inputs, world, faults) | {"operator": HandsTwin(world)}
    with Server(twins, clock, speed) as server:
        draft = bench_out.with_name(bench_out.name + ".new")
        try:
            draft.write_text(_served_bench(inputs, server.addresses, speed), encoding="utf-8")
            draft.replace(bench_out)
        except OSError as error:
            raise InputError.at(
                bench_out, f"this cannot be written ({error.strerror}). Choose another place."
            ) from None
        yield world


def _refuse_to_replace(file: Path) -> None:
    if file.is_dir() or (file.is_file() and file.stat().st_size and not read_bytes(file).startswith(_SERVED.encode())):
        raise InputError.at(file, "this exists, and `sim serve` did not write it. Choose another name.")


def _served_bench(inputs: Inputs, addresses: Mapping[str, str], speed: float) -> str:
    bench = _folded(inputs.bench_document.data)
    bench |= {"simulated": True, "simulation": {"speed": speed, "operator": addresses["operator"]}}
    bench["instruments"] = instruments = _folded(bench["instruments"])
    for role in addresses.keys() & instruments.keys():
        instruments[role] = _folded(instruments[role]) | {"address": addresses[role]}
        instruments[role].pop("visa_library", None)

    def findable(factor: Any) -> Any:
        if isinstance(factor, dict):
            return {axis: findable(text) for axis, text in factor.items()}
        return inputs.files[f"bench:{factor.strip()}"].path if factor and names_table(factor.strip()) else factor

    probes = {name: _folded(probe) for name, probe in bench["probes"].items()}
    bench["probes"] = {name: probe | {"factor": findable(probe.get("factor"))} for name, probe in probes.items()}
    return f"{_SERVED}\n" + yaml.safe_dump(bench, sort_keys=False, allow_unicode=True)


def _folded(mapping: Mapping[str, Any]) -> dict[str, Any]:
    return {fold(key): value for key, value in mapping.items()}
