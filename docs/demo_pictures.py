"""Draws the demo's stand-ins for a photograph and the certificates: python docs/demo_pictures.py"""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from PIL import Image

DEMO = Path(__file__).parents[1] / "sim_configs" / "demo"
RED = "#A61C1C"


def save(figure, name):
    figure.savefig(DEMO / name, dpi=130)
    Image.open(DEMO / name).convert("RGB").quantize(32).save(DEMO / name, optimize=True)


def set_up():
    figure = Figure((6, 4))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-150, 150), ylim=(-70, 130), frame_on=False, xticks=[], yticks=[])
    for name, corner, width, height, colour, label_at in (
        ("Foam table", (-150, -70), 300, 20, "#E8E2D0", (60, -38)),
        ("Foam block", (-28, -50), 56, 50, "#F3EEDF", (-125, -30)),
        ("Pad, out of its desk", (-28, 0), 56, 10, "#1F3A5F", (50, -15)),
        ("Phone", (-62, 10), 124, 7, "#8A94A0", (-125, 30)),
        ("Glass-fibre rod,\nfrom the gantry", (-2, 32), 4, 75, "#9CB89C", (40, 75)),
    ):
        axes.add_patch(Rectangle(corner, width, height, fc=colour, ec="black", lw=0.6))
        at = (min(max(label_at[0], corner[0]), corner[0] + width), corner[1] + height / 2)
        axes.annotate(name, at, label_at, size=12, arrowprops={"arrowstyle": "-", "lw": 0.6})
    axes.add_patch(Circle((0, 25), 7, fc="white", ec="black"))
    axes.annotate("Probe", (6, 28), (60, 40), size=12, arrowprops={"arrowstyle": "-", "lw": 0.6})
    figure.text(0.5, 0.93, "A DRAWING, NOT A PHOTOGRAPH", ha="center", size=14, weight="bold", color=RED)
    save(figure, "set-up.png")


def certificates():
    figure = Figure((8, 2.2))
    figure.add_artist(Rectangle((0.01, 0.03), 0.98, 0.94, fill=False))
    figure.text(0.5, 0.72, "NOT A CERTIFICATE", ha="center", size=16, weight="bold", color=RED)
    text = "The demonstration's probes are simulated, and were never calibrated.\n"
    text += "In a real brief, each page of their certificates stands here."
    figure.text(0.5, 0.3, text, ha="center", size=12, linespacing=1.6)
    save(figure, "certificates.png")


if __name__ == "__main__":
    set_up()
    certificates()
