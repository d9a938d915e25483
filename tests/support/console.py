"""A console served from this process, and two ways to use it: plain calls, and a headless Chromium."""

import json
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import parse_qs, urlsplit

import pytest

from nsmeas.console.desk import Desk
from nsmeas.console.server import serving

from . import lab

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


class Caller:
    def __init__(self, address):
        parts = urlsplit(address)
        self.address, self.port, self.token = address, parts.port, parse_qs(parts.query)["token"][0]

    def request(self, method, path, body=None, **headers):
        """Returns the status and the body. The path is sent as it is."""
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=200)) as connection:
            connection.request(method, path, body, {name.replace("_", "-"): text for name, text in headers.items()})
            response = connection.getresponse()
            return response.status, response.read()

    def __call__(self, name, **values):
        status, body = self.request("POST", f"/api/{name}", json.dumps(values), X_Token=self.token)
        assert status == 200, body
        return json.loads(body)

    def until(self, ready):
        """Confirms prompts until the state is `ready`, and returns it."""
        states = []

        def look():
            states[:] = [state := self("state")]
            if done := ready(state):
                return done
            assert state["hand"]["held"] or not (state["job"] and state["job"]["outcome"]), state["job"]
            if state["prompt"]:
                self("answer", prompt=state["prompt"]["id"])
            time.sleep(0.03)

        lab.wait_for(look, 200)
        return states[0]

    def to_the_end(self):
        return self.until(lambda state: state["job"]["outcome"])["job"]


def by_hand(call, action, dry=True, **values):
    """Confirms the action's prompts. A refusal fails the test."""
    with ThreadPoolExecutor(1) as thread:
        asked = thread.submit(call, "by_hand", dry=dry, action=action, values=values)
        try:
            call.until(lambda state: asked.done())
        except BaseException:
            call("stop")
            raise
    assert "refused" not in asked.result(), asked.result()
    return asked.result()


@contextmanager
def console(target, **options):
    with serving(Desk(target, runs=target.parent / "runs", **options)) as address:
        yield Caller(address)


@contextmanager
def chromium():
    if not CHROMIUM:
        pytest.skip("there is no Chromium on the PATH; on Debian, `apt-get install chromium`")
    driver = pytest.importorskip("playwright.sync_api", reason="playwright, which drives the browser, is not installed")
    # Otherwise a headless browser emulates a graphics card, which is far slower than having none.
    options = {"executable_path": CHROMIUM, "args": ["--disable-gpu"]}
    with driver.sync_playwright() as playwright, closing(playwright.chromium.launch(**options)) as made:
        yield made


@contextmanager
def page_at(browser, address, size=(1366, 768)):
    """Fails on any error or warning in the browser's console, and on any request to another address."""
    own, errors, requests = address.partition("?")[0], [], []
    with closing(browser.new_context(viewport={"width": size[0], "height": size[1]})) as context:
        context.set_default_timeout(60_000)
        context.on("console", lambda message: message.type in ("error", "warning") and errors.append(message.text))
        context.on("weberror", lambda error: errors.append(error.error.stack))
        context.on("request", lambda request: requests.append(request.url))
        page = context.new_page()
        page.goto(address)
        try:
            yield page
        finally:
            assert not errors, errors
    assert requests
    assert not [url for url in requests if not url.startswith((own, "data:"))]


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def confirm_until(page, sign, seconds=900):
    """Confirms each prompt until the page shows `sign`, and returns their texts."""
    texts, done = [], page.locator("#prompt button:enabled")
    while True:
        sign.or_(done).first.wait_for(timeout=1000 * seconds)
        if not done.count():
            return texts
        texts.append(page.locator(".instruction").inner_text())
        done.click()
