"""In the explorer, a reader gets where they meant to go, and reads figures that mean one thing."""

import shutil

import pandas as pd
import pytest
from playwright.sync_api import expect

import expedition
from tests.helpers.browsing import labels, open_concept, place_of, touch
from tests.helpers.chronicle import PLAGUE, TURN, chronicle

pytestmark = pytest.mark.usefixtures("quick_kinds")

LINK_UNDER_THE_FINGER = """([x, y]) => addEventListener("popstate", () => {
  const style = `position: fixed; left: ${x - 40}px; top: ${y - 40}px; width: 80px; height: 80px`;
  document.body.append(element("a", { href: "#concept-99999999", style }));
})"""


def run_on(table, folder):
    table.to_csv(folder / "chronicle.csv", index=False)
    return expedition.simulate(folder / "chronicle.csv", order_by="year", out=folder / "run")


@pytest.fixture(scope="module")
def dated(tmp_path_factory):
    table = chronicle()
    table["text"] += " We don't know."
    return run_on(table, tmp_path_factory.mktemp("dated"))


def charts_of_the_years(page):
    page.locator("#years").scroll_into_view_if_needed()
    expect(page.locator("#years .chart:has(.main-svg)")).to_have_count(2)
    return page.locator("#years .chart").evaluate_all(
        "(all) => all.map(({data, layout}) => ({data, marks: layout.shapes}))"
    )


@pytest.mark.parametrize("slip", [0, 7])
def test_a_tap_opens_its_dot_and_not_the_link_that_then_lies_there(visit, phrases_run, slip):
    page = visit(phrases_run, touch=True)
    x, y = place_of(page, "the")
    page.evaluate(LINK_UNDER_THE_FINGER, [x, y])
    touch(page, ("touchStart", (x, y)), ("touchMove", (x + slip, y)), ("touchEnd",), 600)
    expect(page.locator("#chosen")).to_have_text("the")


def test_a_word_that_changed_has_its_date_and_a_line_from_each_side(visit, dated):
    page = visit(dated)
    open_concept(page, "bank")
    expect(page.locator("#when-changed")).to_contain_text(str(TURN))
    years = [int(source[:4]) for source in page.locator("#lines .quiet").all_inner_texts()]
    assert min(years) < TURN <= max(years)
    assert [mark["x0"] for mark in charts_of_the_years(page)[1]["marks"]] == [TURN]


def test_a_words_company_starts_when_the_word_does(visit, dated):
    page = visit(dated)
    open_concept(page, "plague")
    years = [year for curve in charts_of_the_years(page)[1]["data"] for year in curve["x"]]
    assert PLAGUE.start <= min(years) <= max(years) <= PLAGUE.stop


def test_everything_that_changed_has_a_page_and_is_found(visit, tmp_path):
    page = visit(run_on(chronicle(), tmp_path), top=12)
    assert page.locator("#changes section").nth(1).locator("span.concept").count() == 0
    open_concept(page, "steam engine")
    expect(page.locator("#chosen")).to_have_text("steam␣engine")
    expect(page.locator("#when-changed")).to_contain_text(f"rose in {TURN}")


def test_documents_that_are_hours_apart_get_bars_of_their_own(visit, tmp_path):
    table = chronicle(sentences=20)
    table["year"] = pd.Timestamp("2020-05-01") + pd.to_timedelta(table["year"] - 1800, "h")
    page = visit(run_on(table, tmp_path))
    open_concept(page, "went")
    [bars] = charts_of_the_years(page)[0]["data"]
    assert len(set(bars["x"])) == len(bars["x"]) > 10


def test_a_search_lasts_and_so_does_the_rest_of_the_address(visit, phrases_run):
    page = visit(phrases_run)
    page.goto(f"{page.url.split('?')[0]}?token=abc")
    open_concept(page, "object")
    page.fill("#search", "method")
    page.click("#to-trial")
    expect(page.locator("#map")).to_be_visible()
    assert page.input_value("#search") == "method"
    page.wait_for_timeout(400)
    page.reload()
    expect(page.locator("#search")).to_have_value("method")
    assert "token=abc" in page.url


def test_an_earlier_episode_says_that_its_figures_are_final_and_play_stops_behind_a_page(visit, phrases_run):
    page = visit(phrases_run, 1280)
    page.locator("#episode").fill("190")
    assert page.locator("#when").evaluate("(own) => own.scrollWidth <= own.clientWidth")
    page.mouse.move(*place_of(page, "the"))
    expect(page.locator("#map-status")).to_contain_text("those at the end")
    page.locator("#episode").fill("0")
    page.click("#play")
    page.locator("#vocabulary tbody a").first.click()
    expect(page.locator("#chosen")).to_be_visible()
    assert page.evaluate("conceptMap.playing") is None


def test_back_returns_to_the_same_row_of_a_table(visit, phrases_run):
    page = visit(phrases_run)
    last = page.locator("section:has(h3:text('Telling links')) tbody a").last
    last.scroll_into_view_if_needed()
    place = last.bounding_box()
    last.click()
    expect(page.locator("#chosen")).to_be_visible()
    page.go_back()
    expect(page.locator("#map")).to_be_attached()
    assert last.bounding_box() == pytest.approx(place, abs=2)


def test_a_fragment_has_its_uses_told_from_its_places(visit, run):
    page = visit(run)
    open_concept(page, "e")
    expect(page.locator("#places")).to_contain_text(f"as a piece {run.concept('e')['count']:,} times")


def test_a_phone_shows_every_column_and_both_sides(visit, dated):
    page = visit(dated, 375, touch=True)
    assert page.locator("#changes .scroll").evaluate_all("(all) => all.every((e) => e.scrollWidth <= e.clientWidth)")
    page.fill("#search", "went")
    expect(page.locator("#map-status")).to_contain_text("Predicted by")
    assert page.locator("#map-status").evaluate("(own) => own.scrollHeight <= own.clientHeight")


def test_the_list_and_the_family_tree_give_one_birth(visit, phrases_run):
    page = visit(phrases_run)
    for word in ("object", "if", "when", "for"):
        open_concept(page, word)
        expect(page.locator("#chosen")).to_have_text(word)
        made = page.locator("#vocabulary tbody tr").first.locator("td").last.inner_text()
        assert page.locator(".tree .born").first.inner_text() == made


def test_resets_lie_under_the_rates(visit, phrases_run):
    page = visit(phrases_run)
    open_concept(page, "the")
    chart = page.locator("section:has(h3:text('Learning rates')) .chart")
    chart.scroll_into_view_if_needed()
    expect(chart.locator(".legendtext")).to_have_text(["resets", "maximum", "median"])


@pytest.mark.parametrize(("typed", "found"), [("don’t", "don't"), ("steam  engine", "steam␣engine")])
def test_a_search_allows_for_typing_and_one_key_leads_back_to_it(visit, dated, typed, found):
    page = visit(dated)
    open_concept(page, typed)
    expect(page.locator("#chosen")).to_have_text(found)
    page.keyboard.press("/")
    expect(page.locator("#search")).to_be_focused()


def test_a_page_that_is_mailed_alone_works_without_its_passages(browser, page_of, dated, tmp_path):
    page = browser.new_page()
    page.goto(shutil.copy(page_of(dated, None), tmp_path / "alone.html").as_uri())
    assert "went" in labels(page)
    open_concept(page, "went")
    expect(page.locator("#after")).to_contain_text("home")
    assert page.locator("#lines").count() == 0
    assert "chronicle" not in page.inner_text("body")
