"""The web server: loopback only, and nothing without the token."""

import asyncio
import json
import logging
import secrets
import socket
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from threading import Thread
from typing import Any

from pydantic import ValidationError
from pydantic_core import to_json
from tornado.httpserver import HTTPServer
from tornado.netutil import bind_sockets
from tornado.web import Application, HTTPError, RequestHandler

from ..instruments.errors import InputError
from ..sessions.running.manual import RefusedError
from ..sessions.storage.store import StorageError
from .desk import Desk

LOOPBACK = "127.0.0.1"
SWITCH_INTERVAL = 0.001  # for Python's threads: a dry run never waits, and would keep the page waiting
_PAGE = Path(__file__).with_name("page")
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".pdf": "application/pdf"}
_LARGEST_REQUEST = 64_000
_HEADERS = {
    # The plots set their own styles.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self' data:; "
    "style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def _assets() -> dict[str, Path]:
    """The page's own files, and BokehJS from its installed package, which is slow to import."""
    bokeh = find_spec("bokeh")
    if not (bokeh and bokeh.origin):
        raise InputError.at("", "The console's plots need the package bokeh. Install nsmeas again.")
    scripts = Path(bokeh.origin).parent / "server" / "static" / "js"
    own = [file for file in _PAGE.iterdir() if file.suffix in _TYPES]
    return {file.name: file for file in (*own, scripts / "bokeh.min.js", scripts / "bokeh-api.min.js")}


class _Guarded(RequestHandler):
    """The token is never a cookie, which the browser would give to every other port of this PC too."""

    @property
    def desk(self) -> Desk:
        desk: Desk = self.settings["desk"]
        return desk

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def compute_etag(self) -> None:
        """Nothing is cached."""

    def prepare(self) -> None:
        headers, hosts = self.request.headers, self.settings["hosts"]
        if headers.get("Host") not in hosts:
            raise HTTPError(403, "The console answers to its own address only. Open the one that it printed.")
        if headers.get("Origin") not in (None, *(f"http://{host}" for host in hosts)):
            raise HTTPError(403, "The console takes no request from another page.")
        given = self.path_kwargs.get("token") or headers.get("X-Token") or self.get_query_argument("token", "")
        if not secrets.compare_digest(given.encode(), self.settings["token"].encode()):
            raise HTTPError(403, "The token is missing or out of date. Open the address that `nsmeas console` printed.")

    def log_exception(self, *info: Any) -> None:
        """Without the address, which holds the token."""
        if not isinstance(info[1], HTTPError):
            logging.getLogger("nsmeas").error("The console could not answer a request.", exc_info=info)

    def write_error(self, status_code: int, **details: Any) -> None:
        error = details.get("exc_info", (None, None))[1]
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        if isinstance(error, HTTPError):
            self.finish(error.log_message or "There is no such thing here.")
        else:
            self.finish(f"The console failed ({error!r}). Its terminal has the details.")

    def send(self, file: Path) -> None:
        self.set_header("Content-Type", _TYPES.get(file.suffix, "application/octet-stream"))
        self.finish(file.read_bytes())


class _Page(_Guarded):
    def get(self) -> None:
        self.finish((_PAGE / "index.html").read_text(encoding="utf-8").replace("TOKEN", self.settings["token"]))


class _Asset(_Guarded):
    """The token is in the path, where the scripts' own imports keep it."""

    def get(self, token: str, name: str) -> None:
        if name not in self.settings["assets"]:
            raise HTTPError(404)
        self.send(self.settings["assets"][name])


class _Download(_Guarded):
    def get(self, run: str, name: str) -> None:
        if not (file := self.desk.shelf.download(run, name)):
            raise HTTPError(404)
        self.set_header("Content-Disposition", f'attachment; filename="{name}"')
        self.send(file)


class _Call(_Guarded):
    async def post(self, name: str) -> None:
        if name not in self.desk.calls:
            raise HTTPError(404)
        try:
            call = partial(self.desk.calls[name], **json.loads(self.request.body or "{}"))
        except (ValueError, TypeError):
            raise HTTPError(400, "The request is not a JSON object.") from None
        try:
            # A stop never waits for a free thread.
            loop = asyncio.get_running_loop()
            answer = call() if name == "stop" else await loop.run_in_executor(self.settings["threads"], call)
        except ValidationError:
            raise HTTPError(400, "The request's values are not those that this call takes.") from None
        except (InputError, RefusedError, StorageError) as error:
            answer = {"refused": str(error)}
        self.set_header("Content-Type", "application/json")
        self.finish(to_json(answer, inf_nan_mode="null"))


class _Missing(_Guarded):
    def prepare(self) -> None:
        super().prepare()
        raise HTTPError(404)


_ROUTES: list[Any] = [
    (r"/", _Page),
    (r"/assets/(?P<token>[^/]+)/(?P<name>[^/]+)", _Asset),
    (r"/runs/(?P<run>[^/]+)/(?P<name>[^/]+)", _Download),
    (r"/api/(?P<name>[^/]+)", _Call),
]


def _listen(port: int) -> list[socket.socket]:
    try:
        return bind_sockets(port, LOOPBACK, socket.AF_INET)
    except OSError as error:
        message = f"port {port} cannot be used ({error.strerror}). Choose another, or leave out --port."
        raise InputError.at("--port", message) from None


@contextmanager
def serving(desk: Desk, port: int = 0) -> Iterator[str]:
    """Yields the page's address. On leaving, whatever the bench is doing is stopped first."""
    assets, sockets, token = _assets(), _listen(port), secrets.token_urlsafe(24)
    port = sockets[0].getsockname()[1]
    threads, leaving = ThreadPoolExecutor(16, "console"), Future[None]()
    application = Application(
        _ROUTES,
        default_handler_class=_Missing,
        log_function=lambda handler: None,
        desk=desk,
        token=token,
        assets=assets,
        threads=threads,
        hosts=[name + f":{port}" * (port != 80) for name in (LOOPBACK, "localhost")],
    )

    async def serve() -> None:
        server = HTTPServer(application, max_body_size=_LARGEST_REQUEST)
        server.add_sockets(sockets)
        await asyncio.wrap_future(leaving)
        server.stop()
        await server.close_all_connections()
        await asyncio.to_thread(threads.shutdown, cancel_futures=True)

    thread = Thread(target=lambda: asyncio.run(serve()), name="console server", daemon=True)
    thread.start()
    try:
        yield f"http://{LOOPBACK}:{port}/?token={token}"
    finally:
        desk.close()
        leaving.set_result(None)
        thread.join()
