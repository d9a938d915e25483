"""The page in a real browser. `page_at` fails on any error in its console, and on any request to another address."""

import re
import subprocess

import pytest
import yaml
from pypdf import PdfReader

from nsmeas.sessions import open_run
from support import lab
from support.console import button, chromium, confirm_until, console, page_at

pytestmark = pytest.mark.slow
MARKUP = '<img src="x"><b>bold</b>'


@pytest.fixture(scope="module")
def browser():
    with chromium() as made:
        yield made


def stop_is_on_top(page):
    box = button(page, "Stop").bounding_box()
    middle = [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]
    return page.evaluate("([x, y]) => document.elementFromPoint(x, y)?.id", middle) == "stop"


def test_the_origin_is_taught_and_written_with_the_files_comments_kept(browser, tmp_path):
    session = lab.write(tmp_path, bench={"simulated": True})
    bench = session.with_name("bench.yaml")
    bench.write_text("# Room 4\n" + bench.read_text())
    with console(session, dry_only=True) as call, page_at(browser, call.address) as page:

        def press(name, height):
            button(page, name).click()
            page.locator("#setup:not(.acting) .readout div", has_text=f"z{height:.1f}").wait_for()

        button(page, "Try all").click()
        page.locator(".instruments .up", has_text="N9020B").wait_for()
        button(page, "Home").click()
        confirm_until(page, page.locator(".readout", has_text="from the origin"))
        button(page, "Teach").click()
        press("Go near the top", 10 + 7 + 20)
        button(page, "H").click()
        level = float(page.locator("#live .level").inner_text().split()[0])
        # The probe is 7 mm off the loop's axis, where the field is a little lower.
        assert 0.85 < level / lab.on_axis(height=0.030) < 1
        button(page, "Off").click()
        for height in range(36, 28, -1):
            press("Down −z", height)
        button(page, "10 mm").click()
        button(page, "Down −z").click()
        page.locator(".alert.bad", has_text="the EUT").wait_for()
        button(page, "The block fits").click()
        button(page, "Save the origin").click()
        page.locator(".alert", has_text="bench.yaml now has").wait_for()
    # The 10 mm block fitted where the file put 12 mm, so the EUT stands 2 mm higher.
    assert yaml.safe_load(bench.read_text())["instruments"]["positioner"]["eut_origin"][2] == "-148 mm"
    assert bench.read_text().startswith("# Room 4\n")


