"""Transfer and reduction of 3 x 25 million 16-bit samples from a loopback server, three ways.

    python benchmarks/time_domain.py [--json] [--repeats N]

`nsmeas` is the Tektronix driver feeding the streaming reduction. `usual` is the script that a lab would write:
query_binary_values, then float64 numpy. `socket` only receives the bytes. Each runs in a process of its own, and
the best of the repeats counts. `nsmeas_loop` has a passive 10 mm loop in place of the flat probe.
The server is the Tektronix twin, sending from memory without any delay.
"""

import argparse
import json
import multiprocessing
import socket
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from nsmeas.instruments.clock import WallClock
from nsmeas.instruments.config import InstrumentConfig
from nsmeas.instruments.probe import Factor, equaliser_for
from nsmeas.instruments.registry import driver_class, open_link
from nsmeas.instruments.scopes.role import RecordTiming, ScopeSetup
from nsmeas.numerics.signal.reduction import Reducer

RATE, SAMPLES, CHANNELS = 25e6, 25_000_000, (1, 2, 3)
FIELD, FACTOR, SPAN = 50.0, 10 ** (50 / 20), 0.25  # A/m RMS, A/m per volt, volts
LOOP = 1.572e9  # A/m per volt, times the frequency
SPEED = 1000  # of the bench's clock, so that nobody waits for the acquisition itself
MOST_ERROR_DB = {"nsmeas": 0.1, "nsmeas_10x": 0.1, "nsmeas_loop": 0.2}
STATUS = Path("/proc/self/status")


def scope_config(port):
    address = f"TCPIP::127.0.0.1::{port}::SOCKET"
    return InstrumentConfig("scope", "tektronix-mso", address, "MSO56", timeout=60, options={"memory": "250M"})


def serve(frequency, ports, loop):
    from nsmeas.simulator.scene import Loop, Scene, Source
    from nsmeas.simulator.signals import Signal
    from nsmeas.simulator.twins.tektronix_scope import TektronixScopeTwin
    from nsmeas.simulator.world import SimulatedProbe, World

    seconds = {}  # one for each channel, made once; a longer record repeats it

    class FastTwin(TektronixScopeTwin):
        def curve(self, _):
            source, (_, channel, wanted) = self.settings["source"], self._selected()
            if source not in seconds:
                seconds[source] = ((channel.codes(0, SAMPLES) << 4) ^ 0x8000).astype("<u2")
            size, first = str(2 * len(wanted)), wanted.start % SAMPLES
            client.sendall(f"#{len(size)}{size}".encode())
            client.sendall(seconds[source][first : first + len(wanted)])
            client.sendall(seconds[source][: max(first + len(wanted) - SAMPLES, 0)])
            return b""

    coil = Source(Loop((0, 0, 0), (2, -3, 6), 0.1, 1, 0.1 * FIELD), Signal(frequency))
    factors = dict.fromkeys("xyz", lambda f: LOOP / (1j * f) if loop else np.full(np.shape(f), FACTOR))
    probe = SimulatedProbe("H", "H", factors, {}, dict(zip("xyz", CHANNELS, strict=True)))
    twin = FastTwin(scope_config(0), World(WallClock(SPEED), Scene((coil,), seed=1), [probe], (0.1, 0.1, 0.0)))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        ports.put(listener.getsockname()[1])
        while True:
            with listener.accept()[0] as client:
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while data := client.recv(4096):
                    twin.receive(data)
                    client.sendall(twin.transmit())


def acquired(port, seconds=1, span=SPAN):
    config = scope_config(port)
    scope = driver_class(config.driver)(config, open_link(config), WallClock(SPEED))
    scope.connect()
    scope.acquire(ScopeSetup(CHANNELS, 50.0, RecordTiming(RATE, seconds * SAMPLES), span))
    return scope


def with_nsmeas(port, seconds=1):
    scope = acquired(port, seconds)
    yield
    reducer = Reducer(RATE, 3e3, 10e6)
    for piece in scope.pieces():
        reducer.add([volts.times(FACTOR) for volts in piece.channels])
    yield reducer.result().level


def with_a_loop(port, span):
    scope = acquired(port, span=span)
    yield
    table = Factor((LOOP / 3e3, LOOP / 10e6), (3e3, 10e6))
    reducer = Reducer(RATE, 3e3, 10e6, equaliser=equaliser_for([table] * 3, [1.0] * 3, RATE, drop_noise=True))
    for piece in scope.pieces():
        reducer.add(piece.channels)
    yield reducer.result().level


