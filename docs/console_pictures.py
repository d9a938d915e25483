"""Pictures of the console's views, at two sizes: python docs/console_pictures.py FOLDER

The README's is run-1366.png, reduced to 256 colours.
"""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from support import lab  # noqa: E402
from support.console import button, chromium, confirm_until, console, page_at  # noqa: E402


def take(page, name):
    for width, height in ((1920, 1080), (1366, 768)):
        page.set_viewport_size({"width": width, "height": height})
        page.wait_for_timeout(2000)
        page.screenshot(path=Path(sys.argv[1]) / f"{name}-{width}.png")


def rehearse(page, call):
    picture = partial(take, page)
    button(page, "Try all").click()
    page.locator(".instruments .up").first.wait_for()
    button(page, "Home").click()
    confirm_until(page, page.locator(".readout", has_text="from the origin"))
    button(page, "Teach").click()
    confirm_until(page, button(page, "Go near the top"))
    button(page, "Go near the top").click()
    button(page, "H").click()
    page.locator("#live .level").wait_for()
    picture("set-up")

    button(page, "Start dry run").click()
    page.locator(".instruction").wait_for()
    picture("prompt")
    call.until(lambda state: state["prompt"] and "moved back" in state["prompt"]["text"])
    button(page, "Stop").click()
    page.locator("#run .verdict.incomplete").wait_for()
    with page.expect_response("**/api/start"):
        button(page, "Start dry run").click()
    call.until(lambda state: state["prompt"] and "well away" in state["prompt"]["text"])
    # The run waits at this prompt, which keeps both pictures alike.
    hidden = page.add_style_tag(content="#prompt { display: none }")
    page.locator("#run .result .gauge").first.click()
    page.locator("#run .reading", has_text="Full reading").wait_for()
    picture("run")
    hidden.evaluate("style => style.remove()")
    button(page, "Stop").click()
    page.locator("#run .verdict.incomplete").wait_for()
    picture("stopped")

    button(page, "Resume dry run").click()
    confirm_until(page, page.locator("#run .outlook", has_text="Finished"))
    button(page, "Review").click()
    page.locator("#review .level").wait_for()
    picture("review")
    page.locator("#second").select_option(index=2)
    page.locator(".comparison .result").first.wait_for()
    picture("compare")


def by_hand(page, call, session):
    """No instrument is opened: the real run is cancelled."""
    button(page, "Start real run").click()
    take(page, "real")
    button(page, "Cancel").click()
    call("start", dry=True)
    call.until(lambda state: state["prompt"] and "type r" in state["prompt"]["text"])
    take(page, "typed")
    call("stop")
    session.write_text(session.read_text().replace("20 mm", "20 kg"))
    take(page, "problem")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        session = shutil.copytree(ROOT / "sim_configs" / "demo", Path(folder) / "demo") / "session.yaml"
        with console(session, dry_only=True) as call, page_at(browser, call.address) as page:
            rehearse(page, call)
        held = {"driver": "manual"} | dict.fromkeys(("address", "travel", "eut_origin", "speed"), lab.DROP)
        session = lab.write(Path(folder) / "pad", bench={"instruments": {"positioner": held}})
        with console(session) as call, page_at(browser, call.address) as page:
            by_hand(page, call, session)
