"""Seeded EUTs whose true ratio is known from physics, and one dry run of each. The false-pass benchmark makes many.

The truth owes nothing to nsmeas: fields come from Biot and Savart's and Coulomb's laws, and the ratio from 5.4.
An EUT whose waveform needs the time domain is judged by equation 8, and any other by equations 4 and 5.
"""

import json
import math
import random
from dataclasses import dataclass, field, replace

import numpy as np

from nsmeas.sessions import open_bench
from support import lab

LIMITS = {"H": 90.0, "E": 83.0}
HEIGHT = 0.01
_SEGMENTS = 48
_MOST_SITTINGS = 10


def loop_field(centre, normal, diameter, points):
    """Of one ampere-turn, in A/m."""
    normal = np.divide(normal, np.linalg.norm(normal))
    first = np.cross(normal, (1, 0, 0) if abs(normal[0]) < 0.9 else (0, 1, 0))
    first /= np.linalg.norm(first)
    angles = (2 * np.pi / _SEGMENTS * np.arange(_SEGMENTS))[:, None]
    spokes = diameter / 2 * (np.cos(angles) * first + np.sin(angles) * np.cross(normal, first))
    offsets = points[:, None] - centre - spokes
    pieces = np.cross(np.cross(normal, spokes), offsets) / np.linalg.norm(offsets, axis=2, keepdims=True) ** 3
    return pieces.sum(axis=1) / (2 * _SEGMENTS)


def dipole_field(centre, direction, length, points):
    """Of two charges of one coulomb, in V/m."""
    half = length / 2 * np.divide(direction, np.linalg.norm(direction))
    ends = [points - centre - sign * half for sign in (1, -1)]
    plus, minus = (end / np.linalg.norm(end, axis=1, keepdims=True) ** 3 for end in ends)
    return 8.98755e9 * (plus - minus)


@dataclass(frozen=True)
class Emitter:
    """`drive` is in ampere-turns or coulombs, RMS. A burst is (length, period, delay), and `am` (depth, hertz)."""

    field: str
    centre: tuple
    axis: tuple
    size: float
    frequency: float
    drive: float = 1.0
    third: float = 0.0  # the third harmonic's share
    burst: tuple | None = None
    am: tuple | None = None

    def at(self, points):
        """At the envelope's top."""
        law = loop_field if self.field == "H" else dipole_field
        return self.drive * (1 + (self.am or (0,))[0]) * law(np.array(self.centre), self.axis, self.size, points)

    def entry(self):
        shape = {"kind": "loop", "normal": self.axis, "diameter": f"{self.size} m", "current": f"{self.drive:.6g} A"}
        if self.field == "E":
            shape = {"kind": "dipole", "direction": self.axis, "length": f"{self.size} m"}
            shape["charge"] = f"{1e12 * self.drive:.6g} pC"
        entry = shape | {"centre": [f"{value:.6f} m" for value in self.centre], "frequency": f"{self.frequency} Hz"}
        if self.third:
            entry["harmonics"] = {3: self.third}
        if self.burst:
            entry["burst"] = {k: f"{v:.6f} s" for k, v in zip(("length", "period", "delay"), self.burst, strict=True)}
        if self.am:
            entry["am"] = {"depth": self.am[0], "frequency": f"{self.am[1]:.4f} Hz"}
        return entry


