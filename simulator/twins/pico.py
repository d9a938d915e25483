"""A PicoScope 5000D with four channels, behind the calls of its library. An error closes the unit, as that does."""

import json
import math
from typing import Any

from ..scpi_twin import serial_and_firmware
from ..twin import TwinConfig
from ..waveform import Channel, FrontEnd
from ..world import World

_RANGES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0)
_SAMPLES = {"5442": 1 << 26, "5443": 1 << 27, "5444": 1 << 28}  # shared by the channels, from 12 bits up
_LEVELS, _FULL_SCALE = 1 << 14, 32767
# Plausible for the class of instrument. They are not the maker's figures.
_NOISE_VOLTS, _NOISE_SHARE, _BYTES_PER_SECOND, _CALL_SECONDS = 1e-4, 4e-4, 100e6, 0.004


class _LibraryError(Exception):
    pass


class PicoTwin:
    def __init__(self, config: TwinConfig, world: World) -> None:
        self._config, self._world, self._random = config, world, world.random(config.name)
        self._table_seed = int(self._random.integers(1 << 31))
        self._model = (config.model or "5444D").upper().replace("PICOSCOPE", "").replace(" ", "")
        self.power_status = 0  # 282 without its mains adapter, and 286 in a USB 2 port
        self.connect()

    def connect(self) -> None:
        self._received, self._reply, self._due = b"", b"", 0.0
        self.restart()

    def restart(self) -> None:
        self._resolution: int | None = None  # None while it is closed
        self._inputs: dict[int, FrontEnd] = {}
        self._record: dict[int, Channel] = {}
        self._samples, self._done_at = 0, 0.0

    def receive(self, data: bytes) -> None:
        *lines, self._received = (self._received + data).split(b"\n")
        for request in map(json.loads, lines):
            self._due, self._blocks = self._world.clock.now() + _CALL_SECONDS, b""
            try:
                if self._resolution is None and request["call"] != "open_unit":
                    raise _LibraryError("the handle is not valid")
                reply = {"result": getattr(self, f"_{request['call']}")(**request["with"])}
            except _LibraryError as error:
                reply = {"error": str(error)}
                self.restart()
            self._reply += json.dumps({"#": request["#"], **reply}).encode() + b"\n" + self._blocks

    def transmit(self) -> bytes:
        if self._world.clock.now() < self._due:
            return b""
        reply, self._reply = self._reply, b""
        return reply

    def next_due(self) -> float | None:
        return self._due if self._reply else None

    def _open_unit(self, serial_number: str, resolution: int) -> int:
        self.restart()
        self._resolution = resolution
        return self.power_status

    def _get_unit_info(self, unit_info: int) -> str:
        serial, firmware = serial_and_firmware(self._config, "1.7.15.0")
        return {3: self._model, 4: serial, 5: "01Jan25", 9: firmware}[unit_info]

    def _get_device_resolution(self) -> int | None:
        return self._resolution

    def _get_adc_limits(self) -> list[int]:
        return [-_FULL_SCALE, _FULL_SCALE]

    def _set_simple_trigger(self, enable: bool, **_: Any) -> None:
        if enable:
            raise _LibraryError("this twin has no trigger")

    def _stop(self) -> None:
        if self._world.clock.now() < self._done_at:
            self._record = {}

    def _set_channel(
        self, channel: int, range: int, enabled: bool, coupling: int, offset: float, bandwidth: int
    ) -> None:
        self._inputs.pop(channel, None)
        if enabled and self.power_status and channel > 1:
            raise _LibraryError("this channel needs the power supply")
        if enabled:
            volts = _RANGES[range]
            self._inputs[channel] = FrontEnd(
                volts_per_code=volts / (_LEVELS / 2),
                levels=_LEVELS,
                noise=math.hypot(_NOISE_VOLTS, _NOISE_SHARE * volts),
                offset=(-1) ** channel * (2e-4 + 0.004 * volts) + offset,
                load=50.0 if "feed_through" in self._config.options else 1e6,
                bandwidth=20e6 if bandwidth else math.inf,
                high_pass=0.0 if coupling else 10.0,
            )

    def _get_timebase(self, timebase: int, samples: int) -> dict[str, float]:
        most = _SAMPLES[self._model[:4]] // (4 if len(self._inputs) > 2 else max(len(self._inputs), 1))
        if timebase < 3:
            raise _LibraryError("the timebase is not valid")
        if samples > most:
            raise _LibraryError("too many samples")
        return {"Interval(ns)": 8.0 * (timebase - 2), "Samples": most, "Status": 0}

    def _run_block_capture(self, timebase: int, samples: int, pre_trig_percent: float) -> int:
        rate = 1e9 / self._get_timebase(timebase, samples)["Interval(ns)"]
        start = self._due + self._random.uniform(0, 1e-5)
        self._record = {
            n: Channel(
                self._world.channel_feeds(n + 1),
                front,
                rate,
                start,
                (self._table_seed, int(self._random.integers(1 << 31))),
            )
            for n, front in self._inputs.items()
        }
        self._samples, self._done_at = samples, start + samples / rate
        return round(1e3 * samples / rate)

    def _get_values(self, samples: int, start_index: int, channels: list[int]) -> dict[str, int]:
        if not self._record.keys() >= set(channels) or start_index >= self._samples:
            raise _LibraryError("no samples are available")
        count, over_range = min(samples, self._samples - start_index), 0
        for n in channels:
            codes = self._record[n].codes(start_index, count)
            over_range |= int(codes.min() == 0 or codes.max() == _LEVELS - 1) << n
            self._blocks += ((codes << 2) ^ 0x8000).astype("<u2").tobytes()
        self._due = max(self._due, self._done_at) + len(self._blocks) / _BYTES_PER_SECOND
        return {"samples": count, "over_range": over_range}
