"""A twin behind VXI-11 or HiSLIP, on a loopback port of its own. No portmapper is needed: the address names the port.

Both keep the rule of IEEE 488.2 that a raw socket lacks: a command that arrives before the last reply has been read
discards that reply, and puts -410 in the error queue.
"""

import socket
import socketserver
import struct
import threading
import time
from contextlib import suppress

from nsmeas.simulator.scpi_twin import ScpiError

_CREATE_LINK, _WRITE, _READ, _CLEAR = 10, 11, 12, 15
_COUNT_REACHED, _TERMINATOR_SEEN, _END = 1, 2, 4
_USE_TERMINATOR = 128
_IO_TIMEOUT = 15
_HISLIP = struct.Struct("!2sBBIQ")
_DATA, _DATA_END = 6, 7
_HISLIP_PIECE = 4000


class LanInstrument(socketserver.ThreadingTCPServer):
    """The twin keeps its virtual clock, which moves on to each reply."""

    daemon_threads = True
    line_feeds = True  # whether a reply has one before its END
    clears = 0

    def __init__(self, twin, handler):
        super().__init__(("127.0.0.1", 0), handler)
        self.twin = twin
        self.port = self.server_address[1]
        self.unread = b""

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def hear(self, message, interrupted):
        if interrupted:
            self.twin.report(ScpiError(-410, "Query INTERRUPTED"))
        self.twin.receive(message)
        clock = self.twin.world.clock
        while not (reply := self.twin.transmit()) and (due := self.twin.next_due()) is not None:
            clock.sleep(max(due - clock.now(), 0) + 1e-9)
        self.unread = reply if self.line_feeds else reply.removesuffix(b"\n")


class _Handler(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def take(self, count):
        if len(data := self.rfile.read(count)) < count:
            raise ConnectionError
        return data

    def handle(self):
        with suppress(OSError):
            while True:
                self.answer()


class Vxi11Instrument(LanInstrument):
    link_error = clear_error = 0
    largest_read = 1024  # as maxRecvSize, which pyvisa-py also takes for the size of each read
    seconds_a_read = 0.0

    def __init__(self, twin):
        super().__init__(twin, _Vxi11Handler)
        self.address = f"TCPIP::127.0.0.1,{self.port}::inst0::INSTR"


class _Vxi11Handler(_Handler):
    def answer(self):
        call = self.take(struct.unpack("!I", self.take(4))[0] & 0x7FFFFFFF)
        (procedure,), arguments = struct.unpack_from("!I", call, 20), call[40:]
        # An accepted reply with no authentication, then the procedure's results.
        reply = call[:4] + struct.pack("!5I", 1, 0, 0, 0, 0) + self.results(procedure, arguments)
        self.wfile.write(struct.pack("!I", 1 << 31 | len(reply)) + reply)

    def results(self, procedure, arguments):
        server = self.server
        if procedure == _CREATE_LINK:
            server.twin.connect()
            return struct.pack("!4I", server.link_error, 1, 0, server.largest_read)
        if procedure == _WRITE:
            (size,) = struct.unpack_from("!I", arguments, 16)
            server.hear(arguments[20 : 20 + size], interrupted=bool(server.unread))
            return struct.pack("!2I", 0, size)
        if procedure == _READ:
            return self.read(*struct.unpack_from("!4x2I4x2I", arguments))
        if procedure == _CLEAR:
            server.clears += 1
            server.unread = server.unread if server.clear_error else b""
            return struct.pack("!I", server.clear_error)
        return struct.pack("!I", 0)

    def read(self, count, milliseconds, flags, terminator):
        server = self.server
        if not server.unread or milliseconds <= 1000 * server.seconds_a_read:
            return struct.pack("!3I", _IO_TIMEOUT, 0, 0)
        time.sleep(server.seconds_a_read)
        data, reason = server.unread[:count], 0
        if flags & _USE_TERMINATOR and terminator in data:
            data, reason = data[: data.index(terminator) + 1], _TERMINATOR_SEEN
        server.unread = server.unread[len(data) :]
        reason |= _END * (not server.unread) | _COUNT_REACHED * (len(data) == count)
        return struct.pack("!3I", 0, reason, len(data)) + data + bytes(-len(data) % 4)


class HislipInstrument(LanInstrument):
    def __init__(self, twin):
        super().__init__(twin, _HislipHandler)
        self.address = f"TCPIP::127.0.0.1::hislip0,{self.port}::INSTR"


class _HislipHandler(_Handler):
    """One for each of a client's two channels."""

    def send(self, kind, parameter=0, payload=b""):
        self.wfile.write(_HISLIP.pack(b"HS", kind, 0, parameter, len(payload)) + payload)

    def answer(self):
        server = self.server
        _, kind, delivered, number, size = _HISLIP.unpack(self.take(_HISLIP.size))
        payload = self.take(size)
        if kind == _DATA_END:
            try:
                server.hear(payload, interrupted=bool(server.unread) and not delivered)
            except ConnectionError:
                self.request.shutdown(socket.SHUT_RDWR)
                raise
            for first in range(0, len(server.unread), _HISLIP_PIECE):
                last = first + _HISLIP_PIECE >= len(server.unread)
                self.send(_DATA_END if last else _DATA, number, server.unread[first : first + _HISLIP_PIECE])
        elif kind == 0:  # Initialize: version 1.0, session 1
            server.twin.connect()
            self.send(1, 0x0100_0001)
        elif kind == 15:  # AsyncMaxMsgSize
            self.send(16, payload=payload)
        elif kind == 19:  # AsyncDeviceClear
            server.clears, server.unread = server.clears + 1, b""
            self.send(23)
        elif kind in (8, 17):  # DeviceClearComplete and AsyncInitialize
            self.send(kind + 1)
