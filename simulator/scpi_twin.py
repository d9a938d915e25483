"""The base of SCPI twins: the parser, the error queue and replies that take time."""

import math
from collections import deque
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any, ClassVar, TypeVar

from .device_file import ScpiError, Setting, header_pattern, load_device, rooted
from .pace import LAN
from .twin import TwinConfig
from .world import World

__all__ = ["Reply", "ScpiError", "ScpiTwin", "block", "command", "serial_and_firmware"]

Reply = str | bytes | None
_Method = TypeVar("_Method", bound=Callable[..., Reply])
_QUEUE_LENGTH = 30


def command(notation: str) -> Callable[[_Method], _Method]:
    """Mark a method as the handler of a header. It gets the argument text, then the number of each `<n>`."""

    def mark(method: _Method) -> _Method:
        method.__dict__.setdefault("notations", []).append(rooted(notation))
        return method

    return mark


def block(payload: bytes, digits: int = 0) -> bytes:
    count = str(len(payload)).zfill(digits)
    return f"#{len(count)}{count}".encode() + payload


def serial_and_firmware(config: TwinConfig, firmware: str) -> tuple[str, str]:
    """One of the two always says SIMULATED, whatever the bench file claims."""
    return (config.serial, f"{firmware} SIMULATED") if config.serial else ("SIMULATED", firmware)


@lru_cache(maxsize=1024)
def _units(message: str) -> tuple[tuple[str, str], ...]:
    """Whole headers and their arguments. Without a leading colon, a header goes on from the branch before it."""
    units, branch = [], ""
    for unit in filter(None, map(str.strip, message.split(";"))):
        header, _, argument = unit.partition(" ")
        if not header.startswith((":", "*")):
            header = f"{branch}:{header}"
        if not header.startswith("*"):
            branch = header.rpartition(":")[0]
        units.append((header.upper(), argument.strip()))
    return tuple(units)


@lru_cache(maxsize=1024, typed=True)
def _worded(template: str, value: object) -> str:
    return template.format(value)


@lru_cache(maxsize=4096)
def _settings_for(device_file: str, header: str) -> list[Setting]:
    return [
        each for each in load_device(device_file).settings.values() if header_pattern(each.header).fullmatch(header)
    ]


def _numbered(method: Callable[..., Reply], numbers: list[int]) -> Callable[[str], Reply]:
    return (lambda argument: method(argument, *numbers)) if numbers else method


