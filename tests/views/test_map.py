"""The map: its layout, its picture, and the explorer's in a real browser."""

import itertools

import numpy as np
import pytest
from playwright.sync_api import expect

import expedition
from expedition.analysis.folding import folded
from expedition.analysis.kinds.naming import kinds_of
from expedition.support.showing.visible import visible
from expedition.views.map_layout import lay_out
from scripts.benchmarks.maps import same_kind_share
from tests.helpers.browsing import TYPE_EACH, labels, place_of
from tests.helpers.common import AWKWARD


def overlap(one, other):
    return all(
        one[low] < other[high] and other[low] < one[high] for low, high in [("left", "right"), ("top", "bottom")]
    )


def test_dots_lie_apart_on_their_kinds_islands(phrases_run):
    trial = folded(phrases_run.stored, True)
    layout = lay_out(trial, kinds_of(trial), trial.most_used(1000))
    centres, reach = layout.islands[layout.kinds, :2], layout.islands[layout.kinds, 2]
    assert (np.hypot(*(layout.places - centres).T) + layout.radii < reach).all()
    islands = layout.islands[layout.islands[:, 2] > 0]
    for places, radii in [(layout.places, layout.radii), (islands[:, :2], islands[:, 2])]:
        gaps = np.hypot(*(places - places[:, None]).T) - radii - radii[:, None]
        assert gaps[~np.eye(len(radii), dtype=bool)].min() > 0
    assert (np.diff(layout.radii[np.argsort(trial.uses[layout.ids])]) >= 0).all()


def test_the_picture_has_labels_that_do_not_overlap(phrases_run):
    ax = expedition.plot.concept_map(phrases_run, top=300, count=8)
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(ax.patches) == 8 and len(boxes) > 80 and "the" in [text.get_text() for text in ax.texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_the_names_of_resets_do_not_overlap():
    stream = [f"a rather long name {step // 30}" for step in range(600)]
    ax = expedition.plot.rates(stream)
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) > 4 and not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


@pytest.mark.parametrize("lines", [["a"], ["one two", "one"]])
def test_the_smallest_runs_have_a_map(cli, lines):
    expedition.simulate(lines=lines, out="run", episodes=5, interpreter="phrases")
    assert cli("plot", "map", "run", "--out", "map.svg").status == 0
    assert cli("explore", "run", "--out", "page.html").status == 0


def test_pointing_shows_the_strongest_edges_and_a_click_opens_the_page(visit, phrases_run):
    page = visit(phrases_run)
    assert same_kind_share(page.evaluate("conceptMap.dots.map(({x, y, kind}) => ({x, y, kind}))")) > 0.7
    page.mouse.move(*place_of(page, "the"))
    concept = phrases_run.concept("the", fold=True)
    for line, edges in zip(page.locator("#map-status p").all()[1:], ("out_edges", "in_edges"), strict=True):
        assert line.locator("a").all_inner_texts() == [visible(edge["seen_as"]) for edge in concept[edges][:5]]
    page.mouse.click(*place_of(page, "the"))
    expect(page.locator("#chosen")).to_have_text("the")
    assert visible(concept["similar"][0]["text"]) in page.locator("#kin a.concept").all_inner_texts()
    page.click("text=Show on the map")
    expect(page.locator("#map-status a").first).to_have_text("the")


def test_zooming_labels_more_without_overlaps_and_dragging_pans(visit, phrases_run):
    page = visit(phrases_run)
    far = labels(page)
    x, y = place_of(page, "object")
    page.mouse.move(x, y)
    page.mouse.wheel(0, -500)
    page.wait_for_function("conceptMap.scene.view")
    near = labels(page)
    assert len(set(near) - set(far)) > 20 and place_of(page, "object") == pytest.approx((x, y), abs=3)
    assert not any(overlap(*pair) for own in (far, near) for pair in itertools.combinations(own.values(), 2))
    page.mouse.down()
    page.mouse.move(x - 40, y + 30, steps=3)
    page.mouse.up()
    assert place_of(page, "object") == pytest.approx((x - 40, y + 30), abs=3) and "#" not in page.url


