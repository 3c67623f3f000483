"""What `changes` reports on a run's documents."""

import itertools
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import expedition
from expedition import plot
from expedition.detection.dated.discrepancy import discrepancy, likenesses
from expedition.detection.dated.units import units_of
from tests.helpers.chronicle import PLAGUE, TURN, chronicle


def run_on(table, folder, order_by="year", **options):
    table.to_csv(folder / "chronicle.csv", index=False)
    return expedition.simulate(folder / "chronicle.csv", order_by=order_by, out=folder / "run", **options)


def rows_of(table, change, item=None):
    own = table[table["change"] == change]
    return own if item is None else own[own["item"] == item]


@pytest.fixture(scope="module")
def dated(tmp_path_factory):
    return run_on(chronicle(), tmp_path_factory.mktemp("dated"))


def test_the_discrepancy_is_that_of_its_definition_and_shuffles_give_its_deviation():
    draw = np.random.default_rng(0)
    rows = draw.normal(size=(30, 6))

    def plain(inside, outside):
        within = [np.mean([a @ b for a, b in itertools.permutations(side, 2)]) for side in (inside, outside)]
        return sum(within) - 2 * np.mean(inside @ outside.T)

    for first, end in (12, 30), (5, 14):
        stretch = np.array([first]), np.array([end])
        found = discrepancy(likenesses(rows), *stretch)
        assert found.size[0] == pytest.approx(plain(rows[first:end], np.delete(rows, range(first, end), axis=0)))
        shuffled = [discrepancy(likenesses(draw.permutation(rows)), *stretch).size[0] for _ in range(3000)]
        assert np.std(shuffled) == pytest.approx(found.deviation[0], rel=0.06)


@given(st.lists(st.integers(1, 400), min_size=1, max_size=40), st.booleans(), st.integers(0, 9))
def test_no_change_can_be_placed_among_documents_of_one_date(counts, is_dated, seed):
    ranks = np.repeat(np.arange(len(counts)), counts)
    starts = np.cumsum([0, *np.random.default_rng(seed).integers(1, 500, len(ranks))])
    units = units_of(starts, ranks, is_dated)
    firsts = units.firsts[units.cuts[1:-1]]
    assert (ranks[firsts] != ranks[firsts - 1]).all() and (np.diff(units.firsts) > 0).all()
    assert units.firsts[0] == 0 and units.size <= 720
    assert is_dated or len(units.cuts) == len(counts) + 1


def test_use_is_reported_at_its_dates_with_the_rates_of_a_plain_count(dated):
    table = expedition.changes(dated)
    assert rows_of(table, "use", "plague")["time"].sort_values().tolist() == [PLAGUE.start, PLAGUE.stop]
    [cart] = rows_of(table, "use", "cart").itertuples()
    words = re.findall(r"\w+", " ".join(chronicle().query("year < @TURN")["text"]))
    assert (cart.time, cart.after) == (TURN, 0) and cart.before == pytest.approx(
        1e6 * words.count("cart") / len(words), abs=0.01
    )
    steam = [item for item in rows_of(table, "use")["item"] if "steam" in item or "engine" in item]
    assert steam == ["steam engine"]


def test_company_is_reported_with_neighbours_and_real_lines(dated):
    table = expedition.changes(dated)
    [bank] = rows_of(table, "company", "bank").itertuples()
    assert bank.time == TURN and re.search("flooded|crumbled", bank.neighbours_before)
    assert re.search("lent|borrowed", bank.neighbours_after)
    for line, source, time in (
        (bank.line_before, bank.source_before, bank.time_before),
        (bank.line_after, bank.source_after, bank.time_after),
    ):
        document = chronicle().iloc[int(source.rpartition(":")[2]) - 2]
        assert "bank" in line and line in document["text"] and time == document["year"]
    assert bank.time_before < TURN <= bank.time_after
    assert not {"shore", "treasury", "barn"} & set(table["item"])
    ranked = rows_of(expedition.changes(dated, sensitivity=10), "company").sort_values("score", ascending=False)
    assert {"shore", "treasury", "mayor", "barn"} < set(ranked["item"]) and ranked["item"].iloc[0] == "bank"