def the_usual_way(port):
    import pyvisa

    acquired(port).close()
    manager = pyvisa.ResourceManager("@py")
    scope = manager.open_resource(scope_config(port).address, read_termination="\n", timeout=120_000)
    scope.write_termination = "\n"
    yield
    power = np.zeros(SAMPLES)
    for channel in CHANNELS:
        scope.write(f":DAT:SOU CH{channel};:DAT:STAR 1;:DAT:STOP {SAMPLES}")
        scale, zero = float(scope.query(":WFMO:YMU?")), float(scope.query(":WFMO:YZE?"))
        field = (scope.query_binary_values(":CURV?", datatype="h", container=np.array) * scale + zero) * FACTOR
        power += field**2
    window = round(RATE * 1e-7)
    yield float(np.sqrt(np.convolve(power, np.ones(window) / window, "valid").max()))


def with_a_bare_socket(port, span=SPAN):
    acquired(port, span=span).close()
    buffer = memoryview(bytearray(len(f"#8{2 * SAMPLES}\n") + 2 * SAMPLES))
    link = socket.create_connection(("127.0.0.1", port))
    yield
    for channel in CHANNELS:
        link.sendall(f":DAT:SOU CH{channel};:DAT:STAR 1;:DAT:STOP {SAMPLES};:CURV?\n".encode())
        filled = 0
        while filled < len(buffer):
            if not (count := link.recv_into(buffer[filled:])):
                raise ConnectionError("the server closed the connection")
            filled += count
    yield None


def timed(way, *arguments):
    """A way prepares, yields, does the timed work, and yields the maximum that it found."""
    if not STATUS.exists():
        tracemalloc.start()
    steps = way(*arguments)
    next(steps)
    began, cpu = time.perf_counter(), time.process_time()
    level = next(steps)
    result = {"seconds": time.perf_counter() - began, "cpu_seconds": time.process_time() - cpu, "level": level}
    if STATUS.exists():  # the whole process, libraries included
        return {**result, "peak_mb": int(STATUS.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6}
    return {**result, "peak_mb": tracemalloc.get_traced_memory()[1] / 1e6}


@contextmanager
def served(frequency, loop):
    """The server's port, the span at which it has made its samples, and a pool that gives each way a new process."""
    span = max(2 * FIELD * frequency / LOOP, 0.01) if loop else SPAN
    context = multiprocessing.get_context("spawn")
    ports = context.Queue()
    server = context.Process(target=serve, args=(frequency, ports, loop), daemon=True)
    server.start()
    try:
        port = ports.get(timeout=60)
        with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
            pool.submit(timed, with_a_bare_socket, port, span).result()  # the server makes its samples
            yield port, span, pool
    finally:
        server.terminate()


def measure(frequency, repeats, also_long):
    with served(frequency, loop=False) as (port, _, pool):
        ways = {"nsmeas": with_nsmeas, "usual": the_usual_way, "socket": with_a_bare_socket}
        runs = [{name: pool.submit(timed, way, port).result() for name, way in ways.items()} for _ in range(repeats)]
        results = {name: min((run[name] for run in runs), key=lambda run: run["seconds"]) for name in ways}
        if also_long:
            results["nsmeas_10x"] = pool.submit(timed, with_nsmeas, port, 10).result()
    with served(frequency, loop=True) as (port, span, pool):
        runs = [pool.submit(timed, with_a_loop, port, span).result() for _ in range(repeats)]
        results["nsmeas_loop"] = min(runs, key=lambda run: run["seconds"])
    exact = FIELD * np.sqrt(1 + abs(np.sinc(2 * frequency * 1e-7)))
    for result in results.values():
        if level := result.pop("level"):
            result["error_db"] = 20 * float(np.log10(level / exact))
    if any(abs(results[name]["error_db"]) > most for name, most in MOST_ERROR_DB.items() if name in results):
        sys.exit(f"the reduction is wrong, so its speed means nothing: {results}")
    return results


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    slow, fast = measure(128e3, options.repeats, True), measure(6.78e6, options.repeats, False)
    figures = {
        "speedup": slow["usual"]["seconds"] / slow["nsmeas"]["seconds"],
        "speedup_hf": fast["usual"]["seconds"] / fast["nsmeas"]["seconds"],
        "speedup_loop": slow["usual"]["seconds"] / slow["nsmeas_loop"]["seconds"],
        "peak_mb_loop": max(slow["nsmeas_loop"]["peak_mb"], fast["nsmeas_loop"]["peak_mb"]),
        "peak_mb": max(slow["nsmeas"]["peak_mb"], fast["nsmeas"]["peak_mb"]),
        "peak_mb_10x": slow["nsmeas_10x"]["peak_mb"],
    }
    details = {"128 kHz": slow, "6.78 MHz": fast}
    if options.json:
        print(json.dumps({**figures, **details}, indent=2))
        return
    for signal, results in details.items():
        for name, result in results.items():
            print(f"{signal:9}{name:12}", "  ".join(f"{key} {value:.3f}" for key, value in result.items()))
    print("  ".join(f"{key} {value:.1f}" for key, value in figures.items()))


if __name__ == "__main__":
    main()
