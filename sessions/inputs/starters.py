"""Starter files for each type of device, put together from the parts in sim_configs/starters."""

import re
from pathlib import Path

from ...instruments.errors import InputError, Problem
from ...standard.device_types import DeviceType
from .devices import profile_of
from .devices.profile import STARTER_PARTS
from .schemas import schemas
from .starter_benches import BENCHES, KnownProbe, StarterBench, with_instruments, with_probes

_USUAL = BENCHES["analyser-and-scope"]


def starter_files(device: DeviceType, bench: StarterBench = _USUAL, probe: KnownProbe | None = None) -> dict[str, str]:
    """By file name."""
    profile = profile_of(device)
    positioner = "gantry" if (not profile.on_the_floor if bench.on_gantry is None else bench.on_gantry) else "manual"
    parts = {
        "session": [_part("head.session"), profile.starter(device, "session"), _part("tail.session")],
        "bench": [
            with_instruments(_part("head.bench"), bench),
            _part(f"{positioner}.bench"),
            with_probes(_part("tail.bench"), bench, probe),
        ],
        "scene": [_part("head.scene"), profile.starter(device, "scene")],
    }
    head = "# yaml-language-server: $schema={}.schema.json\n"
    return {f"{kind}.yaml": head.format(kind) + "".join(texts) for kind, texts in parts.items()} | dict(schemas())


def _part(name: str) -> str:
    return (STARTER_PARTS / f"{name}.yaml").read_text(encoding="utf-8")


def starter_prompts() -> set[str]:
    """What the starters put in brackets, for a person to replace."""
    texts = [_part(file.stem) for file in STARTER_PARTS.glob("*.yaml")]
    texts += [profile_of(device).starter(device, "session") for device in DeviceType]
    return {prompt for text in texts for prompt in re.findall(r"\w: \(([A-Z][^()\n]*)\)", text)}


def write_starter(
    folder: Path, device: DeviceType, bench: StarterBench = _USUAL, probe: KnownProbe | None = None
) -> list[Path]:
    """Writes nothing if any of the files exists."""
    files = {folder / name: text for name, text in starter_files(device, bench, probe).items()}
    try:
        if present := [file for file in files if file.exists() or file.is_symlink()]:
            message = "this exists, so nothing was written. Choose another folder."
            raise InputError(Problem(str(file), None, message) for file in present)
        folder.mkdir(parents=True, exist_ok=True)
        for file, text in files.items():
            with file.open("x", encoding="utf-8") as stream:
                stream.write(text)
    except OSError as error:
        raise InputError.at(folder, f"this cannot hold the files ({error.strerror}). Choose another folder.") from None
    return list(files)
