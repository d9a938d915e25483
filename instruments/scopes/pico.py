"""The PicoScope 5000D with four channels, in block mode at 14 bits. `pico_library` describes the calls."""

import json
from collections.abc import Callable, Iterator, Sequence
from math import ceil, isclose
from typing import Any

import numpy as np

from ...numerics.signal.samples import Samples
from ..clock import Clock
from ..config import InstrumentConfig
from ..driver import ConfigProblems, Driver, plain_model
from ..errors import WrongInstrumentError
from ..link import Link
from ..probe import AnalogueProbe
from ..roles import Identity
from ..wire import Wire
from .base import check_memory_and_load, load_mismatches, parse_points
from .role import Piece, RecordTiming, ScopeSetup, Shot

_RANGES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0)  # volts, by their code
_MEMORY = {"5442": 16_000_000, "5443": 32_000_000, "5444": 64_000_000}
_CHANNELS = range(1, 5)
_FOURTEEN_BITS, _DC = 2, 1
_VARIANT, _SERIAL, _FIRMWARE, _CALIBRATED = 3, 4, 9, 5
_TWO_CHANNELS_ONLY = {282: "Connect its mains adapter.", 286: "Plug it into a USB 3 port."}
_TICK = 8e-9  # timebase n takes a sample every n - 2 of these
_TICKS = (1, 2, 4, 5, 6, 10, 12, 25, 50, 62, 100, 125, 208, 250, 312, 416, 500, 625, 1250)
_PIECE = 1 << 20
_OPENING_TIME = 30.0
_OVERHEAD, _BYTES_PER_SECOND = 0.05, 100e6  # assumed, for time estimates alone