class ScpiTwin:
    """Subclasses name a file in sim_configs, add `@command` methods, and override `preset`, `store` and `recall`."""

    pace = LAN
    device_file: ClassVar[str]
    usual_model: ClassVar[str | None] = None  # where the file's own model will not do
    leftovers: ClassVar[Mapping[str, Any]] = {}  # by setting: what another user may leave, and a preset not undo

    def __init__(self, config: TwinConfig, world: World) -> None:
        self.config = config
        self.world = world
        self.device = load_device(self.device_file)
        maker, model, _, firmware = str(self.device.dialogues["*IDN?"]).split(",")
        self.model = config.model or self.usual_model or model
        self.identity = ",".join((maker, self.model, *serial_and_firmware(config, firmware)))
        self.settings: dict[str, Any] = {}
        self.user_preset: dict[str, Any] = {}  # a saved set-up that a preset recalls in place of the factory's
        self.errors: list[ScpiError] = []
        self.busy_until = 0.0  # when the operation that *OPC? and *WAI wait for ends
        self._handlers: dict[str, Callable[[str], Reply]] = {}
        self._input = b""
        self._waiting: deque[tuple[str, str] | None] = deque()  # None ends a message
        self._answers: list[bytes] = []
        self._output: list[bytes] = []
        self.restart()

    def preset(self) -> None:
        """Also runs during construction."""
        known = self.device.settings
        kept = {name: value for name, value in self.settings.items() if name in known and known[name].kept}
        self.settings = self.factory_settings() | self.user_preset | kept
        self.busy_until = 0.0

    def factory_settings(self) -> dict[str, Any]:
        return {name: setting.preset for name, setting in self.device.settings.items()}

    def has(self, name: str) -> bool:
        """Override for a setting that this model lacks."""
        return True

    def leave(self, name: str) -> None:
        """Be found with this one of the `leftovers`."""
        if self.has(name):
            self.settings[name] = self.leftovers[name]
            if not self.device.settings[name].kept:
                self.user_preset[name] = self.leftovers[name]

    def store(self, name: str, value: Any) -> None:
        """Override to round a value, to refuse it with ScpiError, or to move other settings."""
        self.settings[name] = value

    def recall(self, name: str) -> Any:
        """Override for a value that follows others."""
        return self.settings[name]

    def understand(self, message: str) -> str:
        """Override to reword a whole message before it is parsed."""
        return message

    def wait_until(self, moment: float) -> None:
        """Hold back the reply in hand, and every later command, until then."""
        self._blocked_until = moment

    def report(self, error: ScpiError) -> None:
        self._event_status |= 32 if -200 < error.code <= -100 else 16
        if len(self.errors) < _QUEUE_LENGTH:
            self.errors.append(error)

    def connect(self) -> None:
        """Replies that the last program left unread survive."""
        self._input = b""
        if self._blocked_until == math.inf:
            self._abandon()

    def restart(self) -> None:
        self._input = b""
        self._abandon()
        self._output.clear()
        self.errors.clear()
        self._event_status = 128
        self.preset()

    def receive(self, data: bytes) -> None:
        *messages, self._input = (self._input + data).split(b"\n")
        for message in messages:
            self._waiting.extend(_units(self.understand(message.decode("latin-1"))))
            self._waiting.append(None)
        self._run()

    def transmit(self) -> bytes:
        if self._waiting:
            self._run()
        output, self._output = self._output, []
        return b"".join(output)

    def next_due(self) -> float | None:
        if self._output:
            return self.world.clock.now()
        return self._blocked_until if self._waiting and self._blocked_until < math.inf else None

    def _abandon(self) -> None:
        self._waiting.clear()
        self._answers.clear()
        self._blocked_until = -math.inf

    def _run(self) -> None:
        now = self.world.clock.now()
        while self._waiting and self._blocked_until <= now:
            if unit := self._waiting.popleft():
                self._execute(*unit)
            elif self._answers:
                self._output += (b";".join(self._answers), b"\n")
                self._answers.clear()

    def _execute(self, header: str, argument: str) -> None:
        try:
            if (handler := self._handlers.get(header)) is None:
                handler = self._handlers[header] = self._find(header)
            reply = handler(argument)
        except ScpiError as error:
            self.report(error)
            return
        if reply is not None:
            self._answers.append(reply.encode("ascii", "replace") if isinstance(reply, str) else reply)

    @classmethod
    @lru_cache(maxsize=4096)
    def _command_for(cls, header: str) -> tuple[str, list[int]] | None:
        """The method's name, and the numbers in the header."""
        for owner in cls.__mro__:
            for name, member in vars(owner).items():
                for notation in getattr(member, "notations", ()):
                    if match := header_pattern(notation).fullmatch(header):
                        return name, [int(digits or 1) for digits in match.groups()]
        return None

    def _find(self, header: str) -> Callable[[str], Reply]:
        if found := self._command_for(header):
            return _numbered(getattr(self, found[0]), found[1])
        for setting in _settings_for(self.device_file, header.removesuffix("?")):
            if self.has(setting.name):
                if header.endswith("?"):
                    return partial(self._get, setting)
                if setting.writable:
                    return partial(self._set, setting)
        for notation, reply in self.device.dialogues.items():
            if header_pattern(notation).fullmatch(header):
                return lambda _: reply
        raise ScpiError(-113, "Undefined header")

    def _get(self, setting: Setting, _: str) -> Reply:
        return _worded(setting.reply, self.recall(setting.name))

    def _set(self, setting: Setting, argument: str) -> None:
        if not argument:
            raise ScpiError(-109, "Missing parameter")
        value = setting.parse(argument)
        if setting.kind is not str and not setting.lowest <= value <= setting.highest:
            self.report(ScpiError(-222, "Data out of range"))
            value = setting.kind(min(max(value, setting.lowest), setting.highest))
        self.store(setting.name, value)

    @command("*IDN?")
    def identify(self, _: str) -> str:
        return self.identity

    @command("*RST")
    def reset(self, _: str) -> None:
        self.preset()

    @command("*CLS")
    def clear_status(self, _: str) -> None:
        self.errors.clear()
        self._event_status = 0

    @command("*ESR?")
    def event_status(self, _: str) -> str:
        status, self._event_status = self._event_status, 0
        return str(status)

    @command("*STB?")
    def status_byte(self, _: str) -> str:
        return "4" if self.errors else "0"

    @command("*WAI")
    def wait(self, _: str) -> None:
        self.wait_until(self.busy_until)

    @command("*OPC?")
    def operation_complete(self, _: str) -> str:
        self.wait_until(self.busy_until)
        return "1"

    @command(":SYSTem:ERRor[:NEXT]?")
    def next_error(self, _: str) -> str | None:
        if not self.errors:
            return self.device.no_error
        error = self.errors.pop(0)
        return f'{error.code},"{error.text}"'