def test_periods_have_their_marks(dated):
    periods = rows_of(expedition.changes(dated), "period").set_index("time")
    assert dict(periods["until"]) == {1800: TURN - 1, TURN: 1859}
    assert "cart" in periods["item"][1800] and "steam" in periods["item"][TURN]


@pytest.mark.parametrize("options", [{}, {"interpreter": "words", "remove_spaces": True}])
def test_the_trials_growth_is_no_change(options, tmp_path):
    assert expedition.changes(run_on(chronicle(steady=True), tmp_path, **options)).empty


def test_it_works_without_spaces(tmp_path):
    table = chronicle(sentences=40)
    words = sorted(set(re.findall(r"\w+", " ".join(table["text"]).lower())))
    signs = {word: chr(0x4E00 + 2 * k) + chr(0x4E01 + 2 * k) for k, word in enumerate(words)}
    table["text"] = [
        re.sub(r"\w+", lambda word: signs[word[0].lower()], text).replace(" ", "") for text in table["text"]
    ]
    found = expedition.changes(run_on(table, tmp_path, interpreter="words"))
    plague = rows_of(found, "use").loc[lambda rows: rows["item"].str.contains(signs["plague"])]
    assert set(plague["time"]) == {PLAGUE.start, PLAGUE.stop}


def test_many_short_documents_with_full_dates(cli, tmp_path):
    table = chronicle(each=30, sentences=2)
    table["year"] = table["year"].astype(str) + "-07-01"
    run = run_on(table, tmp_path)
    found = expedition.changes(run)
    assert set(rows_of(found, "company", "bank")["time"]) == {pd.Timestamp(TURN, 7, 1)}
    late = cli("changes", "run", "--since", TURN, "--json").json
    assert min(row["time"] for row in late) == f"{TURN}-07-01" and "plague" not in {row["item"] for row in late}
    for name, *more in ["changes"], ["changes", "--concept", "bank"], ["rates"], ["history"]:
        assert cli("plot", name, "run", *more, "--out", "p.png", "--force").status == 0


def test_groups_are_compared_and_nothing_is_said_of_dates(cli, tmp_path):
    table = chronicle().assign(side=lambda own: np.where(own["year"] < TURN, "=old", "new"))
    found = expedition.changes(run_on(table, tmp_path, "side"))
    uses = rows_of(found, "use")
    assert {("cart", "=old"), ("steam engine", "new")} <= set(zip(uses["item"], uses["group"], strict=True))
    assert found["time"].isna().all() and rows_of(found, "period").empty and len(rows_of(found, "company", "bank")) == 1
    assert not re.search(r"rose|fell|Periods|18\d\d", cli("changes", "run", "--out", "c.csv").out)
    assert "'=old" in set(pd.read_csv("c.csv")["group"])
    assert cli("changes", "run", "--since", 1830).refused("groups")
    assert cli("plot", "changes", "run", "--concept", "bank", "--out", "p.png").status == 0


@pytest.mark.parametrize("table", [chronicle(range(1826, 1834)), chronicle([1830], each=20)])
def test_too_few_documents_get_a_note_and_no_findings(table, cli, tmp_path):
    run_on(table, tmp_path)
    result = cli("changes", "run", "--json", "--sensitivity", 10)
    assert result.json == [] and "Too few documents" in result.err
    assert "too few" in cli("changes", "run").out and cli("plot", "changes", "run", "--out", "p.png").status == 0


def test_what_is_new_after_resuming(cli, tmp_path):
    run = run_on(chronicle(range(1790, TURN)), tmp_path)
    chronicle(range(TURN, TURN + 5)).to_csv("more.csv", index=False)
    new = expedition.changes(expedition.resume(run, corpus="more.csv"), since=TURN)
    assert {"steam engine", "cart"} <= set(new["item"]) and set(new["time"]) == {TURN}