@dataclass
class Eut:
    kind: str
    size: tuple
    separation: float
    emitters: list
    emissions: list
    needs_time: bool = False  # by the waveform that it really has
    domain: str = "auto"
    band: tuple = (3e3, 10e6)
    bench: str = "analyser and scope"
    droop: dict | None = None
    fault_rate: float = 0.0
    both_fields: bool = True
    sides: tuple = ("top",)  # the true ratio is the top's
    others: list = field(default_factory=list)  # weak emitters of the other field

    def ratio(self):
        half = np.add(self.size[:2], 2 * self.separation) / 2
        low, high, best = -half, half, 0.0
        for count in (25, 9, 9):
            u, v = np.meshgrid(*np.linspace(low, high, count).T)
            points = np.column_stack([u.ravel(), v.ravel(), np.full(u.size, HEIGHT + self.separation)])
            levels = self._peak(points) if self.needs_time or self.domain == "time" else self._sum(points)
            best, at, step = levels.max(), points[levels.argmax(), :2], (high - low) / (count - 1)
            low, high = np.maximum(at - step, -half), np.minimum(at + step, half)
        return best / LIMITS[self.emitters[0].field]

    def _carriers(self, points, emitters):
        carriers = {}
        for emitter in emitters:
            carriers[emitter.frequency] = carriers.get(emitter.frequency, 0) + emitter.at(points)
        return carriers

    def _sum(self, points):
        carriers = self._carriers(points, self.emitters)
        if len(carriers) == 2 and max(carriers) < 1.01 * min(carriers):
            # Within 1 % they are one narrowband emission, of which max-hold keeps each axis's crest.
            return np.linalg.norm(sum(map(np.abs, carriers.values())), axis=1)
        levels = [np.linalg.norm(vectors, axis=1) for vectors in carriers.values()]
        levels += [emitter.third * np.linalg.norm(emitter.at(points), axis=1) for emitter in self.emitters]
        return sum(np.where(level > 1, level, 0) for level in levels)

    def _peak(self, points):
        """Bursts of different periods are taken never to coincide, so this cannot be too high."""
        steady, bursts = ([e for e in self.emitters if bool(e.burst) == wanted] for wanted in (False, True))
        crests = []
        for together in [[*steady, burst] for burst in bursts] or [steady]:
            first, *second = self._carriers(points, together).values()
            crests += [np.linalg.norm(first + sign * sum(second), axis=1) for sign in (1, -1)]
        # The mean of sin² over equation 8's window, round a crest.
        window = math.sqrt(1 + np.sinc(2 * max(e.frequency for e in self.emitters) / self.band[1]))
        return window * np.max(crests, axis=0)

    def scaled_to(self, ratio):
        for _ in range(2):  # the threshold makes it slightly nonlinear
            gain = ratio / self.ratio()
            self.emitters = [replace(emitter, drive=gain * emitter.drive) for emitter in self.emitters]
        return self


def _between(chance, low, high):
    return math.exp(chance.uniform(math.log(low), math.log(high)))


def _emitter(chance, which, frequency, x=0.0, level=50.0, separation=0.02, **signal):
    centre = (x + chance.uniform(-0.002, 0.002), chance.uniform(-0.002, 0.002), chance.uniform(0.003, 0.009))
    axis = (round(chance.gauss(0, 0.25), 3), round(chance.gauss(0, 0.25), 3), 1)
    if which == "E":
        axis, centre = (1, round(chance.gauss(0, 0.4), 3), 0), (*centre[:2], 0.005)
    emitter = Emitter(which, centre, axis, round(chance.uniform(0.004, 0.008), 4), frequency, **signal)
    above = np.array([[*centre[:2], HEIGHT + separation]])
    return replace(emitter, drive=level / float(np.linalg.norm(emitter.at(above))))


def _burst(chance, frequency):
    period = _between(chance, 0.01, 1.5) if chance.random() < 0.75 else chance.uniform(0.5, 1.5)
    length = min(max(_between(chance, 1e-4, 0.03), 6 / frequency), period / 3)
    return length, period, chance.uniform(0, period)


def _declared(frequency, name="Carrier", **more):
    return {"name": name, "frequency": f"{frequency} Hz", **more}


def _timing(burst):
    return {"modulation": "burst", "burst_length": f"{burst[0]:.6f} s", "burst_period": f"{burst[1]:.6f} s"}


def _base(chance, kind, long=False):
    """With one steady source. Low carriers and a reduced range keep most scope records, and so the runs, short."""
    which, separation = chance.choice("HHHHE"), chance.choice([0.02, 0.02, 0.02, 0.03])
    frequency = round(_between(chance, 16e3, 29e3) if chance.random() < 0.8 else _between(chance, 30e3, 300e3))
    length = _between(chance, 0.03, 0.16) if long else 0.01
    x = (0.005 - length / 2) * chance.choice([1, 1, 0.3])
    size, main = (round(length, 3), 0.01, HEIGHT), _emitter(chance, which, frequency, x, separation=separation)
    eut = Eut(kind, size, separation, [main], [_declared(frequency)])
    if chance.random() < 0.98:
        eut.band = (3e3, max(4 * frequency, 120e3))
    if chance.random() < 0.3:
        eut.others = [_emitter(chance, "EH"[which == "E"], frequency, level=chance.uniform(2, 12))]
    return eut


def _second(chance, eut, frequency, level, **signal):
    """At the other end of a long EUT, and otherwise beside the first."""
    x = eut.size[0] / 2 - 0.005
    return _emitter(chance, eut.emitters[0].field, frequency, x, level, eut.separation, **signal)


FAILING = (
    "pings",
    "pings under a carrier",
    "pings from another coil",
    "wrong burst period",
    "envelope",
    "close carriers",
    "second carrier",
    "second coil",
    "droop",
    "as declared",
)


