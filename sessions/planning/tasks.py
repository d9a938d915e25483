"""The tasks of one condition, each with its procedure, while the EUT still stands upright."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from math import dist
from typing import Any

import numpy as np

from ...numerics.arrays import Point
from ...numerics.fields.layers import Aperture
from ...numerics.units import format_length
from ...procedures.captures.shutdown import ShutdownTiming
from ...procedures.procedure import Procedure
from ...procedures.scans.averaging import GridAverage, LineAverage
from ...procedures.scans.hand_sweep import HandSweep
from ...procedures.scans.hidden_parts import AroundObstacles
from ...procedures.scans.lab_procedure import LabProcedure
from ...procedures.scans.sparse_scan import SparseScan
from ...procedures.scans.surface_scan import SurfaceScan
from ...procedures.scans.touch_scan import TouchScan
from ...standard.averaging import Area
from ...standard.device_zones import BODY_HEIGHT
from ...standard.emissions import Domain
from ...standard.geometry import Box, Side, Surface, side_surface
from ...standard.limit_sets import LIMIT_SETS, NS
from ...standard.limit_sets.rating import Gauge
from ...standard.limits import FULL_BAND, Field
from ...standard.probe_rules import least_distance, size_waiver
from ...standard.touch import USUAL_SIZE
from ..inputs.devices.zones import UPRIGHT_SIDES, Face, Layout, Space, Zone, landmark_of, upright_between
from ..inputs.load import Inputs
from ..inputs.session_checks import unknown
from ..inputs.session_file import Condition, Eut
from .clients import Placement, envelope, kept_out, occupied, placements
from .plan import Setup, Task
from .routing import Method, UnmeasurableError, can_survey, methods_for
from .touch import continuation_of, touch_pitch

LabProcedures = Mapping[str, Callable[[Surface], Procedure]]
Draft = tuple[Task, Procedure]
MOST_POINTS = 100_000  # on one surface; a night is enough for about 30,000
_SEARCHES = ("adaptive", "raster", "sparse", "sweep")
_PARALLEL = 0.98  # the cosine of 11 degrees


def clearance(inputs: Inputs, mounted: str | None = None) -> float:
    """Set by the largest housing in the head, unless one probe is `mounted` alone."""
    housing = max(probe.entry.centre_to_tip for probe in inputs.probes.values() if mounted in (None, probe.name))
    return round(housing + inputs.bench.instruments.positioner.margin, 9)


def draft_condition(inputs: Inputs, condition: Condition, field: Field, procedures: LabProcedures) -> Iterator[Draft]:
    if inputs.session.eut.vehicle and not inputs.bench.by_hand:
        remedy = "Give the bench's positioner `driver: manual`."
        raise UnmeasurableError("name", f"a motor cannot be steered safely round a vehicle. {remedy}")
    methods = methods_for(inputs, condition, field)
    for method in methods:
        for placement in placements(inputs, condition):
            drafter = _Drafter(inputs, condition, method, placement, procedures, whole_range=len(methods) == 1)
            yield from _watched_first_once(map(drafter.draft, drafter.zones()))


def _watched_first_once(drafts: Iterable[Draft]) -> Iterator[Draft]:
    """A staggered search is so short that, on all sides but the first, it may be begun again if its watches say so."""
    for number, (task, procedure) in enumerate(drafts):
        if number and isinstance(procedure, SurfaceScan) and procedure.staggered:
            procedure = replace(procedure, watch_first=False)
        yield task, procedure


def watches_late(procedure: Procedure) -> bool:
    """Whether its watch before the search was left out."""
    scan = procedure.procedure if isinstance(procedure, AroundObstacles) else procedure
    return isinstance(scan, SurfaceScan) and scan.watch and not scan.watch_first


def draft_shutdown(inputs: Inputs, drafts: list[Draft]) -> list[Draft]:
    """C.2.3: one record for each state of power transfer, above the source, if a scope can take it."""
    eut = inputs.session.eut
    timings: dict[str, Draft] = {}
    if not eut.profile.times_shutdown or not inputs.bench.instruments.scope:
        return []
    for task, _ in drafts:
        if not inputs.session.condition(task.condition).decides:
            continue
        client, probe = task.setup.client, inputs.probes[task.probe].entry
        if client and client.offset and not client.name and probe.scope_channels and probe.meter != "all":
            key = f"shutdown/{task.setup.installation or ''}/{task.setup.state}"
            height = max(least_distance(probe.antenna_size, None), clearance(inputs))
            above = side_surface(envelope(eut), Side.TOP, height)
            coil = next((antenna.centre for antenna in eut.antennas if antenna.centre), above.origin)
            setup = replace(task.setup, up=Side.TOP, client=replace(client, timed=True))
            timing = replace(task, key=key, kind="shutdown", side="top", domain=Domain.TIME, surface=above, setup=setup)
            timings.setdefault(key, (timing, ShutdownTiming(above.point(*_beside_screen(eut, coil)))))
    return list(timings.values())


def _beside_screen(eut: Eut, coil: Point) -> tuple[float, float]:
    """A phone's metal screens the field over the coil. It comes out round the client's nearest edge."""
    size = eut.wireless_power.client.size if eut.wireless_power else (0.0, 0.0)
    x, y = coil[:2]
    edges = [(sign * size[0] / 2, y) for sign in (-1, 1)] + [(x, sign * size[1] / 2) for sign in (-1, 1)]
    edge = min(edges, key=lambda place: dist(place, (x, y)))
    reach = max((antenna.size for antenna in eut.antennas), default=0.0)
    return edge if reach / 2 < dist(edge, (x, y)) <= reach and max(size) > 2 * reach else (x, y)


def gauges_of(condition: Condition, task: Task) -> Iterator[Gauge]:
    """The other limits that the task's search must look out for."""
    for name in condition.limits:
        gauge = Gauge(LIMIT_SETS[name], task.field, task.environment, task.band)
        if name != NS.name and gauge.summations:
            yield gauge