def test_the_demo_is_run_with_its_prompts_stopped_reloaded_and_resumed_to_a_brief(browser, tmp_path):
    command = [*lab.NSMEAS, "console", "--no-browser"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as served:
        try:
            with page_at(browser, served.stdout.readline().strip()) as page:
                button(page, "Start dry run").click()
                asked = page.locator(".instruction").inner_text()
                page.reload()
                assert page.locator(".instruction").inner_text() == asked and stop_is_on_top(page)
                assert page.locator(".prompt svg .eut").count() and "DRY RUN" in page.locator("#mode").inner_text()
                confirm_until(page, page.locator("#run .map[data-points]:not([data-points='0'])"))
                button(page, "Stop").click()
                page.locator("#run .verdict.incomplete", has_text="This is not a pass").wait_for()
                [folder] = (tmp_path / "runs").iterdir()
                assert open_run(folder).status == "interrupted"

                page.reload()
                button(page, "Resume dry run").click()
                prompts = confirm_until(page, page.locator("#run .outlook", has_text="Finished"))
                assert any("Take the client well away" in text for text in prompts)
                ratio = f"{open_run(folder).total_exposure_ratio:.3f}"
                shown = page.locator("#run .verdict:not(.open)").inner_text()
                assert re.match(f"Complies *SIMULATED.*ratio {ratio}", shown, re.DOTALL)

                button(page, "Review").click()
                with page.expect_download(timeout=400_000) as download:
                    button(page, "Download the brief").click()
                first_page = PdfReader(download.value.path()).pages[0].extract_text()
                assert ratio in first_page and "SIMULATED" in first_page
        finally:
            served.terminate()
            assert "Traceback" not in served.communicate(timeout=60)[1]


@lab.short_search()
def test_a_review_keeps_users_text_as_text_picks_a_point_and_compares(browser, tmp_path):
    def rehearse(name, current):
        condition = lab.condition(MARKUP, fields=["H"], instruction=MARKUP)
        sources = [lab.LOOP | {"current": current}]
        return lab.rehearse(tmp_path / name, condition, sources=sources, eut={"name": MARKUP}).folder

    run = rehearse("a", "1 A")
    rehearse("b", "2 A").rename(run.with_name("doubled"))
    with console(run, dry_only=True) as call, page_at(browser, call.address) as page:
        page.locator("#review h2", has_text="Highest full reading").wait_for()
        page.locator("#review .reading", has_text="Full reading at 6, -4, 30 mm").wait_for()
        plot = page.locator("#review .map .plot").first.bounding_box()
        page.mouse.click(plot["x"] + 0.3 * plot["width"], plot["y"] + 0.6 * plot["height"])
        page.locator("#review .reading", has_text="Quick reading at -2, -12, 30 mm").wait_for()

        other = page.locator("#second option", has_text="doubled").get_attribute("value")
        page.locator("#second").select_option(other)
        change = page.locator(".comparison .result b").inner_text()
        assert float(change) == pytest.approx(6.02, abs=0.1)
        assert page.locator(".comparison .verdict.exceeds").count() == 1
        page.locator("#second").select_option("")

        button(page, "Again").click()
        assert page.locator(".instruction").inner_text().count(MARKUP) == 2
        page.get_by_role("link", name="Set up").click()
        page.locator("#plan", has_text=MARKUP).wait_for()
        assert page.locator("#eut").inner_text() == MARKUP
        assert page.locator("img, b:text-is('bold')").count() == 0


def test_a_real_run_looks_different_and_asks_first_and_a_lost_console_is_plain_to_see(browser, tmp_path):
    session = lab.write(tmp_path)
    with console(session) as call, page_at(browser, call.address) as page:

        def header():
            return page.evaluate("getComputedStyle(document.querySelector('header')).background")

        button(page, "Start real run").click()
        page.get_by_text("Start a real run?").wait_for()
        assert stop_is_on_top(page) and "REAL BENCH" in page.locator("#mode").inner_text()
        button(page, "Cancel").click()
        real = header()
        button(page, "Dry run").click()
        button(page, "Start dry run").wait_for()
        assert header() != real and call("state")["job"] is None

        session.write_text(session.read_text().replace("20 mm", "20 kg"))
        page.locator("#plan", has_text=re.compile(r"session.yaml:\d+")).wait_for()
        assert button(page, "Start dry run").is_disabled()

        page.evaluate("() => { window.fetch = () => Promise.reject(new TypeError()); }")
        page.locator(".alert.bad", has_text="its Stop does nothing").wait_for()


def test_a_console_that_hangs_is_plain_to_see(browser, tmp_path):
    with console(lab.write(tmp_path)) as call, page_at(browser, call.address) as page:
        button(page, "Start real run").wait_for()
        page.evaluate("() => { window.fetch = () => new Promise(() => {}); }")
        page.locator(".alert.bad", has_text="out of date").wait_for()


def test_an_older_verdict_does_not_stand_in_for_a_run_that_failed_to_start(browser, tmp_path):
    run = lab.spot_check(tmp_path).folder
    with console(run, dry_only=True) as call, page_at(browser, f"{call.address}#run") as page:
        page.locator("#run .verdict.complies").wait_for()
        (tmp_path / "scene.yaml").unlink()
        button(page, "Start dry run").click()
        page.locator(".alert.bad", has_text="scene.yaml").wait_for()
        page.locator("#run .outlook", has_text="Nothing is running").wait_for()
        assert not page.locator("#run .verdict").is_visible()


def test_stop_gets_through_however_often_a_live_reading_is_asked_for(browser, tmp_path):
    with console(lab.write(tmp_path), dry_only=True) as call, page_at(browser, call.address) as page:
        button(page, "H").wait_for()
        page.add_style_tag(content="#prompt { display: none }")
        button(page, "Home").click()  # its prompt keeps the readings waiting, as a long move does
        call.until(lambda state: state["prompt"])
        for field in "HEHEHEHE":
            button(page, field).click()
        button(page, "Stop").click()
        lab.wait_for(lambda: not call("state")["prompt"], 20)


def test_release_frees_the_bench_during_a_live_reading(browser, tmp_path):
    with console(lab.write(tmp_path), dry_only=True) as call, page_at(browser, call.address) as page:
        button(page, "H").click()
        page.locator("#live .level").wait_for()
        button(page, "Release").click()
        page.locator("#live", has_text="Choose a field").wait_for()
        button(page, "Release").wait_for(state="detached")
        assert not call("state")["hand"]["held"]


def test_a_typed_answer_reaches_the_run(browser, tmp_path):
    positioner = {"driver": "manual"} | dict.fromkeys(("address", "travel", "eut_origin", "speed"), lab.DROP)
    session = lab.write(tmp_path, lab.condition(fields=["H"]), bench={"instruments": {"positioner": positioner}})
    with console(session, dry_only=True) as call, page_at(browser, call.address) as page:
        call("start", dry=True)
        call.until(lambda state: state["prompt"] and "type r" in state["prompt"]["text"])
        page.get_by_label("Your answer").fill("r")
        button(page, "Enter").click()
        page.locator(".instruction", has_text="The same point again").wait_for()
        assert page.locator(".prompt circle.probe").count() == 2