def failing(seed, ratio=None):
    """A true ratio from 1.1 to 2, more often near 1.1."""
    chance, kind = random.Random(f"failing {seed}"), FAILING[seed % len(FAILING)]
    far = kind in ("pings from another coil", "second coil") or chance.random() < (
        0.5 if kind in ("close carriers", "second carrier") else 0.05
    )
    eut = _base(chance, kind, long=far)
    main = eut.emitters[0]
    other = round(main.frequency * chance.choice([chance.uniform(0.6, 0.85), chance.uniform(1.2, 1.9)]))
    either = chance.choice([main.frequency, other])
    if kind == "pings":
        eut.emitters = [replace(main, burst=_burst(chance, main.frequency))]
    elif kind == "pings under a carrier":
        drive = main.drive * _between(chance, 0.25, 6)
        eut.emitters.append(replace(main, frequency=either, drive=drive, burst=_burst(chance, either / 3)))
    elif kind == "pings from another coil":
        eut.emitters.append(_second(chance, eut, either, _between(chance, 60, 400), burst=_burst(chance, either / 2)))
    elif kind == "wrong burst period":
        true = _burst(chance, main.frequency)
        stated = (min(true[0], true[1] / 40), true[1] / chance.uniform(3, 12), 0.0)
        eut.emitters, eut.emissions = [replace(main, burst=true)], [_declared(main.frequency, **_timing(stated))]
        if chance.random() < 0.5:  # the declared bursts are there too, and weaker
            weaker = (max(stated[0], 6 / main.frequency), stated[1], 0.0)
            eut.emitters.append(replace(main, drive=main.drive * chance.uniform(0.2, 0.75), burst=weaker))
    elif kind == "envelope":
        eut.emitters = [replace(main, am=(round(chance.uniform(0.1, 0.9), 2), _between(chance, 0.67, 90)))]
    elif kind == "close carriers":
        apart = main.frequency * chance.choice([_between(chance, 1e-4, 0.01), chance.uniform(0.01, 0.04)])
        eut.emitters.append(_second(chance, eut, round(main.frequency + apart, 1), _between(chance, 15, 70)))
    elif kind == "second carrier":
        near = round(main.frequency * chance.uniform(1.04, 1.2))
        eut.emitters.append(_second(chance, eut, chance.choice([near, other]), _between(chance, 20, 120)))
    elif kind == "second coil":
        eut.emitters.append(_second(chance, eut, main.frequency, chance.uniform(52, 150)))
    elif kind == "droop":
        eut.droop = {"by": round(chance.uniform(0.15, 0.7), 2), "over": f"{_between(chance, 40, 900):.0f} s"}
        eut.droop["after"] = f"{chance.uniform(10, 40):.0f} s"
    else:
        eut.emitters = [replace(main, third=chance.choice([0, 0.1]))]
        eut.band = (3e3, 10e6) if eut.emitters[0].third else eut.band
    eut.needs_time = any(emitter.burst for emitter in eut.emitters)
    _equip(chance, eut)
    eut.both_fields = chance.random() < 0.2
    eut.fault_rate = _between(chance, 6e-4, 6e-3) if chance.random() < 0.35 else 0.0
    eut = eut.scaled_to(ratio or 1.1 + 0.9 * chance.random() ** 2)
    eut.sides = ("front", "top") if chance.random() < 0.15 else eut.sides
    return eut


ORDINARY = ("steady", "steady", "steady", "harmonic", "two carriers", "two coils", "bursts", "narrowband", "ripple")


def ordinary(seed):
    """Well declared, with a true ratio from 0.05 to 0.5."""
    chance, kind = random.Random(f"ordinary {seed}"), ORDINARY[seed % len(ORDINARY)]
    eut = _base(chance, kind, long=kind.startswith("two") and chance.random() < 0.5)
    main = eut.emitters[0]
    if kind == "harmonic":
        eut.emitters, eut.band = [replace(main, third=round(chance.uniform(0.03, 0.3), 2))], (3e3, 10e6)
    elif kind == "two carriers":
        other = round(main.frequency * chance.uniform(1.35, 1.9))
        eut.emitters.append(_second(chance, eut, other, _between(chance, 20, 120)))
        eut.emissions.append(_declared(other, "Second"))
    elif kind == "two coils":
        eut.emitters.append(_second(chance, eut, main.frequency, _between(chance, 20, 120)))
    elif kind == "bursts":
        burst = _burst(chance, main.frequency)
        eut.emitters, eut.emissions = [replace(main, burst=burst)], [_declared(main.frequency, **_timing(burst))]
        eut.needs_time = True
    elif kind == "narrowband":
        eut.emitters = [replace(main, am=(round(chance.uniform(0.05, 0.5), 2), _between(chance, 1, 50)))]
        eut.emissions = [_declared(main.frequency, modulation="am", obw="120 Hz")]
    elif kind == "ripple":
        eut.emitters = [replace(main, am=(round(chance.uniform(0.005, 0.025), 3), chance.choice([100, 120])))]
    _equip(chance, eut)
    return eut.scaled_to(chance.uniform(0.05, 0.5))