class _Drafter:
    def __init__(
        self,
        inputs: Inputs,
        condition: Condition,
        method: Method,
        placement: Placement | None,
        procedures: LabProcedures,
        whole_range: bool,
    ) -> None:
        self._inputs, self._session, self._eut = inputs, inputs.session, inputs.session.eut
        self._condition, self._method, self._placement = condition, method, placement
        self._procedures, self._whole_range = procedures, whole_range
        self._field, self._probe_size = method.probe.field, method.probe.entry.antenna_size
        self._standoff = clearance(inputs, method.probe.name if inputs.bench.swaps else None)
        self._standoff = round(self._standoff + method.probe.entry.farthest_element, 9)
        self._occupied = occupied(self._eut, placement)

    def zones(self) -> list[Zone]:
        nearest = max(self._standoff, least_distance(self._probe_size, None))
        offset = self._placement.offset if self._placement else None
        return Layout(
            self._session, self._condition, self._field, offset, self._occupied, self._standoff, nearest
        ).zones()

    def draft(self, zone: Zone) -> Draft:
        condition, method = self._condition, self._method
        name = f"{zone.name}, {self._placement.name}" if self._placement and self._placement.name else zone.name
        waiver, surface = self._place_face(zone) if isinstance(zone, Face) else self._place_space(zone)
        landmark = (isinstance(zone, Space) and zone.landmark) or landmark_of(self._eut)
        task = Task(
            key=f"{condition.name}/{name}/{self._field}/{method.probe.name}",
            condition=condition.name,
            side=name,
            field=self._field,
            probe=method.probe.name,
            domain=method.domain,
            domain_reason=method.reason,
            band=method.band,
            region=zone.region,
            environment=self._session.environment,
            separation=zone.separation if isinstance(zone, Face) else surface.distance,
            surface=surface,
            waiver=waiver,
            setup=self._setup(),
            landmark=landmark if self._inputs.bench.by_hand else None,
        )
        procedure = self._procedure(task, zone)
        return replace(task, swept=isinstance(procedure, HandSweep)), procedure

    def _setup(self) -> Setup:
        condition = self._condition
        alike = [other for other in self._session.conditions if other.state_name == condition.state_name]
        instruction = next((other.instruction for other in alike if other.instruction), None)
        if len({self._session.transmitters_in(other) for other in alike}) > 1:
            on = ", ".join(sorted(self._session.transmitters_in(condition)))
            instruction = f"{instruction or ''} Only these transmit: {on}.".strip()
        return Setup(
            self._method.probe.name if self._inputs.bench.swaps else None,
            condition.installation,
            state=condition.state_name,
            instruction=instruction,
            mounting=self._eut.profile.mounting(self._eut),
            client=self._placement,
        )

    def _waiver(self, distance: float) -> str | None:
        """The waiver of equation 1 that is used at this distance, if any."""
        if distance >= least_distance(self._probe_size, None):
            return None
        source = max((antenna.size for antenna in self._session.antennas_in(self._condition)), default=None)
        return size_waiver(self._probe_size, source, self._condition.nearest_metal)

    def _place_space(self, space: Space) -> tuple[str | None, Surface]:
        gap = round(self._occupied.gap(Box.round(space.surface.corners())), 5)
        waiver = self._waiver(gap)
        if gap < (least := round(max(least_distance(self._probe_size, waiver), self._standoff), 5)):
            raise UnmeasurableError(
                "separation",
                f"{space.name} is {format_length(gap)} from the EUT, and probe {self._method.probe.name} needs "
                f"{format_length(least)} (5.3.6.1). Check the sizes under eut, or use a smaller probe.",
            )
        return waiver, space.surface

    def _place_face(self, face: Face) -> tuple[str | None, Surface]:
        # The user touches the client too. A separation from a side counts from the source, which is the nearer case.
        box = self._occupied
        if face.separation and face.side is not Side.TOP:
            box = Box.standing((*self._eut.size[:2], box.high[2]))
        touching = box.side_surface(face.side, 0.0)
        normal, at = touching.normal, float(np.dot(touching.normal, touching.origin))
        avoided = (
            self._occupied if self._inputs.bench.by_hand else Box.standing(kept_out(self._inputs, self._placement))
        )
        waiver = self._waiver(face.separation)
        by_size = round(least_distance(self._probe_size, waiver) + self._occupied.extent(normal) - at, 9)
        by_housing = round(self._standoff + avoided.extent(normal) - at, 9)
        if 0 < face.separation < max(by_size, by_housing) and not self._condition.curve_fit:
            why = f"its {format_length(self._probe_size)} antenna needs {format_length(by_size)} (5.3.6.1)"
            if by_housing > by_size:
                why = f"the probes' housing and the margin need {format_length(by_housing)}"
            separation = format_length(face.separation)
            raise UnmeasurableError(
                "separation",
                f"separation {separation} is too close for probe {self._method.probe.name}: {why}. "
                f"Use a smaller probe, or add `curve_fit: true` to estimate the field at {separation}.",
            )
        return waiver, self._above_floor(face, box.side_surface(face.side, max(face.separation, by_size, by_housing)))

    def _above_floor(self, face: Face, surface: Surface) -> Surface:
        floor = self._eut.floor
        if floor is None or face.side not in UPRIGHT_SIDES:
            return surface
        middle, lowest = surface.origin[2], floor + self._standoff
        low, high = middle - surface.half_v, middle + surface.half_v
        if self._field is Field.E and self._averages():
            low, high = lowest, max(high, floor + BODY_HEIGHT)  # B.2
        return upright_between(surface, max(low, lowest), high)

    def _procedure(self, task: Task, zone: Zone) -> Procedure:
        search, estimated = self._condition.search, task.surface.distance > task.separation
        watch = self._method.probe.entry.meter != "all"
        survey = self._condition.band != FULL_BAND and can_survey(self._inputs, self._method.probe)
        if search.method in self._procedures:
            if estimated:
                raise UnmeasurableError("search", "curve fitting needs the adaptive or raster search. Use one of them.")
            if isinstance(zone, Space):
                raise UnmeasurableError("search", f"the type {self._eut.type} has its own search. Remove this one.")
            own = self._procedures[search.method](task.surface)
            return LabProcedure(search.method, own, task.surface if watch else None, survey)
        method = search.method.lower()
        if method not in _SEARCHES:
            raise UnmeasurableError("search", unknown("search", search.method, [*_SEARCHES, *self._procedures]))
        probe = self._method.probe
        if method == "sweep" and not self._can_sweep():
            remedy = "Give the bench `driver: manual` and a `typed` or `watched-folder` meter, or use another search."
            raise UnmeasurableError("search", f"a sweep needs a person who holds the probe and sees a meter. {remedy}")
        options: dict[str, Any] = {
            "preview": task.domain is Domain.TIME,
            "survey": survey,
            "gauges": tuple(gauges_of(self._condition, task)),
            "comparable": probe.entry.meter != "search",
            "watch": watch,
        }
        sparse = partial(
            SparseScan, task.surface, search.pitch, sources=self._occupied, limit=task.limit, harmless=self._share(task)
        )
        if isinstance(zone, Space):
            return sparse(inset=zone.inset, rise=zone.rise, **options)
        bursts = task.measurand(self._inputs).period > 0
        antenna = max((antenna.size for antenna in self._session.antennas_in(self._condition)), default=USUAL_SIZE)
        scan = SurfaceScan(task.surface, search.pitch, plain_raster=method == "raster", bursts=bursts, **options)
        scan = replace(scan, sources=self._occupied, antenna=antenna)
        if scan.grid.size > MOST_POINTS:
            raise UnmeasurableError(
                "search",
                f"the {task.side} side would take {scan.grid.size:,} points, and the limit is {MOST_POINTS:,}. "
                "Check the EUT's size, or use a coarser pitch.",
            )
        if estimated:
            return self._touch(task, scan)
        if zone.side in UPRIGHT_SIDES and (average := self._average(scan)):
            return average
        by_default = self._inputs.bench.by_hand and "method" not in search.model_fields_set
        if method == "sweep" or (by_default and not search.pitch and self._can_sweep()):
            concentric = not probe.entry.element_offsets
            guided = replace(sparse(**options), comparable=concentric)
            return HandSweep(task.surface, self._over_antenna(task.surface), guided, concentric)
        return sparse(**options) if method == "sparse" or by_default else replace(scan, staggered=True)

    def _can_sweep(self) -> bool:
        bench, meter = self._inputs.bench, self._inputs.bench.instruments.meter
        return bool(bench.by_hand and meter and meter.spec.needs_person and self._method.probe.entry.meter == "all")

    def _over_antenna(self, surface: Surface) -> Point:
        """The declared antenna that is nearest to the surface, or else its middle."""
        centres = [surface.local(a.centre) for a in self._session.antennas_in(self._condition) if a.centre]
        u, v, _ = max(centres, key=lambda centre: centre[2], default=(0.0, 0.0, 0.0))
        return surface.point(min(max(u, -surface.half_u), surface.half_u), min(max(v, -surface.half_v), surface.half_v))

    def _share(self, task: Task) -> float:
        """Of the limit, for each of the transmitters whose ratios may be added."""
        alike = [other for other in self._session.conditions if other.decides == self._condition.decides]
        apart = set(map(self._session.transmitters_in, alike))
        return task.limit / (len(apart) + len(self._session.total_exposure.elsewhere))

    def _touch(self, task: Task, scan: SurfaceScan) -> TouchScan:
        by_hand = self._inputs.bench.by_hand
        if not (scan.pitch or by_hand):
            scan = replace(scan, pitch=touch_pitch(task.surface, scan.grid.pitch))
        aperture, continuation = Aperture(self._probe_size, self._field is Field.H), continuation_of(self._inputs, task)
        return TouchScan(scan, continuation, aperture, task.separation, task.limit, self._share(task), by_hand)

    def _averages(self) -> bool:
        averaging = self._condition.averaging
        return bool(averaging and self._field in averaging.fields and self._whole_range)

    def _average(self, scan: SurfaceScan) -> Procedure | None:
        averaging, floor, surface = self._condition.averaging, self._eut.floor, scan.surface
        if not (self._averages() and averaging and floor is not None):
            return None
        if self._field is Field.E:
            return LineAverage(scan, floor, self._probe_size, averaging.heights)
        areas = []
        for antenna in self._session.antennas_in(self._condition):
            normal = np.array(antenna.normal or (0, 0, 0))
            if antenna.centre and abs(normal @ surface.normal) > _PARALLEL * np.linalg.norm(normal):
                across, height = surface.local(antenna.centre)[0], antenna.centre[2] - floor
                half_width, half_height = (length / 2 for length in antenna.outline or (antenna.size, antenna.size))
                areas.append(Area(across - half_width, across + half_width, height - half_height, height + half_height))
        standing = self._eut.profile.averages_torso_only
        return GridAverage(scan, floor, self._probe_size, tuple(areas), standing) if areas else None