class PicoScope5000D(Driver):
    role = "scope"
    makers, models = "Pico", r"(PICOSCOPE)?544[234]D(MSO)?"
    example_models = ("5444D", "5443D", "5442D")
    optional_options = ("memory", "feed_through")
    unconfirmed = ("The library cannot read a channel's range or coupling back, so its acceptance of them is trusted.",)
    sample_bytes = 2

    def __init__(self, config: InstrumentConfig, link: Link, clock: Clock) -> None:
        super().__init__(config, link, clock)
        self._wire, self._calls = Wire(link, config.name, config.timeout), 0
        self._model = config.model or self.example_models[0]
        self._full_scale = 0
        self._shot: tuple[ScopeSetup, Shot] | None = None

    @classmethod
    def check(cls, config: InstrumentConfig) -> ConfigProblems:
        return check_memory_and_load(config)

    @classmethod
    def check_probe(cls, config: InstrumentConfig, probe: AnalogueProbe) -> list[str]:
        return cls._mismatches(config, list(probe.scope_channels.values()), probe.load)

    @staticmethod
    def _mismatches(config: InstrumentConfig, channels: Sequence[int], load: float) -> list[str]:
        absent = [f"a PicoScope has no channel {n}. Use 1 to 4 for A to D." for n in channels if n not in _CHANNELS]
        return absent[:1] + load_mismatches(config, "PicoScope", load, fifty_ohm=False)

    def connect(self) -> Identity:
        self._shot = None
        self._wire.open()
        status = self._call("open_unit", _OPENING_TIME, serial_number=self.config.address, resolution=_FOURTEEN_BITS)
        if remedy := _TWO_CHANNELS_ONLY.get(status):
            raise WrongInstrumentError(f"{self.config.name}: it offers only two channels as it is connected. {remedy}")
        model, serial, firmware, calibrated = (
            str(self._call("get_unit_info", unit_info=n)) for n in (_VARIANT, _SERIAL, _FIRMWARE, _CALIBRATED)
        )
        named = "PicoScope " * plain_model(self.config.model or "").startswith("PICO")
        identity = self.check_identity(Identity("Pico Technology", named + model, serial, firmware))
        if self._call("get_device_resolution") != _FOURTEEN_BITS:
            self._wire.fail("did not take a resolution of 14 bits")
        self._model, self._full_scale = model, int(self._call("get_adc_limits")[1])
        self._call("set_simple_trigger", channel=0, threshold=0, threshold_unit="adc", enable=False)
        self.fixed_settings = {"resolution": "14 bits", "calibration date": calibrated, **self.config.options}
        return identity

    def close(self) -> None:
        self._wire.close()

    def timings(self, duration: float) -> Sequence[RecordTiming]:
        standard = next(size for number, size in _MEMORY.items() if number in self._model)
        memory = parse_points(self.config.options.get("memory", "")) or standard
        rates = [round(1 / (ticks * _TICK), 3) for ticks in _TICKS]
        return [RecordTiming(rate, min(max(ceil(round(duration * rate, 3)), 1000), memory)) for rate in rates]

    def spans(self, load: float) -> tuple[float, float]:
        return _RANGES[0], _RANGES[-1]

    def shot_time(self, timing: RecordTiming) -> float:
        return timing.duration + _OVERHEAD + 3 * timing.samples * self.sample_bytes / _BYTES_PER_SECOND

    def acquire(self, setup: ScopeSetup, armed: Callable[[], None] | None = None) -> Shot:
        self._shot, samples = None, setup.timing.samples
        if problems := self._mismatches(self.config, setup.channels, setup.load):
            raise WrongInstrumentError(f"{self.config.name}: {problems[0]}")
        self._call("stop")
        code = next((n for n, volts in enumerate(_RANGES) if volts >= setup.span * 0.999), len(_RANGES) - 1)
        for channel in _CHANNELS:
            on = channel in setup.channels
            self._call("set_channel", channel=channel - 1, range=code, enabled=on, coupling=_DC, offset=0, bandwidth=0)
        timebase = round(1 / (setup.timing.rate * _TICK)) + 2
        interval = 1e-9 * float(self._call("get_timebase", timebase=timebase, samples=samples)["Interval(ns)"])
        if not isclose(interval * setup.timing.rate, 1, rel_tol=1e-4):
            self._wire.fail(f"its timebase {timebase} samples every {interval:g} s, not {1 / setup.timing.rate:g} s")
        self._call("run_block_capture", timebase=timebase, samples=samples, pre_trig_percent=0)
        started = self.clock.now()
        if armed:
            self.clock.sleep(setup.timing.duration / 10)
            armed()
        self.clock.sleep(max(started + setup.timing.duration - self.clock.now(), 0.0))
        settings = {"range": f"{_RANGES[code]:g} V", "coupling": "DC", "interval": f"{interval:g} s"}
        self._shot = (setup, Shot(setup.timing, _RANGES[code], started, settings))
        return self._shot[1]

    def pieces(self) -> Iterator[Piece]:
        if self._shot is None:
            self._wire.fail("holds no new record")
        (setup, shot), self._shot = self._shot, None
        channels, scale, first = [n - 1 for n in setup.channels], shot.span / self._full_scale, 0
        while first < shot.timing.samples:
            asked = min(_PIECE, shot.timing.samples - first)
            found = self._call("get_values", samples=asked, start_index=first, channels=channels)
            if not 0 < (count := int(found["samples"])) <= asked:
                self._wire.fail(f"its record broke off after {first} samples")
            with self._wire.dialogue():
                codes = [np.frombuffer(self._wire.read(2 * count), "<i2") for _ in channels]
            peaks = [max(int(row.max()), -int(row.min())) for row in codes]
            clipped = bool(found["over_range"]) or max(peaks) >= self._full_scale
            yield Piece(tuple(Samples(row, scale) for row in codes), tuple(scale * peak for peak in peaks), clipped)
            first += count

    def _call(self, method: str, timeout: float | None = None, **arguments: object) -> Any:
        self._calls += 1
        with self._wire.dialogue():
            self._wire.send(json.dumps({"#": self._calls, "call": method, "with": arguments}))
            try:
                reply = json.loads(self._wire.line(timeout))
            except ValueError:
                reply = None
            if not (isinstance(reply, dict) and reply.get("#") == self._calls and reply.keys() & {"result", "error"}):
                self._wire.fail(f"gave no proper answer to {method}")
            if "error" in reply:
                self._wire.fail(f"{method} failed: {reply['error']}")
        return reply["result"]
