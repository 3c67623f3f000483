"""The explorer as a stranger meets it: its text, its address, its search, and fingers."""

import json
import os
import re
import subprocess

import pandas as pd
import pytest
from playwright.sync_api import expect

import expedition
from tests.helpers.browsing import labels, open_concept, place_of, pointed, touch
from tests.helpers.chronicle import TURN, chronicle
from tests.helpers.common import COMMAND, TIMEOUT

pytestmark = pytest.mark.usefixtures("quick_kinds")

MARKUP = "<img src=x> </script> &amp;"
STEPS = ["Registration at the front desk", "Triage by the nurse on duty", "Triage by the doctor on duty"]


@pytest.fixture(scope="module")
def dated_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dated")
    table = chronicle()
    table["text"] += f" A clerk wrote {MARKUP} down. The Cartwright came."
    table.to_csv(folder / "chronicle.csv", index=False)
    return expedition.simulate(folder / "chronicle.csv", order_by="year", out=folder / "run")


@pytest.fixture(scope="module")
def events_run(tmp_path_factory):
    """The doctor follows the nurse in four cases of five, and the three steps become a routine."""
    cases = [[*STEPS[:2], STEPS[2] if k % 5 else "Left", f"Test {k % 7}", f"Ward {k % 3}", "Home"] for k in range(300)]
    log = pd.DataFrame([(k, item) for k, own in enumerate(cases) for item in own], columns=["case", "item"])
    return expedition.simulate(log, events=True, case="case", episodes=3000, out=tmp_path_factory.mktemp("events"))


def test_the_first_screen_explains_itself_and_is_mostly_map(visit, phrases_run):
    page = visit(phrases_run, 1280)
    assert "prose.txt" in page.inner_text("main h2")
    assert {"dot", "island", "kind"} <= set(re.findall(r"\w+", page.inner_text("#introduction")))
    frame, status = page.locator("#map").bounding_box(), page.locator("#map-status").bounding_box()
    assert frame["width"] * frame["height"] > 1280 * 800 / 2 and status["y"] + status["height"] <= 800
    assert page.evaluate(
        "[...document.querySelectorAll('html, aside .scroll')].every((e) => e.scrollWidth <= e.clientWidth)"
    )
    assert {"kind", "episode", "holonym", "learning rate"} <= set(page.locator("dt").all_inner_texts())


def test_a_page_leads_with_true_counts_and_real_lines_that_stay_text(visit, dated_run):
    page = visit(dated_run)
    open_concept(page, "wrote")
    assert page.title().startswith("wrote") and page.inner_text("#places") == "It occurs 60 times in the text."
    assert page.locator("main h3").all_inner_texts()[:3] == ["What follows it", "What comes before it", "In the text"]
    assert page.locator("#before tbody td").all_inner_texts() == ["clerk", "60", "100%"]
    line = page.locator("#lines p").first.inner_text()
    year, row = map(int, re.search(r"(\d+), chronicle.csv, row (\d+)", line).groups())
    assert f"wrote {MARKUP} down" in line and chronicle()["year"][row - 2] == year and page.locator("img").count() == 0


def test_on_events_the_log_is_counted_through_routines(visit, events_run):
    page = visit(events_run)
    page.fill("#search", STEPS[1].upper())
    expect(page.locator("#map-status")).to_contain_text(f"{STEPS[2]} 80%")
    assert labels(page)[STEPS[2]]["share"] == " 80%"
    page.keyboard.press("Enter")
    expect(page.locator("#after tbody td")).to_have_text([STEPS[2], "240", "80%", "Left", "60", "20%"])


@pytest.mark.parametrize("width", [1280, 375])
def test_a_routine_has_its_whole_tree_and_labels(visit, events_run, width):
    page = visit(events_run, width)
    open_concept(page, " > ".join(STEPS))
    assert page.locator(".tree").evaluate("({parentNode: own}) => own.scrollWidth <= own.clientWidth")
    assert set(STEPS) <= set(page.locator(".tree .concept").all_inner_texts())
    for box in page.locator(".neighbourhood a, .neighbourhood .centre").all():
        assert "".join(box.locator("text:not(.small)").all_text_contents()) == box.locator("title").text_content()


