"""Starter files for each type of device, put together from the parts in sim_configs/starters."""

import re
from pathlib import Path

from ...instruments.errors import InputError, Problem
from ...standard.device_types import ON_THE_FLOOR, DeviceType
from .schemas import schemas

_PARTS = Path(__file__).parents[2] / "sim_configs" / "starters"


def starter_files(device: DeviceType) -> dict[str, str]:
    """By file name."""
    positioner = "manual" if device in ON_THE_FLOOR else "gantry"
    parts = {"session": ("head", device, "tail"), "bench": ("head", positioner, "tail"), "scene": ("head", device)}
    files = {
        f"{kind}.yaml": f"# yaml-language-server: $schema={kind}.schema.json\n"
        + "".join((_PARTS / f"{name}.{kind}.yaml").read_text(encoding="utf-8") for name in names)
        for kind, names in parts.items()
    }
    return files | schemas()


def starter_prompts() -> set[str]:
    """What the starters put in brackets, for a person to replace."""
    texts = (file.read_text(encoding="utf-8") for file in _PARTS.glob("*.yaml"))
    return {prompt for text in texts for prompt in re.findall(r"\w: \(([A-Z][^()\n]*)\)", text)}


def write_starter(folder: Path, device: DeviceType) -> list[Path]:
    """Writes nothing if any of the files exists."""
    files = {folder / name: text for name, text in starter_files(device).items()}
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
