"""Pico's library as a link, so that it is logged, stopped and simulated like any other.

A request is a line of JSON: its number, a method of `pypicosdk.ps5000a`, and keyword arguments. The reply repeats the
number, with a `result` or an `error`. `get_values` also takes `channels`, whose samples follow its reply as int16.
"""

import json
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from ..config import InstrumentConfig

_METHODS = {
    "open_unit",
    "get_unit_info",
    "get_adc_limits",
    "get_device_resolution",
    "set_channel",
    "set_simple_trigger",
    "get_timebase",
    "run_block_capture",
    "get_values",
    "stop",
}


class _Strict:
    """Pico's C library. `pypicosdk` ignores some of its refusals, such as for a lost supply, and then gives zeros."""

    def __init__(self, dll: Any) -> None:
        self._dll = dll

    def __getattr__(self, name: str) -> Callable[..., int]:
        def call(*arguments: object) -> int:
            if (status := getattr(self._dll, name)(*arguments)) and not name.endswith("CloseUnit"):
                raise OSError(import_module("pypicosdk.error_list").ERROR_STRING.get(status, f"status {status}"))
            return 0

        return call


class PicoLibrary:
    """Each call has a thread, since the library waits for a record without any time limit."""

    def __init__(self, config: InstrumentConfig) -> None:
        self._scope: Any = None
        self._replies: SimpleQueue[bytes] = SimpleQueue()
        self._buffers: dict[int, Any] = {}  # the library keeps their addresses

    def open(self) -> None:
        self.close()
        try:
            library = import_module("pypicosdk")
        except ImportError:
            raise ConnectionError("pypicosdk is missing. Install nsmeas with its extra: nsmeas[pico].") from None
        # The driver learns of over-range and of a missing power supply from the results.
        warnings.filterwarnings("ignore", category=library.OverrangeWarning)
        warnings.filterwarnings("ignore", message="ps5000a (opened without|is a USB 3.0 device)")
        try:
            self._scope = library.ps5000a()
        except Exception as error:
            raise ConnectionError(f"Pico's own driver cannot be loaded ({error}). Install PicoSDK.") from error

    def close(self) -> None:
        scope, self._scope, self._replies = self._scope, None, SimpleQueue()
        if scope:
            with suppress(Exception):
                scope.close_unit()

    def write(self, data: bytes) -> None:
        if self._scope is None:
            raise ConnectionError("the link is not open")
        threading.Thread(target=self._serve, args=(self._scope, json.loads(data), self._replies), daemon=True).start()

    def read_until(self, terminator: bytes, timeout: float) -> bytes:
        try:
            return self._replies.get(timeout=timeout)
        except Empty:
            raise TimeoutError("no reply") from None

    def read_into(self, buffer: memoryview, timeout: float) -> None:
        buffer[:] = self.read_until(b"", timeout)

    def _serve(self, scope: Any, request: dict[str, Any], replies: SimpleQueue[bytes]) -> None:
        reply: dict[str, Any] = {"#": request["#"]}
        method, arguments, blocks = request["call"], request["with"], []
        try:
            if method not in _METHODS:
                raise ValueError(f"{method} is not used")
            channels = arguments.pop("channels", ())
            for channel in channels:
                buffer = np.zeros(arguments["samples"], np.int16)
                self._buffers[channel] = scope.set_data_buffer(channel, len(buffer), buffer=buffer)
            reply["result"] = result = getattr(scope, method)(**arguments)
            if method == "open_unit" and not result:
                scope.dll = _Strict(scope.dll)
            if channels:
                reply["result"] = {"samples": result, "over_range": scope.over_range}
                blocks = [self._buffers[channel][:result].astype("<i2").tobytes() for channel in channels]
        except Exception as error:
            reply = {"#": request["#"], "error": str(error) or type(error).__name__}
        for part in (json.dumps(reply).encode() + b"\n", *blocks):
            replies.put(part)