def test_on_a_dated_run_the_slider_is_the_calendar(visit, dated_run):
    page = visit(dated_run)
    radius = "(label) => conceptMap.dots.find((dot) => labelOf(dot.id) === label).radius"
    page.locator("#episode").fill("1")
    expect(page.locator("#when")).to_contain_text("180")
    assert page.evaluate(radius, "cart") > 0 == page.evaluate(radius, "plague")
    page.focus("#episode")
    for key in ("End", "ArrowLeft"):
        page.keyboard.press(key)
    expect(page.locator("#when")).to_contain_text("185")
    assert page.evaluate(radius, "cart") == 0 and page.locator(f".period[title^='From {TURN}']").count() == 1
    page.locator("#changes section").last.get_by_text("bank", exact=True).click()
    page.locator("#years").scroll_into_view_if_needed()
    expect(page.locator("#years .chart:has(.main-svg)")).to_have_count(2)
    assert "bank lent" in page.locator("#years .legendtext").all_text_contents()


def test_back_reload_and_a_copied_link_return_to_the_same_place(visit, phrases_run):
    page = visit(phrases_run)
    open_concept(page, "the")
    open_concept(page, "object")
    page.click("text=Show on the map")
    page.click("#zoom-in")
    view = page.evaluate("conceptMap.view")
    page.locator("#map-status a").nth(2).click()
    expect(page.locator("#chosen")).to_be_visible()
    for go in (page.go_back, page.reload, lambda: [page.goto(url) for url in ("about:blank", page.url)]):
        go()
        expect(page.locator("#map")).to_be_visible()
        assert pointed(page) == "object" and page.evaluate("conceptMap.view") == pytest.approx(view, abs=0.001)


def test_a_finger_opens_what_it_taps_and_points_by_resting(visit, phrases_run):
    page = visit(phrases_run, touch=True)
    page.fill("#search", "object")
    x, y = place_of(page, "object")
    touch(page, ("touchStart", (x, y)), ("touchMove", (x + 30, y + 20)), ("touchEnd",))
    assert pointed(page) == "object" and place_of(page, "object") == pytest.approx((x + 30, y + 20), abs=3)
    touch(page, ("touchStart", place_of(page, "the")), 700, ("touchEnd",))
    assert pointed(page) == "the" and "#concept" not in page.url
    page.touchscreen.tap(*place_of(page, "of"))
    expect(page.locator("#chosen")).to_have_text("of")


def test_the_first_tap_is_not_lost_when_a_phones_list_folds(visit, phrases_run):
    page = visit(phrases_run, 375, touch=True)
    page.tap("#search")
    page.tap("#zoom-in")
    assert page.evaluate("conceptMap.scene.view") and not page.locator("#vocabulary").is_visible()


def test_the_map_stays_still_after_a_menu(visit, phrases_run):
    page = visit(phrases_run)
    session = page.context.new_cdp_session(page)
    session.send(
        "Input.dispatchMouseEvent", {"type": "mousePressed", "x": 600, "y": 400, "button": "right", "buttons": 2}
    )
    session.send("Input.dispatchMouseEvent", {"type": "mouseMoved", "x": 690, "y": 400, "button": "none", "buttons": 0})
    assert page.evaluate("conceptMap.scene.view") is None


def test_a_searchs_edges_are_in_view_and_return_after_pointing_elsewhere(visit, phrases_run):
    page = visit(phrases_run)
    page.fill("#search", "method")
    linked = page.locator("#map-status p:not(:first-child) a").all_inner_texts()
    assert len(linked) > 5 and {text.lower() for text in linked} <= {text.lower() for text in labels(page)}
    page.mouse.move(*place_of(page, linked[0]), steps=4)
    assert pointed(page).lower() == linked[0].lower()
    page.mouse.move(0, 0)
    assert pointed(page) == "method"
    assert not re.search(r"\b0%", page.inner_text("#map-status"))


