"""The lab's own pictures: its logo, photographs and certificates, upright and at a size that suits a report."""

from collections.abc import Iterator
from io import BytesIO
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image, ImageOps

from ..sessions.results.records import Inputs, attachments
from .document import Picture

_PIXELS_PER_MM = 10
_PAGE_PPI = 150


class Attachments:
    """By key in `Inputs.files`. Those that cannot be used are in `problems`, each with the reason."""

    def __init__(self, inputs: Inputs) -> None:
        self._pages: dict[str, list[tuple[Image.Image, bool]]] = {}
        self.problems: dict[str, str] = {}
        for key, path in dict(attachments(inputs)).items():
            if key not in inputs.files:
                self.problems[key] = f"{path}: this file is missing. Put it there or correct its name."
                continue
            try:
                self._pages[key] = list(_read(inputs.files[key].data))
            except (OSError, ValueError, SyntaxError, RuntimeError, Image.DecompressionBombError):
                self.problems[key] = f"{path}: this is no readable picture. Save it as JPEG, PNG or PDF."

    def has(self, key: str) -> bool:
        return key in self._pages

    def pictures(self, key: str, box: tuple[float, float]) -> list[Picture]:
        """One for each page, as large as fits `box`; none for a file with a problem."""
        return [_fitted(image, lossy, box) for image, lossy in self._pages.get(key, ())]


def _read(data: bytes) -> Iterator[tuple[Image.Image, bool]]:
    """Each page, and whether it is a photograph."""
    for page in _pdf_pages(data) if data.startswith(b"%PDF") else [data]:
        image = Image.open(BytesIO(page), formats=("JPEG", "PNG", "TIFF", "BMP", "GIF", "WEBP"))
        image.thumbnail((2200, 2200))
        upright = ImageOps.exif_transpose(image)
        if upright.mode.startswith("I"):  # 16-bit grey, which a plain conversion would turn white
            upright = upright.convert("I").point(lambda level: level / 256)
        paper = Image.new("RGBA", upright.size, "white")
        flat = Image.alpha_composite(paper, upright.convert("RGBA")).convert("RGB")
        yield flat, flat.getcolors(4096) is None


def _pdf_pages(data: bytes) -> Iterator[bytes]:
    import typst

    with TemporaryDirectory() as folder:
        Path(folder, "scan.pdf").write_bytes(data)
        source = Path(folder, "page.typ")
        for page in count(1):
            source.write_text(
                f'#set page(width: auto, height: auto, margin: 0pt)\n#image("scan.pdf", page: {page}, width: 8in)'
            )
            try:
                yield typst.compile(str(source), root=folder, format="png", ppi=_PAGE_PPI, ignore_system_fonts=True)
            except typst.TypstError as error:
                if page == 1 or "does not exist" not in str(error):
                    raise ValueError(error) from error
                return


def _fitted(image: Image.Image, lossy: bool, box: tuple[float, float]) -> Picture:
    scale = min(box[0] / image.width, box[1] / image.height)
    width, height = scale * image.width, scale * image.height
    smaller = image.copy()
    smaller.thumbnail((max(width * _PIXELS_PER_MM, 1), max(height * _PIXELS_PER_MM, 1)))
    smaller.info.clear()  # a phone's photograph says where it was taken
    saved = BytesIO()
    smaller.save(saved, "JPEG" if lossy else "PNG", quality=88)
    return Picture(saved.getvalue(), ".jpg" if lossy else ".png", width, height)
