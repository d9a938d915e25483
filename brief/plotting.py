"""What every plot shares: its size, style and title, the SIMULATED mark, and its file."""

import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from .document import COLOURS, TEXT_WIDTH, Picture

FULL, HALF = TEXT_WIDTH - 3, TEXT_WIDTH / 2 - 3
LEFT = 12.0  # for the vertical axis
INK, RED, GREY = (f"#{COLOURS[name]}" for name in ("accent", "bad", "quiet"))
# Lines differ in dash as well as in colour, for a print in grey.
LINES = (("#1F3A5F", "-"), ("#C8681B", "--"), ("#2E8B57", ":"), ("#7B4FA3", "-."), ("#777777", (0, (6, 1.5))))
_DPI = 220
_LINE_HEIGHT, _TITLE_SIZE = 3.0, 7


@contextmanager
def plot_style(families: Sequence[str]) -> Iterator[None]:
    """The same on every PC, whatever its matplotlibrc says."""
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")  # the brief warns
        mpl.rcdefaults()
        mpl.rc("font", family=list(families), size=6.5)
        mpl.rc("text", parse_math=False)
        mpl.rc("axes", linewidth=0.5, labelpad=1.5)
        mpl.rc("lines", linewidth=0.9, markersize=3.5, markeredgewidth=0.7)
        mpl.rc("xtick.major", size=2, width=0.5, pad=1.5)
        mpl.rc("ytick.major", size=2, width=0.5, pad=1.5)
        mpl.rc("grid", linewidth=0.3, color="#D5D9DE")
        mpl.rc("legend", fontsize=6, frameon=False, borderaxespad=0.1, borderpad=0.1, columnspacing=1.2)
        yield


def _wrapped(title: str, width: float) -> list[str]:
    font, characters = FontProperties(size=_TITLE_SIZE), int(width)
    while True:
        lines = textwrap.wrap(title, characters)
        points = max(text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] for line in lines)
        if points * 25.4 / 72 <= width:
            return lines
        characters = int(0.9 * characters)


@dataclass(frozen=True)
class Plot:
    """A figure with one set of axes, placed by hand since automatic layout would double the time. Sizes are in mm."""

    figure: Figure
    axes: Axes
    title: str
    size: tuple[float, float]

    @classmethod
    def blank(
        cls, title: str, simulated: bool, width: float, height: float, *, right: float = 3.0, legend_rows: int = 0
    ) -> "Plot":
        """`height` is that of the axes."""
        bottom = 8.0 + _LINE_HEIGHT * legend_rows
        lines = _wrapped(title, width - 2 - 17 * simulated)
        total = bottom + height + 2.5 + _LINE_HEIGHT * len(lines)
        figure = Figure((width / 25.4, total / 25.4), _DPI)
        axes = figure.add_axes((LEFT / width, bottom / total, 1 - (LEFT + right) / width, height / total))
        figure.text(1 / width, 1 - 0.6 / total, "\n".join(lines), va="top", size=_TITLE_SIZE, color=INK)
        if simulated:
            figure.text(1 - 1 / width, 1 - 0.6 / total, "SIMULATED", va="top", ha="right", color=RED, weight="bold")
        return cls(figure, axes, title + " (SIMULATED)" * simulated, (width, total))

    def label(self, x: str, y: str) -> None:
        self.axes.set(xlabel=x, ylabel=y)
        self.axes.xaxis.set_label_coords(0.5, -4.0 / (self.axes.get_position().height * self.size[1]))
        self.axes.yaxis.set_label_coords(-8.5 / (self.axes.get_position().width * self.size[0]), 0.5)

    def legend(self, columns: int) -> None:
        self.figure.legend(loc="lower center", ncols=columns)

    def picture(self) -> Picture:
        canvas = FigureCanvasAgg(self.figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")  # type: ignore[no-untyped-call]
        saved, facts = BytesIO(), PngInfo()
        facts.add_text("Title", self.title)
        image.save(saved, "PNG", compress_level=3, dpi=(_DPI, _DPI), pnginfo=facts)
        return Picture(saved.getvalue(), ".png", *self.size)

    @property
    def slug(self) -> str:
        """For a file's name, on any file system."""
        return re.sub(r"[^a-z0-9]+", "-", self.title.removesuffix(" (SIMULATED)").lower())[:70].strip("-")
