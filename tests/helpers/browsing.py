"""Fixtures that open the explorer in a real browser."""

import functools
import os
import shutil

import pytest
from playwright.sync_api import expect

from scripts.benchmarks.maps import BROWSERS

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# Milliseconds, as for a click. On a busy machine, Plotly's start can hold a page up for over ten seconds.
PATIENCE = 30_000


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    expect.set_options(timeout=PATIENCE)
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not path:
        assert not os.environ.get("CI"), "CI must have Chromium"
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="module")
def page_of(tmp_path_factory):
    @functools.cache
    def page_of(run, top):
        run.explore(path := tmp_path_factory.mktemp("page") / "page.html", top=top)
        return path

    return page_of


@pytest.fixture
def visit(browser, page_of):
    """Open a run's page. The test fails if the page logs an error or asks for anything."""
    problems, pages = [], []

    def open_page(run, width=1366, top=None, touch=False):
        path = page_of(run, top)
        own = path.as_uri(), path.with_suffix(".lines.js").as_uri()
        pages.append(page := browser.new_page(viewport={"width": width, "height": 800}, has_touch=touch))
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", problems.append)
        page.on("request", lambda request: request.url.split("?")[0] not in own and problems.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert problems == []


# In one call to the browser, since each takes a tenth of a second.
TYPE_EACH = """(input, texts) => texts.map((text) => {
  input.value = text;
  input.dispatchEvent(new Event("input"));
  return [...document.querySelector("#split").children].map((piece) => piece.textContent);
})"""


DRAWN = "() => new Promise((done) => setTimeout(() => requestAnimationFrame(() => requestAnimationFrame(done)), 150))"
LABELS = (
    "conceptMap.painter.labels.map(({dot, box, share}) => ({text: dot.lines.join(' '), id: dot.id, share, ...box}))"
)


def labels(page):
    page.evaluate(DRAWN)
    return {label["text"]: label for label in page.evaluate(LABELS)}


def place_of(page, text):
    box, frame = labels(page)[text], page.locator("#map").bounding_box()
    return frame["x"] + (box["left"] + box["right"]) / 2, frame["y"] + (box["top"] + box["bottom"]) / 2


def touch(page, *steps):
    """Each step is a kind of event with its place, or milliseconds to wait."""
    session = page.context.new_cdp_session(page)
    for step in steps:
        if isinstance(step, int):
            page.wait_for_timeout(step)
        else:
            points = [{"x": x, "y": y} for x, y in step[1:]]
            session.send("Input.dispatchTouchEvent", {"type": step[0], "touchPoints": points})


def pointed(page):
    return page.evaluate("conceptMap.scene.pointed && labelOf(conceptMap.scene.pointed.id)")


def open_concept(page, text):
    page.fill("#search", text)
    page.keyboard.press("Enter")
    expect(page.locator("#chosen")).to_be_visible()