def test_search_finds_a_phrase_and_a_word_knows_its_phrases(visit, phrases_run):
    page, phrase = visit(phrases_run), phrases_run.phrases()["text"][0]
    assert page.locator("section:has(h3:text('best phrases')) a").first.inner_text() == visible(phrase)
    page.fill("#search", phrase)
    assert visible(phrase) in labels(page)
    expect(page.locator("#map-status a").first).to_have_text(visible(phrase))
    page.fill("#search", phrase.split()[-1])
    page.keyboard.press("Enter")
    expect(page.locator("#kin dd").last).to_contain_text(visible(phrase))


def test_the_slider_shows_words_first_and_phrases_later(visit, phrases_run):
    page = visit(phrases_run)
    births = phrases_run.concepts["episode"]
    assert any("␣" in text.strip("␣") for text in labels(page))
    page.locator("#episode").fill("70")
    episode = round(6000 ** (70 / 200))
    expect(page.locator("#when")).to_contain_text(f"Episode {episode}:")
    expect(page.locator("#when")).to_contain_text("with 0 phrases")
    early = {text.strip().lower() for text in phrases_run.concepts["text"][births <= episode]}
    shown = [text for text in labels(page) if text.isalpha()]
    assert len(shown) > 20 and {text.lower() for text in shown} <= early
    page.click("#play")
    expect(page.locator("#when")).not_to_contain_text(f"Episode {episode}:")


def test_a_kind_is_lit_and_says_what_follows_it_and_keys_walk_the_map(visit, phrases_run, cli):
    page, kind = visit(phrases_run), cli("kinds", phrases_run.path, "--json").json[2]
    page.click("#kinds a[href='#kind-2']")
    expect(page.locator("#map-status")).to_contain_text(f"followed by kind {kind['followed_by'][0]['kind']} ")
    assert page.evaluate("conceptMap.scene.lit.size") == kind["size"]
    page.focus("#map")
    places = []
    for key in ("ArrowRight", "ArrowRight", "+", "ArrowDown"):
        page.keyboard.press(key)
        places.append(page.evaluate("[conceptMap.scene.pointed.x, conceptMap.scene.pointed.y]"))
    assert places[1][0] > places[0][0] and places[3][1] > places[1][1]
    pointed = page.locator("#map-status a").first.inner_text()
    page.keyboard.press("Enter")
    expect(page.locator("#chosen")).to_have_text(pointed)


def test_typed_text_is_split_with_phrases(visit, phrases_run, prose):
    texts = [text for text in prose[:1500:6] if text.count(" ") > 4 and text.isascii()]
    found = visit(phrases_run).locator("#typed").evaluate(TYPE_EACH, texts)
    assert found == [list(map(visible, pieces)) for pieces in phrases_run.segment(texts)]
    assert sum("␣" in piece.strip("␣") for pieces in found for piece in pieces) > 30


def test_awkward_concepts_stay_text_on_the_map(visit, awkward_run):
    page = visit(awkward_run)
    for text in ("</script>", "<img src=x>"):
        assert text in AWKWARD
        page.fill("#search", text)
        assert visible(text) in labels(page)
        expect(page.locator("#map-status a").first).to_have_text(visible(text))
    assert page.locator("img").count() == 0


def test_what_says_nothing_is_left_out_and_a_link_keeps_its_capitals(visit, cli, tmp_path):
    lines = [f"{k} in the United States and in states of matter, states of mind" for k in range(200)]
    run = expedition.simulate(lines=lines, out=tmp_path / "run", episodes=900, interpreter="words")
    text = visit(run).inner_text("main")
    assert "several stages" not in text and "are bad" not in text and "bad splits" not in text
    assert "United → States" in text and "United → states" not in text
    assert "\nStates " in cli("show", run.path, "United").out
    (tmp_path / "list").write_text("\n".join(map("".join, itertools.product(["un", "re"], "abcdefg", ["ing", "ed"]))))
    assert "bad splits" not in cli("run", "list", "--interpreter", "words", "--scale", 0.25, "--episodes", 200).out
