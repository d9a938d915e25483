"""The set-up to scale, from above and from one side: the EUT, its antennas and client, the surfaces and the probe."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.patches import Circle, Ellipse, Rectangle

from ..numerics.arrays import Floats, as_point
from ..numerics.units import format_length
from ..sessions.results.measurements import Measurement
from ..sessions.results.records import Antenna, Task, client_box
from ..standard.geometry import Box
from ..standard.limits import AXES
from .document import Paragraph, Pictures, in_pairs
from .draft import Blocks, Draft
from .plotting import FULL, GREY, HALF, INK, LEFT, LINES, RED, Plot
from .wording import listed

_ABOVE, _FRONT, _LENGTHWISE, _SIDE = (0, 1), (0, 2), (1, 0), (1, 2)
_VIEWS = {_ABOVE: "from above", _FRONT: "from the front", _LENGTHWISE: "from above", _SIDE: "from the right"}
_COPPER = "#C8681B"
_HEIGHT, _FLOOR_HEIGHT, _VEHICLE_HEIGHT = 36.0, 52.0, 70.0
_MOST_NAMED = 4  # kinds of surface with a line of their own in the legend


def drawings(draft: Draft) -> Blocks:
    """Conditions that look alike share their drawings."""
    alike: dict[frozenset[object], list[Measurement]] = {}
    for condition in draft.session.conditions:
        if parts := [part for part in draft.parts if part.task.condition == condition.name and not part.bare]:
            alike.setdefault(frozenset((p.task.surface, p.task.setup.client) for p in parts), []).extend(parts)
    origin = "its region's own boundary" if draft.session.eut.vehicle else "the enclosure, or the client,"
    yield Paragraph(
        "The drawings are to scale, in the EUT's coordinates. The probe is drawn at the highest full reading, with its "
        f"housing round its antenna. A distance runs from {origin} to the probe's centre."
    )
    for parts in alike.values():
        names = listed(part.task.condition for part in parts)
        views = (_LENGTHWISE, _SIDE) if draft.session.eut.vehicle else (_ABOVE, _FRONT)
        pictures = [draft.figure(_View(draft, parts, view).plot, f"{names}: {_VIEWS[view]}.") for view in views]
        yield from (Pictures([picture]) for picture in pictures) if draft.session.eut.vehicle else in_pairs(pictures)


def _kind(task: Task) -> str:
    """A vehicle's region or the radials, and otherwise just a surface."""
    first = task.side.split(",")[0]
    return first.capitalize() if first.startswith("region") else "Radials" if not task.surface.half_u else "Surfaces"


