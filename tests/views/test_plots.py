import matplotlib.pyplot as plt
import numpy as np
import pytest

import expedition
from expedition.core.synthetic import Generator
from expedition.support.pictures.fitting import legend_below
from expedition.support.showing.visible import visible
from tests.helpers.pictures import is_drawn


@pytest.fixture
def ax():
    yield plt.subplots()[1]
    plt.close("all")


def lines(ax):
    return {line.get_label(): line for line in ax.get_lines()}


def test_rates_shows_the_predictors_own_rates_and_the_corpus_switch(awkward_run, ax):
    assert expedition.plot.rates(awkward_run, "¤", ax=ax) is ax
    model = expedition.Dyal()
    model.update_many(awkward_run.sequence("¤")["item"])
    assert lines(ax)["median rate"].get_ydata()[-1] == np.median(list(model.rates().values()))
    assert "corpus switch (episode 401)" in lines(ax) and len(ax.collections[0].get_offsets())


def test_rates_takes_a_list_and_repeats_it(ax):
    expedition.plot.rates([list("a" * 200 + "b" * 200)], repeat=3, ax=ax)
    spikes = ax.collections[0].get_offsets()[:, 0]
    assert ax.get_xlim() == (0, 1200) and {int(step // 200) for step in spikes} == set(range(6))


def test_estimates_against_the_truth(ax):
    sequence = Generator("stationary", 2000, probability=0.3).sequence(0)
    assert expedition.plot.estimates(sequence, ["harmonic:min_rate=0"], ax=ax) is ax
    assert lines(ax)["harmonic:min_rate=0"].get_ydata()[-1] == pytest.approx(sequence.codes[:-1].mean())
    assert set(lines(ax)["truth"].get_ydata()) == {0.3}


def test_sweep_draws_what_compare_reports(run, ax):
    predictors = ["ema:rate=0.001..0.1/3", "auto"]
    assert expedition.plot.sweep(run, predictors, min_length=1000, ax=ax) is ax
    losses = expedition.compare(run, predictors, min_length=1000)["log_loss"].tolist()
    assert lines(ax)["ema by rate"].get_xydata().tolist() == [
        list(p) for p in zip([0.001, 0.01, 0.1], losses, strict=False)
    ]
    assert lines(ax)["auto"].get_ydata()[0] == losses[3]


def test_history_has_a_band_over_trials(corpus, tmp_path, ax):
    trials = expedition.simulate(corpus, out=tmp_path, episodes=500, min_count=50, trials=3)
    assert expedition.plot.history(trials, "concepts", ax=ax) is ax
    sizes = [len(run.concepts) for run in trials]
    assert ax.get_lines()[0].get_ydata()[-1] == np.mean(sizes)
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == max(sizes)


@pytest.mark.parametrize("around", [None, "e"])
def test_no_two_labels_of_a_graph_picture_overlap(run, around):
    ax = expedition.plot.graph(run, around=around)
    ax.figure.canvas.draw()
    boxes = list({text.get_position(): text.get_window_extent() for text in ax.texts}.values())
    assert len(boxes) >= 25 and not any(a.overlaps(b) for i, a in enumerate(boxes) for b in boxes[:i])
    plt.close("all")


def test_a_guided_runs_graph_shows_the_links_of_highest_lift(tmp_path, ax):
    nouns = [f"{a}{b}n" for a in "bcdfg" for b in "aeiou"]
    lines = [f"see the {noun} of the {other}" for noun in nouns for other in nouns]
    lines += [f"see the {noun} in New York" for noun in nouns]
    run = expedition.simulate(lines=lines, out=tmp_path, episodes=5000, interpreter="guided")
    shown = {text.get_text() for text in expedition.plot.graph(run, top=3, ax=ax).texts}
    assert {text for text in shown if not text.startswith("×")} == {"in", "New", "York"}
    assert "the" in {text.get_text() for text in expedition.plot.graph(run, top=3, rank="use").texts}


def test_the_tree_gives_each_parts_birth(guided_run, ax):
    labels = [text.get_text() for text in expedition.plot.tree(guided_run, " value", ax=ax).texts]
    assert {"␣value", *"␣value", f"{guided_run.concept(' value')['episode']:,}"} <= set(labels)


@pytest.mark.parametrize("fixture", ["run", "guided_run"])
def test_stages_show_one_line_in_ever_fewer_pieces(request, fixture, ax):
    rows = {}
    for text in expedition.plot.stages(request.getfixturevalue(fixture), ax=ax).texts:
        rows.setdefault(text.get_position()[1], []).append(text.get_text())
    first, *_, last = rows.values()
    assert len({"".join(row) for row in rows.values()}) == 1 and len(first) > len(last)


def test_a_lone_mark_sits_on_a_dotted_circle(awkward_run, ax):
    assert "◌\u0301" in {text.get_text() for text in expedition.plot.tree(awkward_run, "◌\u0301", ax=ax).texts}


@pytest.mark.parametrize("entries", range(2, 16))
def test_a_legend_stays_inside_its_picture(entries):
    figure, ax = plt.subplots(figsize=(10, 5))
    for entry in range(entries):
        ax.plot([], label=f"the curve number {entry}")
    legend_below(ax, 2)
    assert ax.get_legend().get_window_extent().width < figure.bbox.width


def test_a_joiner_inside_a_persian_word_is_no_escape():
    assert visible("می\u200cروم") == "می\u200cروم"
    assert visible("a\u200cb") == "a\\u200cb"


def test_empty_axes_do_not_pass_for_a_picture(tmp_path):
    figure, ax = plt.subplots()
    ax.set(title="A title", xlabel="steps")
    figure.savefig(tmp_path / "empty.png")
    ax.plot([0, 1])
    figure.savefig(tmp_path / "line.png")
    assert [is_drawn(tmp_path / name) for name in ("empty.png", "line.png")] == [False, True]