def test_the_exact_word_comes_first_and_in_view(visit, phrases_run):
    page = visit(phrases_run)
    for asked in ("Class", "class ", "CLASS"):
        page.locator("aside .scroll").evaluate("(list) => { list.scrollTop = 500; }")
        page.fill("#search", asked)
        expect(page.locator("#vocabulary tbody a").first).to_have_text("class")
        assert pointed(page) == "class" and page.locator("aside .scroll").evaluate("(list) => list.scrollTop") == 0
    page.fill("#search", "ttribut")
    expect(page.locator("#found")).to_contain_text("None is just that")


def test_a_typed_phrase_is_a_link_in_any_form(visit, phrases_run):
    phrase = next(text for text in phrases_run.phrases()["text"] if text.islower() and " " in text)
    page = visit(phrases_run)
    page.fill("#typed", f"{phrase.capitalize()} learn.")
    page.locator("#split > *").first.click()
    expect(page.locator("#chosen")).to_have_text(phrase.replace(" ", "␣"))


def test_a_rarer_words_rates_have_a_scale(visit, dated_run):
    page = visit(dated_run)
    open_concept(page, "plague")
    chart = page.locator("section:has(h3:text('Learning rates')) .chart")
    chart.scroll_into_view_if_needed()
    expect(chart.locator(".ytick").nth(1)).to_be_visible()


def test_a_kind_is_gone_to_a_wrong_address_is_named_and_an_empty_search_does_nothing(visit, phrases_run):
    page = visit(phrases_run)
    page.focus("#search")
    page.keyboard.press("Enter")
    assert "#" not in page.url
    page.focus("#map")
    for key in ["+"] * 6 + ["Shift+ArrowLeft"] * 9:
        page.keyboard.press(key)
    page.select_option("#kind", "1")
    assert page.evaluate("[...conceptMap.scene.lit].every((dot) => conceptMap.painter.isInView(conceptMap.view, dot))")
    page.evaluate("location.hash = '#concept-99999999'")
    expect(page.locator("main h2")).to_have_text("No such concept")
    assert page.evaluate("[several(1, 'phrase'), several(2, 'phrase'), percent(0.0004)]") == [
        "1 phrase",
        "2 phrases",
        "<0.1%",
    ]


@pytest.mark.parametrize("size", [20, 45, 70, 100])
def test_words_that_are_all_equally_alike_have_a_map(size, tmp_path):
    names = [f"{chr(65 + k // 26)}or{chr(97 + k % 26)}" for k in range(2 * size)]
    lines = [f"greet {one} {other} from us" for one, other in zip(names[::2], names[1::2], strict=True)]
    run = expedition.simulate(lines=lines * 3, interpreter="words", episodes="all", out=tmp_path / "run")
    run.explore(tmp_path / "page.html")
    places = json.loads(re.search(r'id="data">(.*?)</script>', (tmp_path / "page.html").read_text())[1])["map"][
        "places"
    ]
    assert len(set(map(tuple, places))) == len(places) >= 2 * size


@pytest.mark.slow
@pytest.mark.parametrize(("command", "suffix"), [(["explore"], "html"), (["plot", "map"], "png")])
def test_the_number_of_threads_changes_nothing(words_run, tmp_path, command, suffix):
    for threads in "12":
        variables = os.environ | {"OPENBLAS_NUM_THREADS": threads}
        subprocess.run(
            [*COMMAND, *command, words_run.path, "--out", tmp_path / f"{threads}.{suffix}"],
            env=variables,
            check=True,
            timeout=TIMEOUT,
        )
    assert (tmp_path / f"1.{suffix}").read_bytes() == (tmp_path / f"2.{suffix}").read_bytes()