class _View:
    def __init__(self, draft: Draft, parts: Sequence[Measurement], view: tuple[int, int]) -> None:
        self._draft, self._eut, self._view = draft, draft.session.eut, list(view)
        placements = list(dict.fromkeys(part.task.setup.client for part in parts))
        # The surfaces move with the client, so those of its first position stand for all.
        self._parts = [part for part in parts if part.task.setup.client == placements[0]]
        self._clients = [box for placement in placements if (box := client_box(self._eut, placement))]
        self._labelled: set[str] = set()
        low, high = self._extent()
        width, height, columns = HALF, _FLOOR_HEIGHT if self._eut.profile.on_the_floor else _HEIGHT, 3
        if self._eut.vehicle:
            width, height, columns = FULL, _VEHICLE_HEIGHT, 6
        title = f"Set-up {_VIEWS[view]}: {listed(part.task.condition for part in parts)}"
        self.plot = Plot.blank(title, draft.run.simulated, width, height, legend_rows=2 + bool(self._eut.obstacles))
        self._axes, frame = self.plot.axes, np.array([width - LEFT - 3, height])
        half = max((high - low) / frame) * frame / 2
        (left, bottom), (right, top) = (low + high) / 2 - half, (low + high) / 2 + half
        self._axes.set(xlim=(left, right), ylim=(top, bottom) if view == _LENGTHWISE else (bottom, top))
        self._bodies()
        self._surfaces()
        self._probe()
        self.plot.label(*(f"{AXES[axis]} (mm)" for axis in view))
        self.plot.legend(columns)

    def _flat(self, points: Any) -> Floats:
        flat: Floats = 1e3 * np.asarray(points, float)[..., self._view]
        return flat

    def _vehicle(self) -> Iterator[tuple[str, Box]]:
        if (vehicle := self._eut.vehicle) and self._clients:
            width, length, height = vehicle.size
            clearance, cabin = vehicle.ground_clearance, vehicle.cabin
            yield "Vehicle", Box.standing((width, length, height - clearance), (*vehicle.centre, clearance))
            yield "Cabin", Box.standing(cabin.size, as_point([*np.add(vehicle.centre, cabin.centre), cabin.floor]))

    def _extent(self) -> tuple[Floats, Floats]:
        boxes = [Box.standing(self._eut.size), *self._clients, *(box for _, box in self._vehicle())]
        points = [corner for box in boxes for corner in (box.low, box.high)]
        points += [corner for part in self._parts for corner in part.task.surface.corners()]
        flat = self._flat(points)
        housing = max(probe.entry.centre_to_tip for probe in self._draft.probes)
        pad = 0.05 * np.ptp(flat, axis=0).max() + 1e3 * housing
        return flat.min(axis=0) - pad, flat.max(axis=0) + pad

    def _once(self, label: str) -> str | None:
        new = label not in self._labelled
        self._labelled.add(label)
        return label if new else None

    def _box(self, box: Box, label: str, **style: Any) -> None:
        (left, bottom), (right, top) = self._flat([box.low, box.high])
        self._axes.add_patch(Rectangle((left, bottom), right - left, top - bottom, label=self._once(label), **style))

    def _bodies(self) -> None:
        for (label, box), shade in zip(self._vehicle(), ("#EDF1F5", "white"), strict=False):
            self._box(box, label, fc=shade, ec=GREY, lw=0.5)
        self._box(Box.standing(self._eut.size), "EUT", fc="#C9D3DF", ec=INK, lw=0.7)
        for index, box in enumerate(self._clients):
            label, dashes = ("Client, displaced", ":") if index else ("Client", "-")
            self._box(box, label, fill=False, ec="black", lw=0.6, ls=dashes)
        for obstacle in self._eut.obstacles:
            self._box(obstacle.box, "Obstacle", fill=False, ec=GREY, lw=0.5, hatch="////")
        for antenna in self._eut.antennas:
            self._antenna(antenna)
        if self._eut.floor is not None and 2 in self._view:
            self._axes.axhline(1e3 * self._eut.floor, color="black", lw=0.5, zorder=0.5)

    def _antenna(self, antenna: Antenna) -> None:
        """One that is not placed is not drawn, and one with no direction is its largest dimension all round."""
        if not antenna.centre:
            return
        normal = np.abs(antenna.normal or (0.0, 0.0, 0.0))
        sizes = antenna.size * np.sqrt(1 - (normal / (np.linalg.norm(normal) or 1.0)) ** 2)
        style: dict[str, Any] = {"fill": False, "ec": _COPPER, "lw": 1.0}
        if antenna.outline and normal.any():
            sizes = np.insert(antenna.outline, normal.argmax(), 0.0)
            self._box(Box.round([as_point(antenna.centre + way * sizes / 2) for way in (-1, 1)]), "Antenna", **style)
        else:
            u, v = self._flat(antenna.centre)
            self._axes.add_patch(Ellipse((u, v), *self._flat(sizes), label=self._once("Antenna"), **style))

    def _surfaces(self) -> None:
        tasks = list({(part.task.side, part.task.surface): part.task for part in self._parts}.values())
        kinds = list(dict.fromkeys(map(_kind, tasks)))
        for task in tasks:
            kind, corners = _kind(task), self._flat(task.surface.corners())[[0, 1, 3, 2, 0]]
            distances = sorted({other.surface.distance for other in tasks if _kind(other) == kind})
            apart = listed(map(format_length, (distances[0], distances[-1])), " to ")
            label = kind if self._eut.profile.zoned else f"{kind} at {apart}"
            colour = (LINES[2], LINES[3], LINES[0], LINES[4])[kinds.index(kind) % _MOST_NAMED][0]
            marker = "." if not np.ptp(corners, axis=0).any() else ""
            self._axes.plot(
                *corners[: 2 if not task.surface.half_u else 5].T,
                color=colour,
                ls=(0, (3, 1.5)),
                lw=0.7,
                marker=marker,
                label=self._once(label),
            )

    def _probe(self) -> None:
        read = [(part, part.worst.position) for part in self._parts if part.worst]
        if not read:
            return
        part, point = max(read, key=lambda pair: (pair[0].level or 0.0) / pair[0].task.limit)
        entry, surface = self._draft.run.inputs.probes[part.task.probe].entry, part.task.surface
        u, v, distance = surface.local(point)
        (x, y), foot = self._flat(point), self._flat(surface.point(u, v, 0.0))
        for radius in (entry.centre_to_tip, entry.antenna_size / 2):
            self._axes.add_patch(Circle((x, y), 1e3 * radius, fill=False, ec=RED, lw=0.6, zorder=3))
        self._axes.plot(
            x, y, "+", color=RED, ms=4, label=f"Probe {part.task.probe}, at {format_length(round(distance, 4))}"
        )
        self._axes.plot([x, foot[0]], [y, foot[1]], color=RED, lw=0.5)
