"""What the scope twins share: the acquisition's phases, the front end, and the time that a transfer takes."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar, Literal

from ..pace import SCOPE_LAN
from ..scpi_twin import ScpiError, ScpiTwin
from ..twin import TwinConfig
from ..waveform import Channel, FrontEnd
from ..world import Feed, World

Phase = Literal["running", "arming", "ready", "triggered", "stopped"]
_LIMITED_BANDWIDTH = 20e6
_AC_CORNER = 10.0


@dataclass(frozen=True)
class Hardware:
    """Noise, offset and speed are plausible for the class of instrument. They are not any maker's figures."""

    memory: int
    levels: int
    codes_per_division: float
    noise_volts: float
    noise_divisions: float
    bytes_per_second: float
    record_seconds: float  # what reading three channels takes, however short the record, beside the messages
    fifty_ohm: bool = True


@dataclass(frozen=True)
class Acquisition:
    rate: float
    samples: int
    channels: dict[int, Channel]


def round_down(value: float, mantissas: tuple[float, ...]) -> float:
    exponent = math.floor(math.log10(value * 1.001))
    steps = (float(f"{mantissa}e{power}") for power in (exponent - 1, exponent) for mantissa in mantissas)
    return max(step for step in steps if step <= value * 1.001)


def points(text: str) -> int:
    match = re.match(r"\+?([\d.]+(?:E\+?\d+)?)\s*([KM]?)", text.strip().upper())
    if not match:
        raise ScpiError(-224, "Illegal parameter value")
    return round(float(match[1]) * {"": 1, "K": 1e3, "M": 1e6}[match[2]])


class ScopeTwin(ScpiTwin, ABC):
    """It records only when forced, and only once the half of the record before the trigger is full.

    Each channel has the settings `on`, `scale`, `probe`, `offset`, `coupling`, `limit`, `impedance`, `invert` and
    `skew`. No manual that was found says that a reset spares these, but a twin assumes the worst of its `leftovers`.
    """

    leftovers: ClassVar[Mapping[str, Any]] = MappingProxyType(
        {"probe": 0.1, "invert": 1, "skew": 1e-7, "coupling": "AC", "unit": "AMP"}
    )

    pace = SCOPE_LAN
    offset_sign = 1  # whether a positive offset moves the trace up

    def __init__(self, config: TwinConfig, world: World) -> None:
        self._random = world.random(config.name)
        self._table_seed = int(self._random.integers(1 << 31))
        super().__init__(config, world)

    @property
    @abstractmethod
    def hardware(self) -> Hardware: ...

    @abstractmethod
    def timing(self) -> tuple[float, int]:
        """The rate and the length that the settings give."""

    @property
    def memory(self) -> int:
        installed = self.config.options.get("memory")
        return points(installed) if installed else self.hardware.memory

    @property
    def inputs(self) -> range:
        count = re.search(r"\d*([2468])(?!\d)", self.model)
        return range(1, int(count[1] if count else 4) + 1)

    def leave(self, name: str) -> None:
        """A channel's setting is left on channels 1 and 3, so that the axes disagree."""
        for setting in (name, f"{name}1", f"{name}3"):
            if setting in self.settings and self.has(setting):
                self.settings[setting] = self.user_preset[setting] = self.leftovers[name]

    def preset(self) -> None:
        super().preset()
        self._fetched: set[str] = set()
        self._running = True
        self.armed_at = -math.inf
        self._ready_at = self._done_at = math.inf
        self._feeds: dict[int, list[Feed]] = {}
        self._record: Acquisition | None = None

    def store(self, name: str, value: Any) -> None:
        kind, channel = name.rstrip("0123456789"), name[-1]
        if kind != name and int(channel) not in self.inputs:
            raise ScpiError(-113, "Undefined header")
        if kind == "impedance" and value in (50, "FIFT") and not self.hardware.fifty_ohm:
            raise ScpiError(-224, "Illegal parameter value")
        if kind == "scale" and self._terminated(int(channel)):
            value = min(value, self.settings[f"probe{channel}"])
        if kind == "probe":
            self.settings[f"scale{channel}"] *= value / self.settings[name]
        super().store(name, value)

    @property
    def phase(self) -> Phase:
        now = self.world.clock.now()
        if self._running:
            return "running"
        if now >= self._done_at:
            return "stopped"
        return "triggered" if self._done_at < math.inf else "ready" if now >= self._ready_at else "arming"

    def run(self) -> None:
        self._running, self._record = True, None

    def halt(self) -> None:
        if self.phase != "stopped":
            self._running, self._record, self._done_at = False, None, -math.inf

    def arm(self) -> None:
        rate, samples = self.timing()
        self._running, self._record, self._done_at = False, None, math.inf
        self.armed_at = self.world.clock.now()
        self._ready_at = self.armed_at + samples / rate / 2
        self._feeds = {n: self.world.channel_feeds(n) for n in self.inputs if self.settings[f"on{n}"] in (1, "ON")}

    def force(self) -> None:
        if self.phase != "ready":
            return
        rate, samples = self.timing()
        now, half = self.world.clock.now(), samples / rate / 2
        start = now - half + self._random.uniform(0, 1e-5)  # the sample clock knows nothing of the EUT's
        channels = {
            n: Channel(
                feeds,
                self._front(n),
                rate,
                start + self.settings[f"skew{n}"],
                (self._table_seed, int(self._random.integers(1 << 31))),
            )
            for n, feeds in self._feeds.items()
        }
        self._record, self._done_at = Acquisition(rate, samples, channels), now + half
        self.busy_until = self._done_at
        self._fetched.clear()

    def acquired(self, source: str) -> tuple[Acquisition, Channel] | None:
        """For a source such as CH2, once the record is complete."""
        if self.phase != "stopped" or self._record is None or int(source[-1]) not in self._record.channels:
            return None
        return self._record, self._record.channels[int(source[-1])]

    def volts_per_code(self, source: str) -> float:
        """As displayed, which includes the channel's probe factor."""
        return float(self.settings[f"scale{source[-1]}"]) / self.hardware.codes_per_division

    def sent(self, reply: bytes) -> bytes:
        hardware, source = self.hardware, self.settings["source"]
        preparing = 0.0 if source in self._fetched else hardware.record_seconds / 3
        self._fetched.add(source)
        self.wait_until(self.world.clock.now() + preparing + len(reply) / hardware.bytes_per_second)
        return reply

    def _terminated(self, channel: int) -> bool:
        return self.settings[f"impedance{channel}"] in (50, "FIFT")

    def _front(self, n: int) -> FrontEnd:
        hardware, settings = self.hardware, self.settings
        scale = settings[f"scale{n}"] / settings[f"probe{n}"]
        terminators = self._terminated(n) + ("feed_through" in self.config.options)
        own_offset = (-1) ** n * (2e-4 + 0.02 * scale) + settings.get(f"bias{n}", 0.0)
        return FrontEnd(
            volts_per_code=(-scale if settings[f"invert{n}"] else scale) / hardware.codes_per_division,
            levels=hardware.levels,
            noise=math.hypot(hardware.noise_volts, hardware.noise_divisions * scale),
            offset=own_offset + self.offset_sign * settings[f"offset{n}"] / settings[f"probe{n}"],
            load=50 / terminators if terminators else 1e6,
            bandwidth=_LIMITED_BANDWIDTH if settings[f"limit{n}"] in (1, "20M", _LIMITED_BANDWIDTH) else math.inf,
            high_pass=_AC_CORNER if settings[f"coupling{n}"] == "AC" else 0.0,
        )
