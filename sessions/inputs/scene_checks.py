"""What an edit may have left behind: texts cut short, and stray antennas and sources. None of it bears on a verdict."""

from collections.abc import Iterator
from pathlib import Path

from ...standard.emissions import ON_FREQUENCY
from .load import Inputs


def _outside(centre: tuple[float, float, float], size: tuple[float, float, float]) -> bool:
    x, y, z = centre
    return any(abs(at) > length / 2 + 1e-6 for at, length in zip((x, y, z - size[2] / 2), size, strict=True))


def leftovers(inputs: Inputs) -> Iterator[str]:
    eut = inputs.session.eut
    yield from map(str, inputs.cut_texts)
    for antenna in eut.antennas:
        if antenna.centre and _outside(antenna.centre, eut.size):
            yield f"The centre of antenna {antenna.name} is outside the EUT. Check its `centre`, and the EUT's `size`."
    yield from _in_scene(inputs)


def _in_scene(inputs: Inputs) -> Iterator[str]:
    if not inputs.scene:
        return
    session, file = inputs.session, Path(inputs.files["scene"].path).name
    sources = {number: source for number, source in enumerate(inputs.scene.sources, 1) if not source.ambient}
    states = list(dict.fromkeys(condition.state_name for condition in session.conditions))
    for emission in (declared.emission() for declared in session.eut.emissions):
        if not any(source.sweep or emission.covers(source.frequency, ON_FREQUENCY) for source in sources.values()):
            yield (
                f"No source in {file} is at {emission.frequency_text}, so a dry run does not simulate "
                f"{emission.name}. Change the sources' `frequency`."
            )
    for number, material in enumerate(inputs.scene.materials, 1):
        if material.on_client and not session.eut.wireless_power:
            yield f"Material {number} in {file} is on a client, and this EUT has none. Remove its `on_client`."
    for number, source in sources.items():
        if not source.on_client and _outside(source.centre, session.eut.size):
            yield f"Source {number} in {file} is outside the EUT. Change its `centre`."
        if source.states and not set(source.states) & set(states):
            yield f"Source {number} in {file} is never on. Choose its `states` from: {', '.join(states)}."
