"""The explorer, in a real browser."""

import pytest
from playwright.sync_api import expect

import expedition
from expedition.support.showing.visible import visible
from expedition.support.text.normal import nfc
from scripts.benchmarks.tokenizers import exported, pieces_of
from tests.helpers.browsing import TYPE_EACH
from tests.helpers.common import AWKWARD
from tests.helpers.texts import CLUSTERED

pytestmark = pytest.mark.usefixtures("quick_kinds")


def choose(page, text):
    page.fill("#search", text)
    page.click("#vocabulary tbody a")
    expect(page.locator("#chosen")).to_have_text(visible(text))


def scroll_to_the_charts(page):
    page.locator(".chart").first.scroll_into_view_if_needed()
    expect(page.locator(".chart").last.locator(".main-svg").first).to_be_visible()


@pytest.mark.parametrize("width", [1366, 375])
def test_search_choose_follow_an_edge_and_go_back(visit, run, width):
    page = visit(run, width)
    scroll_to_the_charts(page)
    assert page.locator(".chart").count() == 4 and page.locator(".stages").count() == 3
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    choose(page, "th")
    edges = sorted(run.graph()[run.concept("th")["id"]].items(), key=lambda edge: -edge[1]["probability"])
    best, row = (
        visible(run.stored.texts[edges[0][0]]),
        page.locator("section:has(h3:text('Predictions')) tbody tr").first,
    )
    assert row.inner_text().split()[:2] == [best, f"{edges[0][1]['probability']:.4f}"]
    assert page.locator(".tree a").all_inner_texts() == ["th", "t", "h"]
    assert page.locator("section:has(h3:text('Resets')) tbody a").count() > 3
    scroll_to_the_charts(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.locator(".neighbourhood a[data-side='1'] text").nth(1).click()
    expect(page.locator("#chosen")).to_have_text(best)
    page.go_back()
    expect(page.locator("#chosen")).to_have_text("th")
    page.go_back()
    expect(page.locator("main h2").first).to_have_text("The pieces that a learner found in prose.txt")


# What the page holds at the moment when it has handled a new address.
OPEN_CONCEPT = """(id) => new Promise((done) => {
  const count = (selector) => document.querySelectorAll(selector).length;
  addEventListener("hashchange", () => done([count("#chosen"), count(".neighbourhood"), count(".chart > *")]));
  location.hash = `#concept-${id}`;
})"""


def test_a_concept_is_shown_before_its_charts_which_then_come_unasked(visit, run):
    page = visit(run)
    assert page.evaluate(OPEN_CONCEPT, run.concept("th")["id"]) == [1, 1, 0]
    expect(page.locator(".chart:has(.main-svg)")).to_have_count(2)


def test_the_keyboard_alone_is_enough(visit, run):
    page = visit(run)
    for key in ("Tab", "Tab", "t", "h", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#chosen")).to_have_text("th")
    page.keyboard.press("Tab")
    neighbour = page.evaluate("document.activeElement.querySelector('title').textContent")
    page.keyboard.press("Enter")
    expect(page.locator("#chosen")).to_have_text(neighbour)


def test_sorting_and_what_was_left_out(visit, run):
    page = visit(run, top=150)
    expect(page.locator("#found")).to_contain_text(f"{len(run.concepts) - 150:,} more are left out")
    page.click("th[data-key=length] button")
    page.click("#more")
    lengths = [int(text) for text in page.locator("#vocabulary td:nth-child(3)").all_inner_texts()]
    assert len(lengths) == 150 and lengths == sorted(lengths, reverse=True) and lengths[0] > 1


def test_awkward_concepts_show_as_text(visit, awkward_run):
    page = visit(awkward_run)
    for text in AWKWARD:
        choose(page, text if text.isprintable() and text.strip() not in "\\␣\u0301" else " ")
    choose(page, "¤")
    scroll_to_the_charts(page)
    shown = page.locator("section:has(h3:text('Predictions')) tbody a").all_inner_texts()
    assert (
        set(shown) == {visible(text, dotted=True) for text in AWKWARD}
        and "◌\u0301" in shown
        and page.locator("img").count() == 0
    )
    labels = ["<b>x</b>", "&lt;", "%{x}", "$a$"]
    page.evaluate(
        "labels => drawProbabilities(document.querySelector('.chart'),"
        " {step: [1], items: [0, 1, 2, 3], thousandths: [[1], [2], [3], [4]]}, (i) => labels[i])",
        labels,
    )
    assert page.locator(".chart").first.locator(".legendtext").all_text_contents() == labels


def typed(page, text):
    page.fill("#typed", text)
    return page.locator("#split > *").all_text_contents()


@pytest.mark.parametrize("kind", ["search", "guided", "unspaced"])
def test_typed_text_is_split_as_segment_splits_it(visit, run, guided_run, prose, tmp_path, kind):
    options = {"interpreter": "guided", "remove_spaces": True, "episodes": 4000, "out": tmp_path / "run"}
    run = {"search": run, "guided": guided_run}.get(kind) or expedition.simulate(lines=[*prose, *CLUSTERED], **options)
    page, texts = visit(run), [*prose[::25], *(line[::-1] for line in prose[:9]), *map(nfc, CLUSTERED), "a  b\t1900"]
    texts = [text.replace(" ", "") for text in texts] + CLUSTERED[:2] if kind == "unspaced" else texts
    for text, pieces in zip(texts, page.locator("#typed").evaluate(TYPE_EACH, texts), strict=True):
        assert pieces == [visible(piece, dotted=True) for piece in run.segment(nfc(text))]
    assert "can differ" not in page.inner_text("#caveat")
    assert "".join(typed(page, "<img/src=x>&lt;</script>")) == "<img/src=x>&lt;</script>"
    assert page.locator("img").count() == 0
    first = typed(page, "theobject")[0]
    page.click("#split a")
    expect(page.locator("#chosen")).to_have_text(first)
    page.go_back()
    expect(page.locator("#typed")).to_have_value("theobject")


def test_a_page_without_every_concept_says_that_its_splitting_can_differ(visit, guided_run):
    page = visit(guided_run, top=100)
    assert "can differ" in page.inner_text("#caveat") and "".join(typed(page, "the object")) == "the␣object"
    expect(page.locator("main")).to_contain_text(f"{(guided_run.concepts['recent'] == 0).sum():,} that are out of use")


def test_stages_and_the_family_tree(visit, guided_run):
    page = visit(guided_run)
    stages = [row.locator(".concept").all_text_contents() for row in page.locator(".stages").first.locator("p").all()]
    assert len(stages) > 4 and len({"".join(row) for row in stages}) == 1 and len(stages[0]) > 3 * len(stages[-1])
    page.fill("#search", "object")
    page.click("#vocabulary tbody a")
    expect(page.locator("#chosen")).to_have_text("object")
    births = guided_run.concepts.set_index("text")["episode"]
    parts = [label.replace("␣", " ") for label in page.locator(".tree .concept").all_text_contents()]
    assert "".join(part for part in parts if len(part) == 1) == " object"
    assert page.locator(".tree .born").all_text_contents() == [f"{births[part]:,}" for part in parts]


def test_a_words_run_splits_spaced_text_as_segment_does_and_the_rest_as_its_tokenizer(
    visit, words_run, prose, tmp_path
):
    page, texts = visit(words_run), [*prose[:900:12], "a flibbertigibbet  isn't 3.14 -- or CO2"]
    texts = [text for text in texts if text.count(" ") > 4]
    for text, pieces in zip(texts, page.locator("#typed").evaluate(TYPE_EACH, texts), strict=True):
        assert pieces == list(map(visible, words_run.segment(text)))
    assert "only approximates" in page.inner_text("#caveat")
    texts = ["".join(filter(str.isalpha, line)) for line in prose[:400]]
    run = expedition.simulate(lines=texts, interpreter="words", episodes=3000, out=tmp_path / "run")
    tokenizer, texts = exported(run, None), list(filter(None, texts[::8]))
    found = visit(run).locator("#typed").evaluate(TYPE_EACH, texts)
    assert found == [pieces_of(tokenizer, text) for text in texts]
