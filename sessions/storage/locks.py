"""One run per bench and one writer per run, by locks that die with their process."""

import hashlib
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from threading import Lock

from filelock import FileLock, Timeout

from ...instruments.errors import InputError

RUN_LOCK = "run.lock"
_PATIENCE = 1.0  # `show` holds a run's lock for an instant to see whether it is free
_LOOKING = Lock()  # or one thread's look would seem a writer to another's


@contextmanager
def _held(path: Path, place: object, message: str) -> Iterator[None]:
    lock = FileLock(path, mode=0o666, thread_local=False)
    try:
        lock.acquire(timeout=_PATIENCE)
    except Timeout:
        raise InputError.at(place, message) from None
    except OSError as error:
        raise InputError.at(path, f"this cannot be written ({error.strerror}). Check the folder's rights.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def run_lock(folder: Path) -> Iterator[None]:
    with _held(folder / RUN_LOCK, folder, "another process is writing this run. Wait for it, or stop it."):
        yield


@contextmanager
def bench_lock(bench_file: str, addresses: Iterable[str]) -> Iterator[None]:
    """By address, so that two bench files for the same instruments exclude each other too."""
    as_typed = {address.upper().replace("TCPIP0:", "TCPIP:"): address for address in addresses if address}
    with ExitStack() as stack:
        for name, address in sorted(as_typed.items()):
            path = Path(tempfile.gettempdir()) / f"nsmeas-{hashlib.sha256(name.encode()).hexdigest()[:16]}.lock"
            message = (
                f"the bench is in use: a run, a live reading or a console holds {address}. "
                "Wait for it, stop it, or press Release in that console."
            )
            stack.enter_context(_held(path, bench_file, message))
        yield


def being_written(folder: Path) -> bool:
    try:
        with _LOOKING, FileLock(folder / RUN_LOCK, timeout=0, mode=0o666):
            return False
    except Timeout:
        return True
    except OSError:  # a read-only copy
        return False