def _equip(chance, eut):
    """Only what could comply: a bench without a scope gets no EUT that is declared for the time domain."""
    declared_for_time = any("burst_period" in emission for emission in eut.emissions)
    draw = chance.random()
    if draw < 0.07 and not any(emitter.third for emitter in eut.emitters):
        eut.domain = "time"
    elif draw < 0.4 and not declared_for_time:
        eut.bench = chance.choice(["keysight-x-series", "rs-fsw", "rigol-dsa800", "siglent-ssa3000x"])
        if eut.bench in ("rigol-dsa800", "siglent-ssa3000x"):
            eut.band = (9e3, eut.band[1])
    elif draw < 0.47:
        eut.bench = "by hand"
    if eut.band[0] == 3e3 and not (eut.needs_time or eut.domain == "time") and chance.random() < 0.8:
        eut.band = (3e3, 10e6)


def write(eut, folder, seed):
    bench = {}
    if eut.bench == "by hand":
        manual = dict.fromkeys(lab.BENCH["instruments"]["positioner"], lab.DROP) | {"driver": "manual"}
        bench = {"instruments": {"positioner": manual}}
    elif eut.bench != "analyser and scope":
        analyser = {"driver": eut.bench} | ({} if eut.bench.startswith("keysight") else {"model": lab.DROP})
        analyser |= {"coupling": lab.DROP} if eut.band[0] > 3e3 else {}
        unwired = {name: {"scope_channels": lab.DROP} for name in "EH"}
        bench = {"instruments": {"analyser": analyser, "scope": lab.DROP}, "probes": unwired}
    condition = lab.condition(sides=eut.sides, separation=f"{eut.separation} m", domain=eut.domain)
    if eut.band != (3e3, 10e6):
        condition |= {"frequency_range": [f"{edge} Hz" for edge in eut.band], "range_evidence": "Report 7, figure 2."}
    if not eut.both_fields:
        condition |= {"fields": [eut.emitters[0].field], "transmission_confirmed": "The other field showed it."}
    sources = [emitter.entry() for emitter in (*eut.emitters, *eut.others)]
    described = {"size": [f"{length} m" for length in eut.size], "emissions": eut.emissions}
    session = lab.write(folder, condition, sources=sources, bench=bench, eut=described)
    scene = {"seed": seed, "sources": sources} | ({"droop": eut.droop} if eut.droop else {})
    folder.joinpath("scene.yaml").write_text(json.dumps(scene), encoding="utf-8")
    return session


def _with_faults(session, out, rate, seed):
    """A positioner's alarm stops a run, so it is resumed as a technician would. An older nsmeas lacks these modules."""
    from nsmeas.sessions.running.lifecycle import Conduct
    from nsmeas.sessions.running.resume import resume
    from nsmeas.sessions.running.stopping import Stopped
    from nsmeas.simulator.faults import KINDS, Faults
    from support.soak import dry

    for sitting in range(_MOST_SITTINGS):
        faults = Faults(KINDS, rate, seed + 1_000_000 * sitting)
        try:
            if sitting:
                return resume(out, Conduct(faults=faults, unattended=True))
            return dry(session, out, faults, unattended=True)  # so no simulated person restores a drooping EUT
        except Stopped as stop:
            if str(stop).startswith("SIG"):
                raise
    raise RuntimeError(f"the run was stopped {_MOST_SITTINGS} times")


def rehearse(eut, folder, seed):
    """The run's verdict, its total, and the rules that block it.

    Where one field is left out, to save time, the run is judged as if that had been measured and found nothing.
    """
    session = write(eut, folder, seed)
    if eut.fault_rate:
        run = _with_faults(session, folder / "run", eut.fault_rate, seed)
    else:
        run = open_bench(session, dry_run=True).run_session(folder / "run")
    domains = {str(result.domain) for result in run.results if result.field == eut.emitters[0].field}
    blocked = lab.rules(run, blocking=True) - (set() if eut.both_fields else {"missing-field"})
    return {
        "verdict": "complies" if run.verdict == "incomplete" and not blocked else str(run.verdict),
        "ratio": run.total_exposure_ratio,
        "domain": "+".join(sorted(domains)),
        "blocked": sorted(blocked),
    }
