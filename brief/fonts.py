"""The fonts for a text: matplotlib's own DejaVu Sans, then any installed font that has the characters it lacks."""

import unicodedata
from dataclasses import dataclass
from pathlib import Path

from matplotlib import font_manager, get_data_path
from matplotlib.ft2font import FT2Font

_BUNDLED = Path(get_data_path()) / "fonts" / "ttf"
_FAMILY = "DejaVu Sans"


@dataclass(frozen=True)
class Fonts:
    families: list[str]
    folders: list[str]
    lacking: list[str]


def fonts_for(text: str) -> Fonts:
    visible = {c for c in set(text) if not c.isspace() and unicodedata.category(c) != "Cf"}
    lacking = _lacking(_BUNDLED / "DejaVuSans.ttf", visible)
    families, folders = [_FAMILY], [str(_BUNDLED)]
    for entry in font_manager.fontManager.ttflist:
        # matplotlib's other fonts hold placeholders or mathematics.
        if lacking and entry.style == "normal" and Path(entry.fname).parent != _BUNDLED:
            left = _lacking(Path(entry.fname), lacking)
            if left != lacking:
                families.append(entry.name)
                folders.append(str(Path(entry.fname).parent))
                lacking = left
    return Fonts(families, list(dict.fromkeys(folders)), sorted(lacking))


def _lacking(file: Path, characters: set[str]) -> set[str]:
    try:
        font = FT2Font(str(file))
    except (OSError, RuntimeError):  # removed or damaged since matplotlib listed it
        return characters
    return {character for character in characters if not font.get_char_index(ord(character))}