def test_the_report_fits_a_screen_and_takes_its_options(cli, dated):
    lines = cli("changes", dated.path).out.splitlines()
    assert len(lines) <= 40 and max(map(len, lines)) <= 110
    assert any(
        re.search(f"plague +rose in {PLAGUE.start} from 0 to .*, and fell in {PLAGUE.stop}", line) for line in lines
    )
    assert {row["item"] for row in cli("changes", dated.path, "--concept", " Bank", "--json").json} == {"bank"}
    assert cli("changes", dated.path, "--concept", "zeppelin").refused("zeppelin")
    assert cli("changes", dated.path, "--independent").refused("--independent")
    assert cli("changes", dated.path, "--since", "lately").refused("lately")
    assert {"sequence", "moment", "time"} <= set(cli("changes", dated.path, "--churn", "--json").json[0])


def test_pictures_have_dates(dated):
    for ax in plot.rates(dated, " bank"), plot.estimates(dated, concept=" bank"), plot.history(dated):
        years = [int(label.get_text()) for label in ax.get_xticklabels()]
        assert len(years) > 3 and years == sorted(years) and years[0] >= 1800 and years[-1] < 1860
    ax = plot.changes(dated, "bank")
    assert ax.get_xlim() == (1800, 1860) and str(TURN) in ax.get_legend().get_texts()[0].get_text()
    assert any(label.get_text().startswith("plague") for label in plot.changes(dated).get_yticklabels())
    plt.close("all")


def test_the_speeches_read_as_history(data, tmp_path):
    corpus = data / "dated" / "sotu.csv.xz"
    found = expedition.changes(expedition.simulate(corpus, order_by="year", out=tmp_path / "run"))
    speeches = pd.read_csv(corpus).set_index("year")["text"]
    sizes = speeches.str.count(r"\w+")
    for word in "Vietnam", "slavery", "Soviet":
        rows = rows_of(found, "use", word)
        counts = speeches.str.count(rf"(?i)\b{word}\b")
        assert set(rows["after"] > rows["before"]) == {True, False}
        for row in rows.itertuples():
            before, after = (
                counts.loc[a:b].sum() / sizes.loc[a:b].sum()
                for a, b in [(row.time - 7, row.time - 1), (row.time, row.time + 6)]
            )
            assert after > 2 * before if row.after > row.before else before > 2 * after
    assert "climate change" in rows_of(found, "company", "climate")["neighbours_after"].item()


@pytest.mark.parametrize("lengths", [(6, 60), (80, 10)])
def test_a_change_of_length_is_no_period(lengths, tmp_path):
    halves = zip((range(1800, 1830), range(1830, 1860)), lengths, strict=True)
    table = pd.concat(chronicle(years, sentences=length, seed=length, steady=True) for years, length in halves)
    assert rows_of(expedition.changes(run_on(table, tmp_path)), "period").empty


def test_full_dates_can_be_written_and_a_placeholder_is_no_date(tmp_path, cli):
    table = chronicle(sentences=10)
    table["year"] = [f"{year}-03-04" if year != 1859 else "9999-12-31" for year in table["year"]]
    run = run_on(table, tmp_path)
    run.concordance("went", out=tmp_path / "places.jsonl")
    assert pd.read_json(tmp_path / "places.jsonl", lines=True)["time"].astype(str).iloc[-1][:10] == "1858-03-04"
    assert cli("plot", "changes", run.path, "--concept", "cart", "--out", "a.png").status == 0


def test_the_texts_first_word_is_not_its_own_neighbour(tmp_path):
    table = chronicle(sentences=10)
    table["text"] = np.where(table["year"] < 1820, "Harvest came. ", "Harvest failed. ") + table["text"]
    [row] = rows_of(expedition.changes(run_on(table, tmp_path), sensitivity=10), "company", "Harvest").itertuples()
    assert row.neighbours_before == "Harvest came"
